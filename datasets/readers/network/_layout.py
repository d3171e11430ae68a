"""Whether a table lists edges, lists nominations or is a matrix, and whether it has a header."""

import re
from collections import Counter
from collections.abc import Iterable
from itertools import pairwise
from typing import Any

from .._reading import Reading
from ..cells import Grid, as_number, as_sheet, is_missing, is_number, is_value
from ._matrix import labelled_sides
from ._nominations import nomination_columns
from ._options import NetworkOptions
from ._vocabulary import RECEIVERS, SENDERS, names_ends, plain_role

# Below this chance that a first edge joins two nodes seen nowhere else, the row is a header.
_UNLIKELY = 0.01


def guessed_layout(loaded: Any, reading: Reading, options: NetworkOptions) -> str:
    """One of "edges", "nominations" and "matrix". If two are likely, it asks."""
    if any(name != options.sender for name in options.named_columns) or options.repeats:
        return "edges"
    sheet = as_sheet(loaded, reading, has_header=False, quiet=True)
    has_rows, has_columns = labelled_sides(loaded, reading)
    header = loaded.row(0) if isinstance(loaded, Grid) else sheet.names
    first = int(isinstance(loaded, Grid) and not sheet.has_header and has_columns)
    columns = [sheet.sample(name)[first:] for name in sheet.names[:6]]
    height = len(sheet.cells) - first
    if has_rows and has_columns and height > 2 and set(header[1:]) >= set(columns[0]):
        return "matrix"
    if _names_receivers(header):
        return "edges"
    if has_columns and len(set(header)) == len(header):
        if nomination_columns(as_sheet(loaded, reading, quiet=True), options):
            return "nominations"
    elif has_rows and not first and nomination_columns(sheet, options):
        return "nominations"
    if not header[0] and len(header) <= 5 and len(set(columns[0])) == len(columns[0]):
        # Row numbers may stand before an edge list as well as before a matrix.
        rest = columns[1:]
        if len(rest) >= 2 and _are_edges(rest) and _overlap(*rest[:2]) > 0.3:
            return "edges" if not _is_binary(rest) else "matrix"
    if _is_binary(columns) or (has_rows and not has_columns and len(header) == height + 1 > 4):
        return "matrix"
    if len(header) < 3 or not all(is_value(x) for own in columns[1:3] for x in own[:1] + own[-1:]):
        return "edges"
    if has_rows and not all(map(is_value, columns[0])):
        return "matrix" if len(set(columns[0])) > 0.9 * len(columns[0]) else "edges"
    return _layout_of_numbers(columns, (height, len(header)), header, reading, options)


def _names_receivers(header: list[str]) -> bool:
    roles = {plain_role(name) for name in header[:12] if not re.search(r"\d", name)}
    names_both = roles & set(SENDERS) and roles & set(RECEIVERS)
    return bool(names_both or {name.casefold() for name in header} & set(RECEIVERS))


def _layout_of_numbers(
    columns: list[list[str]],
    shape: tuple[int, int],
    header: list[str],
    reading: Reading,
    options: NetworkOptions,
) -> str:
    """The layout of a table in which nodes, if it names any, are numbers too."""
    height, width = shape
    is_square = height in (width, width - 1)
    has_names = not all(map(is_value, header))
    repeats_senders = len(set(columns[0])) < len(columns[0])
    if not _are_edges(columns) or (is_square and width > 4):
        is_long = height > width and has_names and repeats_senders and header[0]
        return "edges" if is_long and options.structure != "bipartite" else "matrix"
    if has_names and width > 3 and not repeats_senders:
        return "matrix"
    if has_names and header[0] and names_ends(*header[:2]) and (repeats_senders or not is_square):
        return (
            "edges" if repeats_senders or _overlap(*columns[:2]) > 0.3 or width == 3 else "matrix"
        )
    if options.structure == "bipartite" and (width > 4 or not repeats_senders or not header[0]):
        return "matrix"
    if not is_square:
        return "edges" if header[0] else "matrix"
    diagonal = {own[k] for k, own in enumerate(columns[width - height :])}
    if len(diagonal) == 1 or not header[0] or (has_names and height == width):
        return "matrix"
    raise ValueError(
        f"{reading.name} may be a small matrix or a list of {height} edges. Give "
        "`layout='matrix'` or `layout='edges'`."
    )


def _is_binary(columns: Iterable[list[str]]) -> bool:
    cells = {cell for own in columns for cell in own if not is_missing(cell)}
    return all(as_number(cell, ".") in (0, 1) for cell in cells)


