"""What it means that a pair has no row in an edge list."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from .._account import counted, some
from .._reading import Reading
from ._options import NetworkOptions

# A list with a value for this share of the pairs was meant to have one for them all.
_NEARLY_ALL = 0.9


@dataclass
class ListedTies:
    """A network in which each pair with no row has the value that the options give such pairs."""

    ties: np.ndarray
    is_absent: np.ndarray
    values: np.ndarray | None  # those of the rows, if the file has a column of them
    axes: list[pd.Index]
    structure: str | None
    omits_zeros: bool


def omits_zeros(values: np.ndarray | None, shape: tuple[int, ...], structure: str | None) -> bool:
    """Whether a list only marks some pairs, or counts something that most pairs have none of."""
    if values is None or (values == 1).all():
        return True
    pairs = math.prod(shape)
    if structure != "bipartite":
        pairs = (pairs - pairs // shape[-1]) // (2 if structure == "undirected" else 1)
    if 2 * len(values) >= pairs:
        return False
    are_counts = values.min() == 1 and np.array_equal(values, np.rint(values))
    return bool(are_counts or (values.min() == 0 and np.isin(values, (0, 1)).all()))


def settle_absent(listed: ListedTies, options: NetworkOptions, reading: Reading) -> int:
    """Correct the pairs with no row, in place, and say what they are.

    It returns how many are 0 beside values, though the user did not say so.
    """
    absent = options.unlisted(listed.omits_zeros)
    if listed.structure != "bipartite":
        _clear_diagonal(listed, reading)
    if options.is_covariate and np.isnan(absent) and listed.structure in (None, "directed"):
        _mirror_if_listed_once(listed, reading)
    if listed.ties.ndim == 3:
        _settle_absent_nodes(listed, options, reading)
    count = np.count_nonzero(listed.is_absent) // (2 if listed.structure == "undirected" else 1)
    if count:
        reading.account.say(f"A pair with no row is {_spelled(absent)}: {counted(count, 'pair')}.")
    if not count or absent != 0 or options.absent is not None or listed.values is None:
        return 0
    if (listed.values == 1).all():
        return 0
    if options.is_covariate:
        reading.account.doubt(
            f"{reading.name} is read as leaving out the covariate's zeros. Give `dyad_absent=0` to "
            "confirm, or list the other pairs."
        )
    elif (listed.values <= 0).any():
        reading.account.doubt(
            f"{reading.name} lists values of 0 or less, so a pair with no row may be unknown. It "
            "is read as 0; give `absent=nan` to make it missing, or `absent=0` to confirm."
        )
    return int(count)


def _spelled(value: float) -> str:
    return "missing" if np.isnan(value) else f"{value:g}"


def _clear_diagonal(listed: ListedTies, reading: Reading) -> None:
    diagonal = np.arange(listed.ties.shape[-1])
    if loops := np.count_nonzero(~listed.is_absent[..., diagonal, diagonal]):
        reading.account.doubt(
            f"{reading.name} has {counted(loops, 'tie')} of a node to itself, left out of the "
            "network. If senders and receivers are numbered apart, give `structure='bipartite'`."
        )
    listed.ties[..., diagonal, diagonal] = np.nan
    listed.is_absent[..., diagonal, diagonal] = False


def _mirror_if_listed_once(listed: ListedTies, reading: Reading) -> None:
    """A covariate that has every pair in exactly one direction, as distances do, is symmetric."""
    ties = listed.ties
    is_absent = listed.is_absent
    pairs = ties.size - ties.size // ties.shape[-1]
    if np.count_nonzero(is_absent != is_absent.swapaxes(-1, -2)) == pairs:
        ties[is_absent] = ties.swapaxes(-1, -2)[is_absent]
        is_absent[...] = False
        reading.account.say("Each pair is listed once, and its value serves both directions.")


def _settle_absent_nodes(listed: ListedTies, options: NetworkOptions, reading: Reading) -> None:
    """Deal with a node that has no row in a layer: it has no ties, or it was not there."""
    is_bipartite = listed.structure == "bipartite"
    is_listed = ~listed.is_absent
    if not is_bipartite:
        is_listed &= ~np.eye(is_listed.shape[-1], dtype=bool)
    sends = is_listed.any(2)
    receives = is_listed.any(1)
    if not is_bipartite:
        sends = receives = sends | receives
    is_away = listed.is_absent & ~(sends[:, :, None] & receives[:, None, :])
    if not is_away.any():
        return
    axis, is_present = (2, receives) if sends.all() else (1, sends)
    layer, node = np.argwhere(~is_present)[0]
    example = f"as {some([listed.axes[axis][node]])} has none in {some([listed.axes[0][layer]])}"
    value = options.absent_nodes
    if value is None and options.absent is None and not options.is_covariate:
        rows = np.count_nonzero(is_listed)
        is_complete = rows >= _NEARLY_ALL * (rows + np.count_nonzero(listed.is_absent & ~is_away))
        if listed.values is not None and (is_complete or (listed.values == 0).any()):
            value = np.nan
        else:
            reading.account.doubt(
                f"A node with no row in a layer, {example}, is read as having no ties there. If it "
                "had not yet entered or had left, give `absent_nodes=nan`."
            )
    if value is not None:
        listed.ties[is_away] = value
        listed.is_absent &= ~is_away
        reading.account.say(
            f"Where a node has no row in a layer, {example}, its pairs are {_spelled(value)}."
        )
