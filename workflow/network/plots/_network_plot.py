"""A drawing of the network that was fitted."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import matplotlib.pyplot as plt
import numpy as np
import pymc as pm
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from ....models.inputs import listed
from ..._types import Fit, Seed
from ...fit import spaced
from ...plotting import label_points, literal
from .._record import network_draws
from ._network_layout import node_positions

_MOST_PANELS = 6
_MOST_LINES = 10_000
_MOST_ARROWS = 1500
# Where most pairs have some value, only this many ties for each node show a pattern.
_STRONG_TIES_A_NODE = 6


class _Ties(NamedTuple):
    """The ties that stand for one network."""

    pairs: np.ndarray  # (tie, 2) nodes; a bipartite network's receivers follow its senders
    strengths: np.ndarray  # from 0 to 1, by the order of the values
    total: int  # the number of ties from which these were chosen
    kind: str  # what the title calls them


def plot_network(
    idata: Fit,
    *,
    model: pm.Model | None = None,
    layers: Sequence[Any] | None = None,
    labels: bool = True,
    random_seed: Seed = 0,
) -> np.ndarray:
    """The observed network, with tied nodes close together and larger nodes for more ties.

    A tie is a value above zero, or any value if none is zero. Stronger ties are darker, and a
    valued network shows only its strongest, six for each node. At most 10,000 ties are drawn, and
    directed ones have arrows if there are at most 1,500. Each panel's title says what it shows.

    Parameters
    ----------
    idata
        The fit of a network.
    model
        The model that was fitted. It is needed only if plain `pm.sample` made the fit.
    layers
        For repeated networks, the labels of those to show; by default up to six, evenly spaced.
        A node has the same place in every panel.
    labels
        Whether to name the nodes. Of more than 70, only those with the most ties are named.
    random_seed
        The seed of the layout. The default gives the same picture each time.

    Returns
    -------
    np.ndarray
        The Matplotlib axes, one for each network that is shown.

    Examples
    --------
    >>> import networkx as nx, pymc_multiway as pmw
    >>> idata = pmw.sample(pmw.models.ame(nx.karate_club_graph(), "binary"), random_seed=1)
    >>> (ax,) = pmw.plot_network(idata)
    """
    draws = network_draws(idata, model)
    if draws.ties.isnull().all():
        raise ValueError("`idata` holds no observed ties, so there is no network to draw.")
    rng = np.random.default_rng(random_seed)
    structure = draws.structure
    panels = {
        title: _ties_of(matrix, structure, rng)
        for title, matrix in _matrices(draws.ties, layers).items()
    }
    sides = [draws.nodes(role) for role in range(2 if structure == "bipartite" else 1)]
    names = [name for side in sides for name in side]
    positions = node_positions(len(names), np.vstack([x.pairs for x in panels.values()]), rng)

    columns = min(len(panels), 2)
    rows = math.ceil(len(panels) / columns)
    inches = 8 if len(panels) == 1 else 5.5
    figure = plt.figure(figsize=(inches * columns, inches * rows), layout="constrained")
    for position, (title, ties) in enumerate(panels.items()):
        ax = figure.add_subplot(rows, columns, position + 1)
        degrees = np.bincount(ties.pairs.ravel(), minlength=len(names))
        areas = min(50, 60 * inches**2 / len(names)) * (0.3 + degrees / degrees.max(initial=1))
        shown = rng.permutation(len(ties.pairs))[:_MOST_LINES]
        ends = positions[ties.pairs[shown]]
        _draw_ties(ax, ends, ties.strengths[shown], structure == "directed")
        is_receiver = np.arange(len(names)) >= len(sides[0])
        for role, marker in enumerate("os"[: len(sides)]):
            own = is_receiver == role
            x, y = positions[own].T
            style: dict[str, Any] = {"marker": marker, "linewidths": 0, "zorder": 3}
            ax.scatter(x, y, s=areas[own], color=f"C{role}", **style)
        if labels:
            label_points(ax, positions[:, 0], positions[:, 1], names, priority=degrees)
        ax.set_title(literal(title + _caption(ties, len(shown))), fontsize=10)
        ax.update_datalim(1.12 * positions)
        ax.set_aspect("equal", "datalim")
        ax.set_axis_off()
    if structure == "bipartite":
        markers = figure.axes[0].collections[-2:]
        figure.legend(markers, map(literal, draws.ties.dims[-2:]), loc="outside lower right")
    return np.array(figure.axes)


def _matrices(ties: xr.DataArray, layers: Sequence[Any] | None) -> dict[str, np.ndarray]:
    """The networks to show, each under the start of its title."""
    if ties.ndim == 2:
        if layers is not None:
            raise ValueError("`layers` is for repeated networks, and `idata` has only one.")
        return {"": ties.values}
    dim = ties.dims[0]
    # A saved fit holds some labels as text.
    known = list(map(str, ties.get_index(dim)))
    if layers is None:
        chosen = [known[k] for k in spaced(len(known), _MOST_PANELS)]
    else:
        chosen = list(map(str, layers if np.ndim(layers) else [layers]))
    if not chosen or not set(chosen) <= set(known):
        raise ValueError(f"`layers` must list some of {listed(known)}, not {layers!r}.")
    return {f"{dim} {label}: ": ties.values[known.index(label)] for label in chosen}


def _ties_of(matrix: np.ndarray, structure: str, rng: np.random.Generator) -> _Ties:
    """All the ties of a binary network, or the strongest of a valued one."""
    is_tie = ~np.isnan(matrix)
    if structure == "undirected":
        is_tie = np.tril(is_tie, -1)
    elif structure == "directed":
        np.fill_diagonal(is_tie, False)
    kind = "ties"
    if (is_tie & (matrix == 0)).any():
        kind = "positive ties" if (is_tie & (matrix < 0)).any() else kind
        is_tie &= matrix > 0
    cells = np.flatnonzero(is_tie)
    total = cells.size
    values = matrix.ravel()[cells]
    is_valued = total > 0 and np.ptp(values) > 0
    nodes = sum(matrix.shape) if structure == "bipartite" else len(matrix)
    if is_valued and total > (most := _STRONG_TIES_A_NODE * nodes):
        least = np.partition(values, -most)[-most]
        stronger = cells[values > least]
        # Equal values are chosen at random, or the first nodes would seem to have more of them.
        equal = rng.choice(cells[values == least], most - stronger.size, replace=False)
        cells = np.concatenate([stronger, equal])
    pairs = np.column_stack(np.unravel_index(cells, matrix.shape))
    if structure == "bipartite":
        pairs[:, 1] += len(matrix)
    levels, order = np.unique(matrix.ravel()[cells], return_inverse=True)
    strengths = order / (levels.size - 1) if levels.size > 1 else np.full(cells.size, 0.4)
    return _Ties(pairs, strengths, total, kind)


def _caption(ties: _Ties, shown: int) -> str:
    caption = f"{ties.total:,} {ties.kind}"
    if len(ties.pairs) < ties.total:
        caption = f"the {len(ties.pairs):,} strongest of {caption}"
    return caption if shown == len(ties.pairs) else f"a random {shown:,} of {caption}"


def _draw_ties(ax: Axes, ends: np.ndarray, strengths: np.ndarray, is_directed: bool) -> None:
    """Lines or arrows between `ends`, which are (tie, sender and receiver, x and y)."""
    # The more lines there are, the fainter each must be for the whole to show a pattern.
    faintness = min(1, 25 / math.sqrt(len(ends) + 1))
    colours = np.zeros((len(ends), 4))
    colours[:, 3] = faintness * (0.15 + 0.55 * strengths)
    if not (is_directed and 0 < len(ends) <= _MOST_ARROWS):
        ax.add_collection(LineCollection(list(ends), colors=colours, linewidths=0.8 * faintness))
        return
    steps = ends[:, 1] - ends[:, 0]
    # An arrow stops short of its receiver, whose marker would hide its head.
    steps *= np.maximum(1 - 0.015 / np.hypot(*steps.T), 0.5)[:, None]
    scaling: dict[str, Any] = {"angles": "xy", "scale_units": "xy", "scale": 1, "width": 0.0014}
    head: dict[str, Any] = {"headwidth": 7, "headlength": 10, "headaxislength": 9}
    ax.quiver(*ends[:, 0].T, *steps.T, color=colours, **scaling, **head)