def _are_edges(columns: list[list[str]]) -> bool:
    """Whether the first two columns can name nodes, of which few are tied to themselves."""
    numbers = [as_number(cell, ".") for own in columns[:2] for cell in own if is_number(cell)]
    are_whole = all(x is not None and x >= 0 and x % 1 == 0 for x in numbers)
    has_senders = not any(cell == "" for cell in columns[0])
    loops = sum(i == j for i, j in zip(*columns[:2], strict=True))
    return are_whole and has_senders and loops <= len(columns[0]) / 2


def _overlap(first: Iterable[str], second: Iterable[str]) -> float:
    """The share of the labels in either column that are in both."""
    one, other = set(first), set(second)
    return len(one & other) / len(one | other)


def edges_have_header(loaded: Any, reading: Reading, options: NetworkOptions) -> bool:
    """Whether an edge list's first row names its columns. A close call is left in the account."""
    if not isinstance(loaded, Grid) or reading.header is not None:
        return True
    first = loaded.row(0)
    by_position = r"(column)?\d\d?"
    if any(not re.fullmatch(by_position, str(name)) for name in options.named_columns):
        return True
    if not first[0] or first[0].casefold() in SENDERS or len(first) < 2:
        return True
    columns = [loaded.below(k) for k in range(len(first))]
    are_numeric = [any(map(is_number, own)) and all(map(is_value, own)) for own in columns]
    numeric_tops = [top for top, is_numeric in zip(first, are_numeric, strict=True) if is_numeric]
    if not all(map(is_value, numeric_tops)):
        return True
    if len(first) > 2 and first == list(map(str, range(len(first)))):
        reading.account.doubt(
            f"{reading.name} begins with {', '.join(first)}, which is read as an edge. If pandas "
            "wrote that as a header, give `header=True`."
        )
    if len(first) == 2 and first[0].isdecimal() and first[1] == str(len(loaded.lines) - 1):
        reading.account.doubt(
            f"{reading.name} begins with {', '.join(first)}, which is read as an edge. If those "
            "are the numbers of nodes and of edges, give `header=True`."
        )
    seen = {*columns[0], *columns[1]}
    if any(numeric_tops) or seen & set(first[:2]) or all(map(is_number, first[:2])):
        return False
    spellings = [set(map(_spelling, own)) for own in columns]
    stand_out = [_spelling(top) not in own for top, own in zip(first, spellings, strict=True)]
    if all(stand_out[:2]) or any(stand_out[2:]):
        return True
    has_digits = any(re.search(r"\d", cell) for cell in first[:2])
    return (names_ends(*first[:2]) and not has_digits) or _likelier_header(first, columns, reading)


def _spelling(cell: str) -> str:
    """The shape of a cell: "Aa0" for Node12, and "a" for any word in small letters."""
    for pattern, letter in [(r"[^\W\dA-Z_]+", "a"), ("[A-Z]+", "A"), (r"\d+", "0")]:
        cell = re.sub(pattern, letter, cell)
    return cell


def _likelier_header(first: list[str], columns: list[list[str]], reading: Reading) -> bool:
    """Decide by how often the other rows have a label that appears only once."""
    chance = 1.0
    for own in columns[:2]:
        singles = sum(count == 1 for count in Counter(own).values())
        chance *= (singles + 1) / (len(own) + 1)
    is_header = chance < _UNLIKELY
    reading.account.doubt(
        f"{reading.name} begins with {first[0]!r} and {first[1]!r}, which are in no other row, and "
        f"are read as {'the header' if is_header else 'two nodes'}. If that is wrong, give "
        f"`header={not is_header}`."
    )
    return is_header


def looks_like_network(loaded: Any, reading: Reading) -> bool:
    """Whether a table, of which nothing was said, is more likely a network than anything else."""
    sheet = as_sheet(loaded, reading, has_header=False, quiet=True)
    height, width = sheet.cells.shape
    header = loaded.row(0) if isinstance(loaded, Grid) else sheet.names
    columns = [sheet.sample(name) for name in sheet.names[:4]]
    are_values = [all(map(is_value, own[1:])) for own in columns]
    if _names_receivers(header):
        return True
    if width == 2 and are_values[0] == are_values[1] and len(set(columns[0])) > 3:
        return True
    is_bare = all(map(is_value, columns[0] + header)) and height == width
    if is_bare or (width > 3 and len(set(header) & set(columns[0])) >= width - 1):
        return True
    if height == width and all(are_values[1:]) and _is_binary(own[1:] for own in columns[1:]):
        return True
    named = as_sheet(loaded, reading, len(set(header)) == width, quiet=True)
    if nomination_columns(named, NetworkOptions()):
        return True
    return any(
        _overlap(one, other) > 0.5 and len(set(one)) > 4 and _are_edges([one, other])
        for one, other in pairwise(columns)
    )
