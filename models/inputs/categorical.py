"""A data frame or array of categories as codes."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from ...datasets.readers import as_pandas
from .dims import CATEGORY, COLUMN, LEVEL, ROW, VARIABLE
from .labels import listed, storable

_MOST_LEVELS = 200
_MOST_FRACTIONS = 20


@dataclass(frozen=True)
class CategoricalTable:
    codes: np.ndarray  # (rows, variables), from 0; -1 where missing
    labels: list[list]  # the levels of each variable
    rows: pd.Index
    variables: pd.Index

    @property
    def levels(self) -> np.ndarray:
        """The number of levels of each variable."""
        return np.array(list(map(len, self.labels)))

    @property
    def coords(self) -> dict[str, Any]:
        pairs = []
        for name, levels in zip(self.variables, self.labels, strict=True):
            pairs += [(name, level) for level in levels]
        return {
            ROW: storable(self.rows),
            COLUMN: storable(self.variables),
            # Users' copies of the model may have this name for the columns.
            VARIABLE: storable(self.variables),
            CATEGORY: [f"{name}={level}" for name, level in pairs],
            LEVEL: [level for _, level in pairs],
        }

    def baseline(self, kind: str) -> np.ndarray:
        """Each category's probability within its variable: equal, or its share of the sample."""
        if not isinstance(kind, str) or kind not in ("uniform", "empirical"):
            raise ValueError(f"`baseline` must be 'uniform' or 'empirical', not {kind!r}.")
        if kind == "uniform":
            return np.repeat(1 / self.levels, self.levels)
        shares = []
        for column, size in zip(self.codes.T, self.levels, strict=True):
            counts = np.bincount(column[column >= 0], minlength=size)
            # A declared level that nobody chose must stay possible.
            smoothed = np.maximum(counts, 0.5)
            shares.append(smoothed / smoothed.sum())
        return np.concatenate(shares)


def as_frame(data: Any) -> pd.DataFrame:
    """A data frame with distinct column names, from a frame or a two-dimensional array."""
    data = as_pandas(data)
    if isinstance(data, xr.DataArray) and data.ndim == 2:
        data = data.to_pandas()
    if not isinstance(data, pd.DataFrame):
        if isinstance(data, list):
            is_table = np.asarray(data, object).ndim == 2
        else:
            is_table = isinstance(data, np.ndarray) and data.ndim == 2
        if not is_table:
            raise ValueError(
                "`frame` must be a data frame or a 2-D array, with a row for each subject and a "
                f"column for each variable, not this {type(data).__name__}."
            )
        if isinstance(data, np.ma.MaskedArray):
            data = data.tolist()
        data = pd.DataFrame(data).infer_objects()
    if data.columns.astype(object).map(str).has_duplicates:
        raise ValueError(
            f"`frame` repeats the columns {listed(data.columns[data.columns.duplicated()])}."
        )
    return data


def prepare_categories(data: ArrayLike) -> CategoricalTable:
    """Check that every column is categorical, and code its levels from 0."""
    frame = as_frame(data)
    if min(frame.shape) < 2:
        raise ValueError(
            f"`frame` needs at least two rows and two variables, but is {frame.shape}."
        )
    codes = np.empty(frame.shape, np.int16)
    labels = []
    for position, (name, column) in enumerate(frame.items()):
        codes[:, position], own = _factorised(name, column)
        labels.append(own)
    if all(len(own) == 1 for own in labels):
        raise ValueError("Every column of `frame` is constant, so there is nothing to model.")
    return CategoricalTable(codes, labels, frame.index, frame.columns)


def _factorised(name: Any, column: pd.Series) -> tuple[np.ndarray, list]:
    """A column's codes and levels. A categorical one keeps its order and its unused levels."""
    try:
        categorical = pd.Categorical(column)
    except TypeError:
        raise ValueError(f"The column {name!r} holds lists or the like, not categories.") from None
    labels = categorical.categories.tolist()
    seen = np.count_nonzero(categorical.codes >= 0)
    if not labels:
        raise ValueError(f"The column {name!r} has no value. Drop it.")
    count = len(labels)
    is_declared = isinstance(column.dtype, pd.CategoricalDtype)
    are_floats = all(isinstance(x, float) for x in labels)
    if are_floats and all(x.is_integer() for x in labels):
        labels = list(map(int, labels))
    elif are_floats and not is_declared and (count > _MOST_FRACTIONS or count == seen > 2):
        raise ValueError(
            f"The column {name!r} looks continuous, with {count} values in {seen} rows. Group it "
            "with pd.qcut, or make it categorical if those are its levels."
        )
    most = np.iinfo(np.int16).max if is_declared else min(max(seen / 2, 10), _MOST_LEVELS)
    if count > most:
        raise ValueError(
            f"The column {name!r} has {count} values in {seen} rows, so it looks like an "
            "identifier or continuous. If it says how many subjects each row stands for, name it "
            "as `counts`. Otherwise drop it, group it, or make it categorical if those are its "
            "levels."
        )
    return categorical.codes, labels
