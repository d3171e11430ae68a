"""Tables from workbooks, Arrow's formats and statistical packages."""

from collections import Counter
from pathlib import Path
from typing import Any

import pandas as pd

from .._account import some
from .._reading import Reading
from ..cells import VALUE_CODES, Grid, tidy
from ._rectangle import rectangle, without_empty_columns
from ._unpacking import require_room_for_bytes

_READSTAT = {
    ".dta": "read_dta",
    ".sav": "read_sav",
    ".zsav": "read_sav",
    ".por": "read_por",
    ".sas7bdat": "read_sas7bdat",
    ".xpt": "read_xport",
}


def workbook_grid(path: Path, reading: Reading) -> Grid:
    """The cells of one sheet."""
    sheets = pd.read_excel(
        path, sheet_name=None, header=None, dtype=object, keep_default_na=False, engine="calamine"
    )
    filled = [name for name, sheet in sheets.items() if not sheet.empty]
    sheet = sheets[reading.choose_part(filled, "sheets")]
    return without_empty_columns(rectangle(enumerate(sheet.to_numpy().tolist(), 1), "", reading))


def parquet_frame(path: Path, reading: Reading) -> pd.DataFrame:
    from pyarrow import parquet

    metadata = parquet.read_metadata(path)
    # Parquet packs its columns, so the size of the file says little.
    require_room_for_bytes(reading, metadata.num_rows * metadata.num_columns, ", once unpacked,")
    return pd.read_parquet(path)


def labelled_frame(path: Path, reading: Reading) -> pd.DataFrame:
    """A file of Stata, SPSS or SAS, with its value labels and declared missing codes."""
    import pyreadstat

    suffix = path.suffix.lower()
    read = getattr(pyreadstat, _READSTAT[suffix])
    options: dict[str, Any] = {}
    if reading.encoding and suffix != ".por":
        options["encoding"] = reading.encoding
    if suffix in (".sav", ".zsav"):
        _, declared = read(str(path), metadataonly=True, user_missing=True, **options)
        cells = (declared.number_rows or 0) * declared.number_columns
        require_room_for_bytes(reading, cells, ", once unpacked,")
        if declared.missing_ranges:
            columns = some(declared.missing_ranges)
            reading.account.say(f"The codes that it declares missing in {columns} are missing.")
    frame, metadata = read(str(path), **options)
    labels = metadata.variable_value_labels
    if suffix == ".sas7bdat":
        labels = _sas_labels(path, metadata.variable_to_label, reading)
    return _with_labels(frame, labels, reading)


def _sas_labels(path: Path, formats: dict[str, str], reading: Reading) -> dict[str, dict]:
    """SAS keeps value labels in a catalogue beside the data."""
    import pyreadstat

    for catalogue in (path.with_suffix(".sas7bcat"), path.with_name("formats.sas7bcat")):
        if catalogue.is_file():
            reading.account.say(f"Its value labels are from {catalogue.name}.")
            known = pyreadstat.read_sas7bcat(str(catalogue))[1].value_labels
            return {column: known[name] for column, name in formats.items() if name in known}
    return {}


def _with_labels(frame: pd.DataFrame, labels: dict[str, dict], reading: Reading) -> pd.DataFrame:
    """Put labels in place of codes, in the order of the codes, where every value has one."""
    codes = {}
    partly_labelled = []
    for name, own in labels.items():
        values = sorted(value for value in frame[name].dropna().unique() if value != "")
        if not set(values) <= set(own):
            partly_labelled.append(name)
            continue
        uses = Counter(tidy(own[value]) for value in values)
        words = [tidy(own[value]) for value in values]
        # Two codes with one label are still two answers.
        words = [
            word if word and uses[word] == 1 else f"{word} ({tidy(value)})".strip()
            for word, value in zip(words, values, strict=True)
        ]
        places = pd.Index(values).get_indexer(frame[name])
        frame[name] = pd.Categorical.from_codes(places, words, ordered=True)
        if not any(isinstance(value, str) for value in values):
            codes[name] = dict(zip(words, map(float, values), strict=True))
    if codes:
        reading.account.say(f"Value labels stand for the codes of {some(codes)}.")
    if partly_labelled:
        reading.account.say(
            f"The codes of {some(partly_labelled)} are kept, since only some of them have labels."
        )
    frame.attrs[VALUE_CODES] = codes
    return frame
