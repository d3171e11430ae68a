"""A network from a table with a row for each tie."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from ..._memory import require_room_for_cells
from .._account import counted, some
from .._reading import Reading
from ..cells import (
    Sheet,
    are_country_codes,
    case_twins,
    combined,
    doubt_twins,
    is_missing,
    natural_order,
    ordered_levels,
    positions,
    require_known_levels,
    tidy,
)
from ..formats import STRUCTURE
from ._absence import ListedTies, omits_zeros, settle_absent
from ._columns import EdgeColumns, edge_columns
from ._odd_nodes import check_receivers
from ._options import ASSUMED_ZEROS, DIMS, LABEL_SOURCE, LIKELY_ZEROS, UNLISTED, NetworkOptions

_REPEATS_CURE = (
    "Say what a repeat means, with `repeats='count'`, 'sum', 'mean' or 'max', or name a column "
    "that tells them apart as `layer`."
)


@dataclass
class _Cells:
    """Where the rows that are ties belong in the network."""

    axes: list[pd.Index]
    rows: np.ndarray | slice  # those of the sheet that name a receiver
    keys: np.ndarray  # each one's position in the flattened network
    structure: str | None

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.axes))


def from_edges(sheet: Sheet, options: NetworkOptions, declared: str | None) -> xr.DataArray:
    """The network, with any covariates as coordinates. `declared` is the file's own structure."""
    columns = edge_columns(sheet, options)
    require_known_levels(options.levels, [columns.layer] if columns.layer else [])
    sheet.drop_named_total(columns.sender)
    values = (
        sheet.numbers([columns.value])[:, 0]
        if columns.value
        else np.broadcast_to(1.0, len(sheet.cells))
    )
    cells = _place(sheet, columns, options, options.structure or declared or columns.structure)
    if columns.value and isinstance(cells.rows, np.ndarray):
        _require_receivers(sheet, columns, values, cells.rows)
    written = values[cells.rows] if columns.value else None
    is_sparse = omits_zeros(written, cells.shape, cells.structure)
    unlisted = options.unlisted(is_sparse)
    ties, is_listed = _filled(sheet, columns, cells, values, options.repeats, unlisted)
    listed = ListedTies(ties, ~is_listed, written, cells.axes, cells.structure, is_sparse)
    zeros = settle_absent(listed, options, sheet.reading)

    dims = ["layer", *DIMS] if columns.layer else list(DIMS)
    coords: dict = {dim: axis.to_numpy(str) for dim, axis in zip(dims, cells.axes, strict=True)}
    for name in columns.covariates:
        if name in dims:
            raise ValueError(f"{sheet.reading.name} cannot have a covariate named {name!r}.")
        how = "mean" if options.repeats else None
        coords[name] = dims, _filled(sheet, columns, cells, sheet.numbers([name])[:, 0], how)[0]
    attrs = {
        STRUCTURE: cells.structure,
        LIKELY_ZEROS if is_sparse else ASSUMED_ZEROS: zeros,
        LABEL_SOURCE: "sorted" if options.nodes is None else None,
    }
    network = xr.DataArray(ties, coords, dims, attrs={key: x for key, x in attrs.items() if x})
    if options.is_covariate:
        network.attrs[UNLISTED] = unlisted
    return network


def _place(
    sheet: Sheet, columns: EdgeColumns, options: NetworkOptions, structure: str | None
) -> _Cells:
    reading = sheet.reading
    senders = sheet.labels(columns.sender)
    receivers = sheet.labels(columns.receiver, may_be_empty=True)
    nobody = words_for_nobody(
        sheet, columns.receiver, senders.categories, receivers.categories, options
    )
    named = [label for label in receivers.categories.tolist() if label not in nobody]
    check_receivers(reading, senders.categories, named, options)
    is_bipartite = structure == "bipartite"
    labels = list(dict.fromkeys([*senders.categories, *([] if is_bipartite else named)]))
    if twins := case_twins(labels):
        raise ValueError(f"{reading.name} has {some(twins)}, which differ only in letter case.")
    doubt_twins(reading.account, reading.name, labels)
    if (odd := list(filter(is_missing, labels))) and not are_country_codes(labels):
        reading.account.doubt(
            f"{reading.name} has a node called {odd[0]!r}. If that is no node, delete its rows."
        )
    if is_bipartite:
        axes = _two_sides(labels, named, options, reading)
    else:
        axes = [options.with_isolates(labels, reading)] * 2
    where = [positions(senders, axes[0]), positions(receivers, axes[1])]
    if columns.layer:
        layers = sheet.labels(columns.layer)
        axes.insert(0, ordered_levels(reading.account, columns.layer, layers, options.levels))
        where.insert(0, positions(layers, axes[0]))
    require_room_for_cells("A network", list(map(len, axes)), "Use a part of it.")
    rows: np.ndarray | slice = slice(None)
    if nobody:
        rows = where[-1] >= 0
        reading.account.say(
            f"Where the receiver is {some(nobody)}, in {counted((~rows).sum(), 'row')}, the sender "
            "names nobody."
        )
    keys = where[0][rows]
    for axis, own in zip(axes[1:], where[1:], strict=True):
        keys *= len(axis)
        keys += own[rows]
    return _Cells(axes, rows, keys, structure)


