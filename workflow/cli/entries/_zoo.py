"""The models that the command line knows. To add one, add an entry to its subject's file."""

from .._entry import Entry
from . import _array, _classes, _low_rank, _network, _table

_SUBJECTS = [_network, _array, _low_rank, _table, _classes]

ZOO: dict[str, Entry] = {entry.name: entry for subject in _SUBJECTS for entry in subject.ENTRIES}


def find_entry(text: str) -> Entry:
    """The model that the user named, in any letter case and with - or _."""
    name = text.lower().replace("-", "_")
    if name not in ZOO:
        raise ValueError(f"There is no model {text!r}. They are {', '.join(ZOO)}.")
    return ZOO[name]
