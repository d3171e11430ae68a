"""Writing files so that a failure leaves the earlier one whole, and text stays text."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd


def writable(path: str | os.PathLike[str]) -> Path:
    path = Path(path)
    if path.is_dir() or not path.parent.is_dir():
        raise ValueError(f"`path` must name a file in a folder that exists, not {str(path)!r}.")
    return path


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A file to write, which takes the place of `path` only once it is complete and on disk."""
    unfinished = path.with_name(f".{path.name}.{os.getpid()}")
    try:
        yield unfinished
        with unfinished.open("rb+") as file:
            os.fsync(file.fileno())
        unfinished.replace(path)
    finally:
        unfinished.unlink(missing_ok=True)


def _inert(cell: Any) -> Any:
    """A spreadsheet runs text that begins like a formula, unless an apostrophe comes first."""
    return (
        f"'{cell}"
        if isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@"))
        else cell
    )


def write_csv(table: pd.DataFrame, path: Path) -> None:
    table = table.reset_index(
        drop=table.index.names == [None] and isinstance(table.index, pd.RangeIndex),
        allow_duplicates=True,
    )
    columns = [
        x if x.dtype.kind in "biuf" else x.astype(object).map(_inert) for _, x in table.items()
    ]
    with replacing(path) as unfinished:
        pd.concat(columns, axis=1).to_csv(
            unfinished, header=list(map(_inert, table.columns)), index=False, encoding="utf-8-sig"
        )
