"""A network from a table with a row for each node, and a column for each tie that it names."""

import re
from collections import defaultdict

import numpy as np
import pandas as pd
import xarray as xr

from ..._memory import require_room_for_cells
from .._account import counted, some
from ..cells import Sheet, case_twins, is_number, is_value, positions, tidy, whole_numbers_alike
from ..formats import STRUCTURE
from ._edges import words_for_nobody
from ._options import DIMS, HAS_NODE_TABLE, NOMINATIONS, NetworkOptions
from ._vocabulary import names_nominations

_NOBODY_CODES = ("88", "99", "888", "999", "9999", "99999")


def _sender_column(sheet: Sheet, options: NetworkOptions) -> str:
    return [*sheet.find(options.sender), *sheet.names[len(sheet.row_numbers()) :], sheet.names[0]][
        0
    ]


def _other_columns(sheet: Sheet, sender: str) -> list[str]:
    taken = [sender, *sheet.row_numbers()]
    return [name for name in sheet.names if name not in taken]


def nomination_columns(sheet: Sheet, options: NetworkOptions) -> list[str]:
    """The columns in which the nodes name each other, or none if the table is of another kind."""
    sender = _sender_column(sheet, options)
    senders = whole_numbers_alike(sheet.sample(sender))
    if len(set(senders)) < len(senders) or len(sheet.names) < 3:
        return []
    nodes = set(whole_numbers_alike(sheet.distinct(sender)[1]))
    others = _other_columns(sheet, sender)

    def named(name: str) -> list[str]:
        cells = whole_numbers_alike(sheet.sample(name, 200))
        # Nobody may be written as NA, 0 or a negative code.
        is_nobody = [is_value(x) and not re.fullmatch(r"0*[1-9]\d*", x) for x in cells]
        codes = {*map(tidy, sheet.reading.missing_codes(name)), *_NOBODY_CODES} - nodes
        pairs = zip(cells, is_nobody, strict=True)
        return ["" if none or cell in codes else cell for cell, none in pairs]

    def are_nominations(names: list[str]) -> bool:
        rows = [list(filter(None, row)) for row in zip(*map(named, names), strict=True)]
        cells = [cell for row in rows for cell in row]
        have_repeats = sum(len(set(row)) < len(row) for row in rows) > len(rows) / 10
        are_nodes = sum(cell in nodes for cell in cells) >= 0.6 * len(cells)
        return len(set(cells)) > 2 and are_nodes and not have_repeats

    are_numbered = all(map(is_number, senders))
    by_stem = defaultdict(list)
    for name in others:
        by_stem[re.sub(r"\d+", "#", name)].append(name)
    groups = [
        names
        for stem, names in by_stem.items()
        if len(names) > 1
        # Numbers may be anything, so their columns must be named or ragged as nominations are.
        and (not are_numbered or names_nominations(stem) or "" in named(names[-1]))
        and not (are_numbered and len(names) >= len(senders) - 1 and not names_nominations(stem))
        and are_nominations(names)
    ]
    if len(groups) > 1:
        raise ValueError(
            f"{sheet.reading.name} has several sets of nominations, which begin with "
            f"{some(names[0] for names in groups)}. Keep the columns of one."
        )
    if groups or are_numbered:
        return groups[0] if groups else []
    names = [name for name in others if nodes & set(named(name))]
    return names if len(names) > 1 and are_nominations(names) else []


def from_nominations(sheet: Sheet, options: NetworkOptions) -> xr.DataArray:
    """Ties of 1 or, if `ranked`, the largest value for the first column."""
    reading = sheet.reading
    sender = _sender_column(sheet, options)
    sheet.drop_named_total(sender)
    columns = nomination_columns(sheet, options) or _other_columns(sheet, sender)
    senders = sheet.labels(sender)
    sheet.refuse_repeats(senders.codes, [sender], "node", "Keep one row for each.")
    choices = [sheet.labels(name, may_be_empty=True) for name in columns]
    named: set[str] = set()
    for name, own in zip(columns, choices, strict=True):
        nobody = words_for_nobody(sheet, name, senders.categories, own.categories, options)
        named |= set(own.categories) - {*nobody, *({"0"} - set(senders.categories))}
    outsiders = sorted(named - set(senders.categories))
    if twins := case_twins([*senders.categories, *outsiders]):
        raise ValueError(f"{reading.name} has {some(twins)}, which differ only in letter case.")
    is_bipartite = options.structure == "bipartite"
    rows = pd.Index([*senders, *([] if is_bipartite else outsiders)], dtype=object)
    if options.nodes is not None:
        rows = options.with_isolates(rows, reading)
    receivers = pd.Index(sorted(named), dtype=object) if is_bipartite else rows
    require_room_for_cells("A network", (len(rows), len(receivers)), "Use a part of it.")

    ties = np.full((len(rows), len(receivers)), np.nan)
    is_ranked = options.ranked or options.ranks_if_any
    respondents = positions(senders, rows)
    ties[respondents] = 0
    # The last column goes first, so that a node named twice keeps its better rank.
    for rank, own in enumerate(reversed(choices), 1):
        chosen = positions(own, receivers)
        ties[respondents[chosen >= 0], chosen[chosen >= 0]] = rank if is_ranked else 1
    worth = f"the first with the value {len(columns)} and the last with 1"
    worth = worth if is_ranked else "each with the value 1; `ranked=True` keeps their order"
    reading.account.say(
        f"Each row has a node in {sender!r}, and those that it names in {some(columns)}, {worth}."
    )
    if ignored := [name for name in sheet.names if name not in [sender, *columns]]:
        reading.account.say(f"It does not use {some(ignored, 12)}.")
    if outsiders and not is_bipartite:
        reading.account.doubt(
            f"{reading.name} has no row for {counted(len(outsiders), 'node')} that others name, "
            f"whose own ties are missing: {some(outsiders)}. Give a code for nobody as `missing`."
        )
    coords = dict(zip(DIMS, (rows.to_numpy(str), receivers.to_numpy(str)), strict=True))
    attrs = {
        STRUCTURE: options.structure or "directed",
        NOMINATIONS: len(columns),
        HAS_NODE_TABLE: 1,
    }
    return xr.DataArray(ties, coords, DIMS, attrs=attrs)
