"""Text with a separator between its cells."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from functools import cache
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from .._account import counted
from .._reading import Reading
from ..cells import Grid, is_number, tidy
from ._rectangle import is_text, rectangle, without_empty_columns

_SEPARATORS = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars", " ": "spaces"}
_HEAD_LINES = 300
_HEAD_BYTES = 200_000
# KONECT and SNAP say in a comment what kind of network follows.
_DECLARATIONS = {
    r"% *sym\b|# *undirected\b": "undirected",
    r"% *asym\b": "directed",
    r"% *bip\b": "bipartite",
}


def text_grid(text: bytes, reading: Reading) -> Grid:
    """The cells of delimited UTF-8, which may begin with comments or Excel's ``sep=`` line."""
    declared = re.match(rb'"?sep=([ -~\t])"?[^\w\n]*(?=\n)', text)
    text = text[declared.end() :] if declared else text
    head = text[:_HEAD_BYTES].decode(errors="ignore")
    comments = _leading_comments(head)
    head = head[sum(map(len, comments)) :]
    delimiter = declared[1].decode() if declared else _delimiter(head, reading)
    if comments and _names_columns(comments[-1], head, delimiter):
        comments.pop()
    separators = _SEPARATORS.get(delimiter, repr(delimiter))
    below = f", below {counted(len(comments), 'line')} of comments" if comments else ""
    reading.account.say(f"{reading.name} is text with {separators} between its cells{below}.")

    text = text[len("".join(comments).encode()) :]
    text = text.replace(b"\t", b" ") if delimiter == " " else text
    first_line = len(comments) + 1
    grid = _long_grid(text, delimiter, first_line, reading)
    if grid is None:
        grid = _short_grid(text, delimiter, first_line, reading)
    for pattern, structure in _DECLARATIONS.items():
        if any(re.match(pattern, comment, re.IGNORECASE) for comment in comments):
            grid.structure = structure
    return without_empty_columns(grid)


def _leading_comments(head: str) -> list[str]:
    """The first lines, if they begin with # or %. A label such as #python is no comment."""
    marked = re.match(r"(?:[#%].*\n)*", head)[0]  # type: ignore[index]
    is_in_labels = re.search(r"[#%]\w", head[len(marked) :]) or len(marked) == len(head)
    if is_in_labels:
        marked = re.match(r"(?:[#%]+(?: .*)?\n)*", head)[0]  # type: ignore[index]
    return [line + "\n" for line in marked.split("\n")[:-1]]


def _names_columns(comment: str, head: str, delimiter: str) -> bool:
    """Whether the last comment is the header: it has a cell for each column, and no other does."""
    following = head.lstrip("\n").partition("\n")[0].split(delimiter)
    cells = comment.split(delimiter)
    is_data_next = any(is_number(cell.strip()) for cell in following) or cells[0] in "#%"
    return delimiter != " " and len(cells) == len(following) and is_data_next


def _records(
    text: str, delimiter: str, reading: Reading, first_line: int = 1
) -> Iterator[tuple[int, list[str]]]:
    """Yield each row of the text, with the number of the line on which it begins."""
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=delimiter != "\t")
    line = first_line
    try:
        for row in reader:
            ends_in_space = delimiter == " " and row and not row[-1]
            yield line, row[:-1] if ends_in_space else row
            line = reader.line_num + first_line
    except csv.Error as error:
        raise ValueError(
            f"{reading.name}, line {line}, has a quote that is never closed ({error})."
        ) from None


def _delimiter(head: str, reading: Reading) -> str:
    """The delimiter that splits the most of the first rows into equally many cells."""
    scores = {}
    for delimiter in _SEPARATORS:
        filled = (row for _, row in _records(head, delimiter, reading) if "".join(row).strip())
        try:
            widths = [len(row) for row in islice(filled, 200) if len(row) > 1]
        except ValueError:
            continue
        # Spaces are in labels too, so they win only against the odd comma of a title.
        is_rare = delimiter != " " and len(widths) <= 2 and head.count("\n") > 6
        commonest = max(Counter(widths).values(), default=0)
        scores[delimiter] = 0.5 if delimiter == " " else 0 if is_rare else commonest
    return max(scores, key=scores.__getitem__, default=" ")


