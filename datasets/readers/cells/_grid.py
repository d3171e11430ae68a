"""The cells of a text file or a spreadsheet, before any of them is known to be a header."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa


@dataclass
class Grid:
    """Columns of stripped text. They are Arrow's, so that a million rows cost no Python."""

    columns: list[pa.ChunkedArray]
    lines: np.ndarray  # the line of the file on which each row begins
    delimiter: str  # empty for a spreadsheet
    structure: str | None = None  # of a network, if a comment declares it
    is_sparse_tensor: bool = False

    @classmethod
    def of_rows(cls, rows: Sequence[Sequence[str]], lines: Sequence[int], delimiter: str) -> "Grid":
        columns = [pa.chunked_array([own], pa.string()) for own in zip(*rows, strict=True)]
        return cls(columns, np.array(lines), delimiter)

    def row(self, position: int) -> list[str]:
        return [column[position].as_py() for column in self.columns]

    def below(self, position: int, most: int = 1000) -> list[str]:
        """The first cells of a column, without that of the first row."""
        return self.columns[position][1 : most + 1].to_pylist()

    def frame(self, names: list[str], skipped: int) -> pd.DataFrame:
        """The rows after the `skipped` ones, indexed by their lines."""
        columns = (pd.arrays.ArrowExtensionArray(column[skipped:]) for column in self.columns)
        frame = pd.DataFrame(dict(enumerate(columns)), self.lines[skipped:], copy=False)
        frame.columns = pd.Index(names, dtype=object)
        return frame
