"""The order of levels: as given, as the file declares it, or as their names imply."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import datetime
from itertools import pairwise
from typing import Any

import pandas as pd

from .._account import some
from ._spelling import tidy

_CYCLES = [
    "january february march april may june july august september october november december",
    "monday tuesday wednesday thursday friday saturday sunday",
    "spring summer autumn|fall winter",
]
_SCALES = [
    "none|very_low low|small|mild medium|mid|middle|moderate high|large|severe very_high",
    "never rarely|seldom sometimes often always",
    "strongly_disagree disagree neutral agree strongly_agree",
    "baseline|before|pre during after|post follow_up",
    "first second third fourth fifth sixth seventh eighth ninth tenth",
    "i ii iii iv v vi vii viii ix x xi xii",
]
_DATES = [
    *("%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d/%m/%y", "%m/%d/%y", "%d.%m.%Y", "%d-%m-%Y"),
    *("%m-%d-%Y", "%m/%Y", "%m-%Y", "%b %Y", "%B %Y", "%b-%Y", "%b-%y", "%b%Y", "%Y %b", "%Y-%b"),
    *("%Y %B", "%d %b %Y", "%d %B %Y", "%d-%b-%Y", "%d-%b-%y", "%d%b%Y", "%b %d, %Y", "%B %d, %Y"),
    *("%I%p", "%I %p", "%I:%M%p", "%I:%M %p"),
]
_HOURS = {"minute": 1 / 60, "hour": 1, "day": 24, "week": 168, "month": 730.5, "year": 8766}
_DIGITS = re.compile(r"(\d+)")
_NUMBER = r"-?\d+(?:\.\d+)?"
_BELOW = r"<=?|\u2264|under|below|less than|up to"
_ABOVE = r">=?|\u2265|over|above|more than"


def natural_order(labels: Iterable[str]) -> pd.Index:
    """The distinct labels, sorted so that node2 comes before node10."""

    def key(label: str) -> tuple[list, str]:
        # The pieces are text and digits in turn.
        pieces: list = _DIGITS.split(label)
        pieces[1::2] = map(int, pieces[1::2])
        return pieces, label

    return pd.Index(sorted(set(labels), key=key), dtype=object)


def implied_order(labels: Sequence[str]) -> list[str] | None:
    """The distinct labels in the order that they imply, as months do, or None if they imply none.

    They come in the order of the data, which shows where a year or a week begins.
    """
    rules: list[Callable] = [
        _cyclic_keys,
        _scale_keys,
        _date_keys,
        _century_keys,
        _duration_keys,
        _range_keys,
        _numbered_keys,
    ]
    for rule in rules if len(labels) else []:
        keys = rule([label.casefold() for label in labels])
        if keys is not None and len(set(keys)) == len(labels):
            return [label for _, label in sorted(zip(keys, labels, strict=True))]
    return None


def given_order(column: str, labels: Iterable[str], levels: Mapping | None) -> list[str] | None:
    """The order that `levels` gives this column, which must hold all its labels; or None."""
    by_name = {str(name).casefold(): order for name, order in (levels or {}).items()}
    if column.casefold() not in by_name:
        return None
    order = list(map(tidy, by_name[column.casefold()]))
    if len(set(order)) < len(order):
        raise ValueError(f"`levels` repeats a level of {column!r}.")
    if unknown := sorted(set(labels) - set(order)):
        raise ValueError(f"`levels` for {column!r} lacks {some(unknown)}. List every level.")
    return order


def require_known_levels(levels: Any, columns: Iterable[Any]) -> None:
    """Refuse an order for something that is no column of labels."""
    if not isinstance(levels, Mapping | None):
        raise ValueError("`levels` must be a dict, such as {'dose': ['low', 'high']}.")
    columns = list(map(str, columns))
    known = {name.casefold() for name in columns}
    if unknown := [name for name in levels or {} if str(name).casefold() not in known]:
        raise ValueError(f"`levels` names {some(unknown)}, and can order {some(columns, 12)}.")


def _places(labels: list[str], words: str, least_letters: int) -> list[int] | None:
    """The place of each label among the words, of which it may be the first few letters."""
    places: dict[str, int] = {}
    for place, synonyms in enumerate(words.split()):
        for word in synonyms.split("|"):
            places |= {word[:size]: place for size in [*range(least_letters, len(word)), None]}
    found = [places.get(re.sub(r"[ -]", "_", label.rstrip("."))) for label in labels]
    return None if None in found else found  # type: ignore[return-value]


def _cyclic_keys(labels: list[str]) -> list[int] | None:
    """Months, days or seasons. A run such as Nov, Dec, Jan starts where the run does."""
    for cycle in _CYCLES:
        places = _places(labels, cycle, least_letters=3)
        if places is None:
            continue
        size = len(cycle.split())
        starts = [place for place in places if (place - 1) % size not in places]
        is_turned = places == [(places[0] + k) % size for k in range(len(places))]
        start = places[0] if is_turned else starts[0] if len(starts) == 1 else 0
        return [(place - start) % size for place in places]
    return None


def _scale_keys(labels: list[str]) -> list[int] | None:
    return next(filter(None, (_places(labels, scale, 99) for scale in _SCALES)), None)


def _date_keys(labels: list[str]) -> list | None:
    """Dates, unless day-first and month-first both fit and give different orders."""
    orders = set()
    for pattern in _DATES:
        try:
            dates = [datetime.strptime(label, pattern) for label in labels]
        except ValueError:
            continue
        orders.add(tuple(pd.Series(dates).rank()))
    return list(orders.pop()) if len(orders) == 1 else None


def _century_keys(labels: list[str]) -> list[int] | None:
    """Years of two digits that run from 99 into 00."""
    if not {"99", "00"} <= set(labels) or not all(re.fullmatch(r"\d\d", x) for x in labels):
        return None
    years = sorted(map(int, labels))
    gap, start = max((later - year, later) for year, later in pairwise(years))
    return [(int(label) - start) % 100 for label in labels] if gap > 30 and start < 99 else None


def _duration_keys(labels: list[str]) -> list[float] | None:
    """Times in several units, such as baseline, 6 weeks and month 3."""
    keys = []
    for label in labels:
        number = re.findall(_NUMBER if " -" in f" {label}" else r"\d+(?:\.\d+)?", label)
        unit = re.sub(r"[-\d. _]|s$", "", label)
        if label != "baseline" and (len(number) != 1 or unit not in _HOURS):
            return None
        keys.append(float(number[0]) * _HOURS[unit] if number else 0.0)
    return keys


def _range_keys(labels: list[str]) -> list | None:
    """Numbers and ranges, such as <1, 1-4, (5, 10] and 85+, by their first number."""
    keys = []
    for label in labels:
        found = re.fullmatch(
            rf"(?:({_BELOW}|[(\[]-inf,)|({_ABOVE}))?[ (\[$\u00a3\u20ac]*({_NUMBER})"
            rf"(?: ?(?:[-\u2013,]|to) ?[$\u00a3\u20ac]?(?:{_NUMBER}|inf))?[^\d]*",
            re.sub(r"(?<=\d),(?=\d{3}\b)", "", label) if label[:1] not in "([" else label,
        )
        if found is None:
            return None
        keys.append((float(found[3]), -1 if found[1] else 1 if found[2] else 0))
    # Days and weeks, or grams and kilograms, cannot be ordered by their numbers.
    words = f"{_BELOW}|{_ABOVE}|to|and|or|more|older|inf"
    units = {re.sub(rf"{words}|s\b|[\W\d]", "", label) for label in labels}
    return keys if len(units - {""}) <= 1 else None


def _numbered_keys(labels: list[str]) -> list | None:
    """Labels that differ in a number alone, as visit2 does from visit10, or in a year and one."""
    if len({re.sub(r"\d+(\.\d+)?", "0", label) for label in labels}) > 1:
        return None
    numbers = [re.findall(r"(?:(?<= )-)?\d+(?:\.\d+)?", label) for label in labels]
    varying = [own for own in zip(*numbers, strict=True) if len(set(own)) > 1]
    are_years = [all(re.fullmatch(r"\d{4}", x) for x in own) for own in varying]
    if len(varying) == 2 and are_years == [False, True]:
        varying.reverse()
    elif len(varying) != 1 and not any(are_years[:1]):
        return None
    return [tuple(map(float, key)) for key in zip(*varying, strict=True)]
