"""A long data frame as responses cross-classified by factors."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from ...datasets.readers import Account, as_pandas, counted, without_totals
from .dims import COEF, FACTORS, RESPONSES, ROW
from .labels import listed, numbers, storable
from .level_order import ordered_factor

_TAKEN = "chain", "draw", "Y", "Sigma", "cell_mean"
_MOST_CELLS = 10_000_000
_MOST_NUMERIC_LEVELS = 50


@dataclass(frozen=True)
class CrossClassified:
    responses: np.ndarray  # (rows, p)
    cells: tuple[np.ndarray, ...]  # each row's level of each factor
    factors: list[str]
    coords: dict[str, Any]
    account: Account = field(default_factory=Account)

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of the cell means: each factor's levels, then the responses."""
        return *(len(self.coords[name]) for name in self.factors), self.responses.shape[1]

    @property
    def covariance(self) -> np.ndarray:
        """The responses' sample covariance."""
        return np.atleast_2d(np.cov(self.responses.T))


def prepare_table(
    frame: pd.DataFrame, responses: Any, factors: Any, ordered: Sequence[str] = ()
) -> CrossClassified:
    """Check the named columns, drop incomplete rows, and find the cell of each row.

    The model depends on the order of the levels of the `ordered` factors.
    """
    account = Account.carried_by(frame)
    frame = as_pandas(frame)
    if not isinstance(frame, pd.DataFrame):
        raise ValueError(
            f"`frame` must be a pandas or Polars DataFrame, not a {type(frame).__name__}."
        )
    responses = _columns("responses", responses, frame)
    factors = _columns("factors", factors, frame)
    if both := [name for name in factors if name in responses]:
        raise ValueError(f"{listed(both)} cannot be among both `responses` and `factors`.")
    if clashes := [x for x in factors if x in (*RESPONSES, *FACTORS, ROW, COEF, *_TAKEN)]:
        raise ValueError(f"`factors` cannot have a column named {listed(clashes)}; rename it.")
    if not account.lines:
        frame = without_totals(account, "The table", frame)
    complete = frame[[*responses, *factors]].dropna()
    for name in (x for x in factors if str(x) in ordered):
        complete[name] = ordered_factor(str(name), complete[name], account)
    if dropped := len(frame) - len(complete):
        account.doubt(f"{dropped} of {len(frame)} rows have a missing value, and are left out.")
    if len(complete) <= len(responses):
        raise ValueError(f"`frame` has only {len(complete)} complete rows.")

    values = np.column_stack(
        [numbers(f"The response {name!r}", complete[name]) for name in responses]
    )
    _check_responses(values, responses)
    categories = [_levels(name, complete[name]) for name in factors]
    coords = {
        str(name): storable(x.categories) for name, x in zip(factors, categories, strict=True)
    }
    size = math.prod(map(len, coords.values())) * len(responses)
    if size > _MOST_CELLS:
        raise ValueError(
            f"The table has {size:,} cell means, and 1,000 draws of them would take "
            f"{size * 8e-6:,.0f} GB. "
            "Use fewer factors, or merge levels."
        )
    cells = tuple(x.codes.astype(np.int64) for x in categories)
    crossing = " x ".join(f"{len(levels)} ({name})" for name, levels in coords.items())
    rows = counted(len(values), "row")
    account.describe(f"{rows} of {listed(responses, 8)} in a table of {crossing}")
    account.tell()
    all_coords = coords | dict.fromkeys(RESPONSES, (*responses,))
    return CrossClassified(values, cells, list(coords), all_coords, account)


def _columns(argument: str, names: Any, frame: pd.DataFrame) -> list:
    """One name or several as a list, each of which the frame has exactly once."""
    names = list(names) if pd.api.types.is_list_like(names) else [names]
    if unknown := [name for name in names if list(frame.columns).count(name) != 1]:
        raise ValueError(
            f"`{argument}` names {listed(unknown)}, but the columns are "
            f"{listed(frame.columns, 12)}."
        )
    if not names or len(set(names)) < len(names):
        raise ValueError(f"`{argument}` must name one or more columns, each once.")
    return names


def _check_responses(values: np.ndarray, names: list) -> None:
    for name, column in zip(names, values.T, strict=True):
        if np.isinf(column).any():
            raise ValueError(f"The response {name!r} has infinite values; use NaN if missing.")
        if np.ptp(column) <= 1e-13 * np.abs(column).max():
            raise ValueError(f"The response {name!r} is constant, so there is nothing to model.")
    if np.linalg.eigvalsh(np.atleast_2d(np.corrcoef(values.T)))[0] < 1e-10:
        raise ValueError(f"The responses {listed(names)} are collinear. Drop one of them.")


def _levels(name: Any, column: pd.Series) -> pd.Categorical:
    """A factor's levels. A categorical one keeps its order, and unused levels as empty cells."""
    is_declared = isinstance(column.dtype, pd.CategoricalDtype)
    levels = pd.Categorical(column)
    count = column.nunique()
    if count < 2:
        raise ValueError(f"The factor {name!r} has one level, so it explains nothing. Drop it.")
    is_fractional = column.dtype.kind == "f" and (column % 1 != 0).any()
    is_many = count > max(len(column) / 2, 10) or (is_fractional and count > _MOST_NUMERIC_LEVELS)
    if is_many and not is_declared:
        raise ValueError(
            f"The factor {name!r} has {count} values in {len(column)} rows, so it looks "
            "continuous or like an identifier. Group it with pd.cut, or make it categorical if "
            "those are its levels."
        )
    return levels