def _short_grid(text: bytes, delimiter: str, first_line: int, reading: Reading) -> Grid:
    return rectangle(_records(text.decode(), delimiter, reading, first_line), delimiter, reading)


def _long_grid(text: bytes, delimiter: str, first_line: int, reading: Reading) -> Grid | None:
    """A long file's cells, of which Arrow reads all but the first rows.

    It gives None for a short file, and for one whose later rows need a closer look.
    """
    found = re.match(rb"(?:.*\n){%d}" % _HEAD_LINES, text)
    if found is None or found[0].count(b'"') % 2 or len(text) < 2 * found.end():
        return None
    head = _short_grid(found[0], delimiter, first_line, reading)
    columns = _regular_columns(text, found[0], delimiter, len(head.columns))
    if columns is None:
        return None
    header = head.row(0)
    # An empty row, a comment and a repeated header all show in the first column.
    lengths = pc.binary_length(columns[0])
    suspects = pc.equal(lengths, pa.scalar(0, lengths.type))
    if is_text(header):
        suspects = pc.or_(suspects, pc.equal(columns[0], header[0]))
    if text.find(b"#", found.end()) > 0:
        suspects = pc.or_(suspects, pc.starts_with(columns[0], "#"))
    if pc.any(suspects).as_py():
        cells = zip(*(own.filter(suspects).to_pylist() for own in columns), strict=True)
        if any(list(row) == header or not any(row[1:]) for row in cells):
            return None
    end = first_line + _HEAD_LINES + len(columns[0])
    lines = np.arange(end - len(head.lines) - len(columns[0]), end)
    lines[: len(head.lines)] = head.lines
    joined = [
        pa.chunked_array(above.chunks + below.chunks)
        for above, below in zip(head.columns, columns, strict=True)
    ]
    return Grid(joined, lines, delimiter)


def _regular_columns(
    text: bytes, head: bytes, delimiter: str, width: int
) -> list[pa.ChunkedArray] | None:
    """The tidy columns of the text after its `head`, or None unless each line has `width` cells."""

    @cache
    def has(part: str) -> bool:
        return text.find(part.encode(), len(head)) >= 0

    if delimiter != " " and has(" ") and has('"') and has(f'{delimiter} "'):
        return None
    last_breaks = len(text[-1000:]) - len(text[-1000:].rstrip(b"\n"))
    body = pa.py_buffer(text)[len(head) : len(text) - last_breaks]
    names = list(map(str, range(width)))
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(body),
            pyarrow.csv.ReadOptions(column_names=names, use_threads=False),
            pyarrow.csv.ParseOptions(delimiter=delimiter, ignore_empty_lines=False),
            pyarrow.csv.ConvertOptions(
                column_types=dict.fromkeys(names, pa.string()), check_utf8=False
            ),
        )
    except pa.ArrowInvalid:
        return None
    columns = table.columns
    # A line break between quotes would shift the numbers of the lines.
    if has('"') and len(table) != text.count(b"\n", len(head)) - last_breaks + 1:
        return None
    if delimiter == " " and any(pc.min(pc.binary_length(x)).as_py() == 0 for x in columns):
        return None
    if not text.isascii():
        return list(map(_tidied, columns))
    needs_trimming = any(has(blank) for blank in " \t" if blank != delimiter)
    return list(map(pc.ascii_trim_whitespace, columns)) if needs_trimming else columns


def _tidied(column: pa.ChunkedArray) -> pa.ChunkedArray:
    if pc.all(pc.string_is_ascii(column)).as_py():
        return pc.ascii_trim_whitespace(column)
    encoded = column.combine_chunks().dictionary_encode()
    distinct = pa.array(map(tidy, encoded.dictionary.to_pylist()), column.type)
    return pa.chunked_array([distinct.take(encoded.indices)])
