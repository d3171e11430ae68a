"""The text of a file, in whichever encoding it was saved."""

import codecs
import re
from pathlib import Path

from .._reading import Reading

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def as_utf8(path: Path, reading: Reading) -> bytes:
    """The file's text in UTF-8, with one kind of line break."""
    raw = path.read_bytes()
    # Decoding a long file takes as long as parsing it, and most need none.
    if reading.encoding or not raw.isascii() or 0 in raw:
        raw = _decoded(raw, reading).encode()
    return raw.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in raw else raw


def _decoded(raw: bytes, reading: Reading) -> str:
    """A byte order mark outranks `encoding`, which outranks any guess."""
    encoding = next(
        (name for mark, name in _MARKS.items() if raw.startswith(mark)), reading.encoding
    )
    # UTF-16 with no mark shows in its zero bytes, which come first if it is big-endian.
    head = raw[:2000]
    if encoding is None and head.count(0) > len(head) / 4:
        encoding = "utf-16-be" if head[::2].count(0) > head[1::2].count(0) else "utf-16-le"
    if encoding is None and 0 in head:
        raise _not_text(reading)
    try:
        text = raw.decode(encoding or "utf-8")
    except LookupError:
        raise ValueError(f"`encoding` must name one, such as 'cp1252', not {encoding!r}.") from None
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        text = raw.decode("cp1252", "replace")
        if encoding is not None or "\ufffd" in text:
            raise ValueError(
                f"{reading.name}, line {line}, is not {encoding or 'UTF-8'} text. Name its "
                "`encoding`."
            ) from None
        # Accented Latin letters in UTF-8, which Windows-1252 text has no reason to hold.
        if re.search(rb"\xc3[\xa0-\xbf]", raw):
            raise ValueError(
                f"{reading.name} is partly UTF-8, but line {line} is not. Save it in one encoding, "
                "or name its `encoding`."
            ) from None
        example = text[max(error.start - 12, 0) : error.start + 12]
        reading.account.doubt(
            f"{reading.name} is not UTF-8, and is read as Windows-1252, so that line {line} has "
            f"{example!r}. If that is wrong, name its `encoding`."
        )
    if "\0" in text:
        raise _not_text(reading)
    return text


def _not_text(reading: Reading) -> ValueError:
    return ValueError(
        f"{reading.name} is not a text file, nor in a format that its name shows. Give it the "
        "extension of its format, or export it as CSV."
    )
