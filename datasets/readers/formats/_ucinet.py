"""UCINET's DL text files, for which no library has a reader."""

import re
from dataclasses import dataclass

import numpy as np
import xarray as xr

from ..._memory import require_room_for_cells
from .._reading import Reading
from ..cells import as_number
from ._arrays import IS_MATRIX, LAYERS_LAST, STRUCTURE

_SECTION = r"(?im)((?:(?:row|col|column|matrix|level)\s+)?labels|data)\s*:"
_FORMATS = {"fm": "fullmatrix", "uh": "upperhalf", "lh": "lowerhalf"}
_FORMATS |= {"el1": "edgelist1", "el2": "edgelist2", "nl1": "nodelist1", "nl2": "nodelist2"}


@dataclass
class _Side:
    """The rows or the columns, with the labels that are known so far."""

    size: int
    labels: list[str]
    is_embedded: bool

    def position(self, word: str) -> int:
        if not self.is_embedded:
            if not (word.isdecimal() and 1 <= int(word) <= self.size):
                raise ValueError(f"it names the node {word!r}, and has nodes 1 to {self.size}")
            return int(word) - 1
        if word not in self.labels:
            self.labels.append(word)
        if len(self.labels) > self.size:
            raise ValueError(f"it declares {self.size} nodes, and {word!r} is one more")
        return self.labels.index(word)

    @property
    def all_labels(self) -> list[str]:
        return self.labels + [str(k + 1) for k in range(len(self.labels), self.size)]


def _words(text: str) -> list[str]:
    return [quoted or bare for quoted, bare in re.findall(r'"([^"]*)"|([^\s,]+)', text)]


def _number(word: str) -> float:
    number = as_number(word, ".")
    if number is None:
        raise ValueError(f"it has {word!r} where a number belongs")
    return number


def ucinet(text: str, reading: Reading) -> xr.DataArray:
    """The matrix of a DL file, or its matrices along the last axis."""
    embedded = r"(?i)(?:(row|col)(?:umn)?\s+)?labels\s+embedded:?"
    embeds = {side.lower() for side in re.findall(embedded, text)}
    header, *pieces = re.split(_SECTION, re.sub(embedded, "", text))
    names = (name.lower()[:3] for name in pieces[::2])
    sections = dict(zip(names, pieces[1::2], strict=True))
    pattern = r"\b(n|nr|nc|nm|format|diagonal)(?:\s*=\s*|\s+)(\w+)"
    settings = dict(re.findall(pattern, header.lower()))
    if "dat" not in sections or not ("n" in settings or {"nr", "nc"} <= set(settings)):
        raise ValueError("it needs its size, as in 'DL N=10', and a line 'DATA:'")
    form = settings.get("format", "fullmatrix")
    form = _FORMATS.get(form, form)
    if form not in _FORMATS.values():
        raise ValueError(f"its format is {form}, and not one of {', '.join(_FORMATS.values())}")

    def side(name: str, size: str) -> _Side:
        labels = _words(sections.get(name, sections.get("lab", "")))
        return _Side(int(settings.get(size) or settings["n"]), labels, bool(embeds & {"", name}))

    rows = side("row", "nr")
    columns = rows if form.endswith("1") else side("col", "nc")
    shape = rows.size, columns.size, int(settings.get("nm", 1))
    require_room_for_cells("A network", shape, "Use a part of it.")
    if "list" in form:
        values = _from_lists(sections["dat"], form, rows, columns, shape)
    else:
        has_diagonal = settings.get("diagonal") != "absent"
        values = _from_matrices(sections["dat"], form, has_diagonal, rows, columns, shape)
    layers = _words(sections.get("mat", sections.get("lev", "")))
    coords = [rows.all_labels, columns.all_labels, _Side(shape[2], layers, False).all_labels]
    array = xr.DataArray(values, coords, attrs={IS_MATRIX: True, LAYERS_LAST: True})
    if form.endswith("half"):
        array.attrs[STRUCTURE] = "undirected"
    elif form.endswith("2") or (
        "n" not in settings and not (coords[0] == coords[1] and rows.labels)
    ):
        array.attrs[STRUCTURE] = "bipartite"
    return array.isel(dim_2=0, drop=True) if shape[2] == 1 else array


def _from_lists(data: str, form: str, rows: _Side, columns: _Side, shape: tuple) -> np.ndarray:
    values = np.zeros(shape)
    blocks = [block for block in re.split(r"(?m)^\s*!\s*$", data) if block.strip()]
    if len(blocks) != shape[2]:
        raise ValueError(f"it declares {shape[2]} matrices, and lists {len(blocks)}")
    for layer, block in enumerate(blocks):
        for first, *rest in filter(None, map(_words, block.split("\n"))):
            row = rows.position(first)
            is_edge = form.startswith("edge")
            value = _number(rest[1]) if is_edge and len(rest) > 1 else 1.0
            for word in rest[:1] if is_edge else rest:
                values[row, columns.position(word), layer] = value
    return values


def _from_matrices(
    data: str, form: str, has_diagonal: bool, rows: _Side, columns: _Side, shape: tuple
) -> np.ndarray:
    i, j = np.indices(shape[:2])
    is_written = {"fullmatrix": i >= 0, "lowerhalf": i >= j, "upperhalf": i <= j}[form]
    is_written &= has_diagonal | (i != j)
    words = _words(data)
    labels = rows.size * rows.is_embedded + columns.size * columns.is_embedded
    if len(words) != (needed := shape[2] * (is_written.sum() + labels)):
        raise ValueError(f"its header calls for {needed} entries, and it has {len(words)}")
    stream = iter(words)
    values = np.full(shape, np.nan)
    for layer in range(shape[2]):
        order = np.arange(columns.size)
        if columns.is_embedded:
            order = np.array([columns.position(next(stream)) for _ in order])
        for k, own in enumerate(is_written):
            row = rows.position(next(stream)) if rows.is_embedded else k
            values[row, order[own], layer] = [_number(next(stream)) for _ in range(own.sum())]
    return np.fmax(values, values.swapaxes(0, 1)) if form.endswith("half") else values
