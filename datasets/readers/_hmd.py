"""A reader for the Human Mortality Database's text files of death rates."""

import codecs
import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

_File = str | os.PathLike[str]
_SEXES = ("female", "male")
_MISSING = {".", "", "na", "nan", "n/a", "#n/a"}
_RANGE = re.compile(r"(\d+)(?:-\d+|[+-])?")


def read_hmd(files: _File | Sequence[_File] | Mapping[str, _File]) -> xr.Dataset:
    """Read the Human Mortality Database's ``Mx_5x5.txt`` files into one array.

    A country's first and last periods may be short, such as 1921-1924. Each counts as its five-year
    period, 1920-1924.

    Parameters
    ----------
    files
        One file for each country. Countries are named by a dict's keys, or else by each file's
        title line.

    Returns
    -------
    xarray.Dataset
        `rate` and `log_rate`, with the dimensions (country, period, sex, age). `log_rate` is NaN
        where the rate is missing or zero. `age` is the first year of each age group, and `year`
        the first of each period.
    """
    if isinstance(files, Mapping):
        read = [(str(name), _read_file(Path(file))[1]) for name, file in files.items()]
    else:
        paths = [files] if isinstance(files, str | os.PathLike) else files
        read = [_read_file(Path(path)) for path in paths]
    names = [name for name, _ in read]
    if not names or len(set(names)) < len(names):
        raise ValueError(f"`files` must hold one file for each country, but holds {names}.")
    cells = pd.concat(dict(read), names=["country"]).rename_axis(columns="sex")
    rate = cells.to_xarray().to_dataarray("sex").sortby(["period", "age"]).sel(country=names)
    rate = rate.transpose("country", "period", "sex", "age")
    years = rate["period"].values
    rate = rate.assign_coords(
        period=[f"{year}-{year + 4}" for year in years], year=("period", years)
    )
    return xr.Dataset({"rate": rate, "log_rate": np.log(rate.where(rate > 0))})


def _decode(path: Path) -> str:
    raw = path.read_bytes()
    is_wide = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        return raw.decode("utf-16" if is_wide else "utf-8-sig")
    except UnicodeDecodeError:
        raise ValueError(f"{path} is not UTF-8 or UTF-16 text. Save it as UTF-8.") from None


def _fields(line: str) -> list[str]:
    """Split a line at its spaces, or at its separator if a spreadsheet has saved the file."""
    separator = next((mark for mark in ";\t" if mark in line.strip()), None)
    if separator is None and line.count(",") >= len(line.split()):
        separator = ","
    return [field.strip().strip('"').strip().lower() for field in line.split(separator)]


def _read_file(path: Path) -> tuple[str, pd.DataFrame]:
    """The country's name, and its rates by (period, age) with a column for each sex."""
    lines = _decode(path).replace("\xa0", " ").splitlines()
    wanted = ("year", "age", *_SEXES)
    start = next((k for k, line in enumerate(lines) if set(wanted) <= set(_fields(line))), None)
    if start is None:
        raise ValueError(f"{path} has no header line with Year, Age, Female and Male.")
    title = next((line for line in lines[:start] if "(period" in line or "(cohort" in line), "")
    if title and "death rates" not in title.lower():
        raise ValueError(f"{path} does not hold death rates: its title is {title!r}.")

    header = _fields(lines[start])
    rows = {}
    for number, line in enumerate(lines[start + 1 :], start + 2):
        fields = _fields(line)
        if not any(fields):
            continue
        try:
            row = dict(zip(header, fields, strict=True))
            year, age = (_first_year(row[name]) for name in ("year", "age"))
            rates = [np.nan if row[sex] in _MISSING else float(row[sex]) for sex in _SEXES]
            if any(rate < 0 or rate == np.inf for rate in rates):
                raise ValueError
        except ValueError:
            raise ValueError(
                f"{path}, line {number}: expected {len(header)} columns such as '1960-1964  1-4  "
                f"0.0012  0.0015', with '.' for a missing rate, but found {' '.join(fields)!r}."
            ) from None
        period = year - year % 5
        if (period, age) in rows:
            raise ValueError(
                f"{path}, line {number}: age {age} appears twice in the five years from {period}. "
                "Use a 5x5 file, with one row for each period and age."
            )
        rows[period, age] = rates
    if not rows:
        raise ValueError(f"{path} has no rows below its header.")
    index = pd.MultiIndex.from_tuples(list(rows), names=["period", "age"])
    name = re.split(r",\s*death rates", title, flags=re.IGNORECASE)[0].strip(' "\t')
    return name or path.stem, pd.DataFrame(list(rows.values()), index, list(_SEXES))


def _first_year(text: str) -> int:
    """The start of a range such as 1960-1964, 1-4 or 110+."""
    if (match := _RANGE.fullmatch(text)) is None:
        raise ValueError(text)
    return int(match[1])
