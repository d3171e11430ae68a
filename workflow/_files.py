"""Writing files so that a failure or another run spoils none, and text stays text."""

import errno
import io
import logging
import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import filelock
import pandas as pd
import xarray as xr

from ..machine import has_room

_log = logging.getLogger("pymc_multiway")

LOCK = ".multiway.lock"
# More than what a NetCDF file holds beside its arrays.
_HEADER_BYTES = 5_000_000
_NO_ROOM = {errno.ENOSPC, errno.EDQUOT, errno.EFBIG}
_NO_LOCKS = {errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP}


def writable(path: str | os.PathLike[str]) -> Path:
    path = Path(path)
    if path.is_dir() or not path.parent.is_dir():
        raise ValueError(f"`path` must name a file in a folder that exists, not {str(path)!r}.")
    return path


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A file to write, which takes the place of `path` only once it is complete and on disk."""
    unfinished = path.with_name(f".{path.name}.{secrets.token_hex(4)}")
    try:
        yield unfinished
        with unfinished.open("rb+") as file:
            os.fsync(file.fileno())
        unfinished.replace(path)
    except OSError as error:
        if error.errno is None:
            raise
        # The system's message names no file, or the unfinished one.
        cure = " Free some space, or write to another disk." if error.errno in _NO_ROOM else ""
        message = f"{str(path)!r} could not be written: {os.strerror(error.errno)}.{cure}"
        raise OSError(error.errno, message) from error
    finally:
        with suppress(OSError):
            unfinished.unlink()


def write_bytes(path: Path, content: bytes) -> None:
    with replacing(path) as unfinished:
        unfinished.write_bytes(content)


def write_netcdf(tree: xr.DataTree, path: Path) -> None:
    """Keep HDF5 from meeting a full disk, since a write that fails there crashes Python."""
    if has_room(2 * tree.nbytes):
        image = io.BytesIO()
        tree.to_netcdf(image, engine="h5netcdf")
        # A view from `getbuffer` can crash Python 3.12 when a traceback that holds it is collected.
        write_bytes(path, image.getvalue())
        return
    # With no memory for a copy, a file of the same size is tried first.
    with replacing(path) as unfinished:
        _fill(unfinished, int(1.05 * tree.nbytes) + _HEADER_BYTES)
        tree.to_netcdf(unfinished, engine="h5netcdf")


def _fill(path: Path, size: int) -> None:
    """Write `size` random bytes or a few more, which a file system cannot compress."""
    block = os.urandom(2**20)
    with path.open("wb") as file:
        for _ in range(0, size, len(block)):
            file.write(block)
        file.flush()
        os.fsync(file.fileno())


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Make the folder, and refuse it if another run has it. A process that dies loses its lock."""
    lock = filelock.FileLock(folder / LOCK)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock.acquire(blocking=False)
    except filelock.Timeout:
        raise ValueError(
            f"Another run is using {str(folder)!r}. Wait for it to end, or name another folder."
        ) from None
    except OSError as error:
        if error.errno not in _NO_ROOM | _NO_LOCKS:
            raise
        _log.warning("%r cannot be locked (%s). Start no other run there.", str(folder), error)
    try:
        yield
    finally:
        if lock.is_locked:
            # Deleted after the release, the file might already be another run's lock.
            with suppress(OSError):
                (folder / LOCK).unlink()
            lock.release()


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