def _two_sides(
    senders: list[str], receivers: list[str], options: NetworkOptions, reading: Reading
) -> list[pd.Index]:
    """A bipartite network's nodes. A list of them adds isolates only if it is of one side."""
    axes = [natural_order(senders), natural_order(receivers)]
    if options.nodes is None:
        return axes
    side = DIMS.index(options.nodes_side)
    is_listed = [axis.isin(options.nodes) for axis in axes]
    if not is_listed[side].any() and is_listed[1 - side].all():
        side = 1 - side
    if is_listed[1 - side].all() and not axes[0].isin(axes[1]).any() and is_listed[side].any():
        options.require_known(axes[side], reading)
        if len(alone := options.nodes.difference([*senders, *receivers])):
            reading.account.doubt(
                f"The list of nodes has both sides, so it does not show which side {some(alone)} "
                "are on. They have no tie, and are left out."
            )
        return [options.nodes[options.nodes.isin(axis)] for axis in axes]
    axes[side] = options.with_isolates(axes[side], reading)
    return axes


def words_for_nobody(
    sheet: Sheet, column: str, senders: pd.Index, receivers: pd.Index, options: NetworkOptions
) -> list[str]:
    """The receivers' labels that stand for no node, as an empty cell does."""
    nodes = {*senders, *([] if options.nodes is None else options.nodes)}
    codes = set(map(tidy, sheet.reading.missing_codes(column)))
    may_be_namibia = are_country_codes([*senders, *receivers]) and "NA" not in codes
    return [
        label
        for label in receivers
        if label not in nodes
        and (label in codes or is_missing(label) or label in (".", "-"))
        and not (label == "NA" and may_be_namibia)
    ]


def _require_receivers(
    sheet: Sheet, columns: EdgeColumns, values: np.ndarray, has_receiver: np.ndarray
) -> None:
    is_lost = ~has_receiver & (np.nan_to_num(values) != 0)
    if is_lost.any():
        raise ValueError(
            f"{sheet.reading.name}, line {sheet.cells.index[is_lost.argmax()]}, has no "
            f"{columns.receiver!r} for its value. If NA is a node, list it among the `nodes`."
        )


def _filled(
    sheet: Sheet,
    columns: EdgeColumns,
    cells: _Cells,
    values: np.ndarray,
    repeats: str | None,
    unlisted: float = np.nan,
) -> tuple[np.ndarray, np.ndarray]:
    """The values in their cells, with `unlisted` elsewhere; and which cells have a row."""
    keys = cells.keys
    values = values[cells.rows]
    is_undirected = cells.structure == "undirected"
    if repeats:
        if is_undirected and repeats in ("sum", "count"):
            _doubt_doubling(sheet, keys, values, cells.shape)
        pairs = np.minimum(keys, _reversed(keys, cells.shape)) if is_undirected else keys
        keys, values = combined(pairs, values, repeats)
        either = ", in either direction," * is_undirected
        sheet.reading.account.say(
            f"The rows of a pair{either} are combined by `repeats={repeats!r}`."
        )
    is_listed = np.zeros(cells.shape, bool)
    is_listed.ravel()[keys] = True
    if columns.value or repeats or unlisted:
        ties = np.full(cells.shape, unlisted) if unlisted else np.zeros(cells.shape)
        ties.ravel()[keys] = values
    else:
        # Copying in order is quicker than scattering a million ones.
        ties = is_listed.astype(float)
    if np.count_nonzero(is_listed) < len(keys):
        all_keys = -1 - np.arange(len(sheet.cells))
        all_keys[cells.rows] = keys
        names = [x for x in (columns.layer, columns.sender, columns.receiver) if x]
        sheet.refuse_repeats(all_keys, names, "tie", _REPEATS_CURE)
    if is_undirected:
        reverse = _reversed(keys, cells.shape)
        ties.ravel()[reverse] = values
        is_listed.ravel()[reverse] = True
        differs = ~np.isclose(ties.ravel()[keys], values, equal_nan=True)
        if differs.any():
            line = sheet.cells.index[cells.rows][differs.argmax()]
            raise ValueError(
                f"{sheet.reading.name}, line {line}, gives a pair another value than its reverse "
                "has. Say how to combine them, as with `repeats='sum'`."
            )
    return ties, is_listed


def _doubt_doubling(
    sheet: Sheet, keys: np.ndarray, values: np.ndarray, shape: tuple[int, ...]
) -> None:
    """Warn if every row has its mirror image, so that adding both directions counts it twice."""
    reverse = _reversed(keys, shape)
    forward = np.lexsort((values, keys))
    backward = np.lexsort((values, reverse))
    if (keys[forward] == reverse[backward]).all() and (values[forward] == values[backward]).all():
        sheet.reading.account.doubt(
            f"{sheet.reading.name} has every row in both directions, and both are added, which "
            "doubles each tie. If they record one event, keep the rows of one direction."
        )


def _reversed(keys: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """The flat positions of the ties in the other direction."""
    *layers, senders, receivers = np.unravel_index(keys, shape)
    return np.ravel_multi_index((*layers, receivers, senders), shape)
