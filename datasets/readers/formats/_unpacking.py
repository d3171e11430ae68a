"""Compressed files, whose unpacked size is what must fit in memory."""

import bz2
import gzip
import lzma
import zipfile
from collections.abc import Callable
from pathlib import Path, PurePosixPath
from typing import IO, Any

from ....machine import require_room
from .._reading import Reading

_BYTES_FOR_A_BYTE = 40
# A workbook spends many bytes of XML on each cell.
_BYTES_FOR_A_BYTE_OF_XML = 8
_BLOCK = 2**22
_MOST_DEFLATED = 1032  # no gzip file unpacks to more than this many times its size
_PACKERS: dict[bytes, tuple[str, Callable[[Path], Any]]] = {
    b"\x1f\x8b": ("gzip", gzip.open),
    b"\xfd7zXZ\0": ("xz", lzma.open),
    **{b"BZh%d1AY" % level: ("bzip2", bz2.open) for level in range(1, 10)},
}
_PACKED_SUFFIXES = (".gz", ".gzip", ".bz2", ".xz")
# A zip file with one of these members is a document, and not a folder of files.
_DOCUMENT_MEMBERS = {"[Content_Types].xml", "mimetype"}


def require_room_for_bytes(reading: Reading, size: float, what: str = "") -> None:
    require_room(f"Reading {reading.name}{what}", _BYTES_FOR_A_BYTE * size, "Use a part of it.")


def first_bytes(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(512)


def unpacked(path: Path, folder: Path, reading: Reading) -> Path:
    """The file itself, or what it holds, unpacked into `folder` under a name with its suffix."""
    size = path.stat().st_size
    require_room_for_bytes(reading, size)
    start = first_bytes(path)
    if start.startswith(b"PK\x03\x04"):
        return _from_zip(path, folder, reading)
    for mark, (packer, opened) in _PACKERS.items():
        if not start.startswith(mark):
            continue
        if packer == "gzip":
            # Its last bytes state its size, so most refusals need no unpacking.
            with path.open("rb") as file:
                file.seek(max(size - 4, 0))
                stated = int.from_bytes(file.read(), "little")
            if stated <= _MOST_DEFLATED * size:
                require_room_for_bytes(reading, stated, ", once unpacked,")
        is_named_packed = path.suffix.lower() in _PACKED_SUFFIXES
        if is_named_packed:
            reading.account.say(f"{reading.name} is packed with {packer}.")
        suffix = Path(path.stem).suffix if is_named_packed else path.suffix
        with opened(path) as stream:
            return _copied(stream, folder / f"unpacked{suffix}", reading)
    return path


def _from_zip(path: Path, folder: Path, reading: Reading) -> Path:
    with zipfile.ZipFile(path) as archive:
        sizes = {member.filename: member.file_size for member in archive.infolist()}
        if _DOCUMENT_MEMBERS & set(sizes) or path.suffix.lower() == ".npz":
            size = sum(sizes.values()) * _BYTES_FOR_A_BYTE_OF_XML / _BYTES_FOR_A_BYTE
            require_room_for_bytes(reading, size, ", once unpacked,")
            return path
        if path.parent == folder:
            raise ValueError(f"{reading.name} holds another zip file. Unpack it first.")
        names = [x for x in sizes if sizes[x] and not PurePosixPath(x).name.startswith(".")]
        name = names[0] if len(names) == 1 else reading.choose_part(names, "files")
        if reading.part == name:
            reading.part = None
        require_room_for_bytes(reading, sizes[name], ", once unpacked,")
        reading.account.say(f"{reading.name} is a zip file that holds {name!r}.")
        with archive.open(name) as stream:
            suffixes = "".join(x for x in PurePosixPath(name).suffixes[-2:] if x[1:].isalnum())
            member = _copied(stream, folder / f"member{suffixes}", reading)
    # R packs its own files, and a workbook is a zip file too.
    return unpacked(member, folder, reading)


def _copied(stream: IO[bytes], target: Path, reading: Reading) -> Path:
    """Unpack block by block, and stop as soon as there is too much, whatever a header claims."""
    with target.open("xb") as file:
        while block := stream.read(_BLOCK):
            require_room_for_bytes(reading, file.tell() + len(block), ", even the start of it,")
            file.write(block)
    return target
