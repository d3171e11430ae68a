"""Reading labels from arrays and frames, and matching one set of labels to another."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ...datasets.readers import as_pandas


def listed(items: Iterable[Any], most: int = 5) -> str:
    """A few items for an error message."""
    items = [item.item() if isinstance(item, np.generic) else item for item in items]
    more = f" and {len(items) - most} more" if len(items) > most else ""
    return ", ".join(map(repr, items[:most])) + more


def is_default(index: pd.Index | None) -> bool:
    """Whether there are no labels, or only the 0, 1, 2, ... that pandas makes up."""
    return index is None or index.equals(pd.RangeIndex(len(index)))


def storable(labels: pd.Index) -> np.ndarray:
    """The labels as an array for NetCDF, with objects such as pd.cut's intervals as text."""
    values = labels.to_numpy()
    return np.array(list(map(str, labels))) if values.dtype == object else values


def numbers(argument: str, data: Any) -> np.ndarray:
    """A float copy, with NaN for masked and missing values."""
    data = as_pandas(data)
    try:
        if isinstance(data, pd.DataFrame | pd.Series) and _has_extension(data):
            # NumPy cannot make a float of pd.NA.
            data = data.astype(object).where(data.notna(), np.nan)
        values = np.ma.asarray(data)
        if values.dtype.kind in "cmM":
            raise TypeError(f"its type is {values.dtype}")
        return np.array(np.ma.filled(values.astype(float), np.nan), order="C")
    except (TypeError, ValueError) as error:
        raise ValueError(
            f"{argument} must be a dense array, data frame or DataArray of real numbers, with NaN "
            f"for missing values, but this {type(data).__name__} is not ({error})."
        ) from None


def _has_extension(data: pd.DataFrame | pd.Series) -> bool:
    return not all(isinstance(dtype, np.dtype) for dtype in pd.DataFrame(data).dtypes)


def axis_labels(data: Any, ndim: int) -> list[pd.Index | None]:
    """The labels along each axis, or None where there are none."""
    if isinstance(data, pd.DataFrame | pd.Series):
        return list(data.axes)
    if isinstance(data, xr.DataArray):
        return [data.indexes.get(dim) for dim in data.dims]
    return [None] * ndim


def require_unique(argument: str, labels: pd.Index) -> None:
    if isinstance(labels, pd.MultiIndex):
        raise ValueError(f"{argument} has a MultiIndex; give each node a single label.")
    if labels.hasnans:
        raise ValueError(f"{argument} has a missing label; give each node one.")
    if labels.has_duplicates:
        repeated = listed(labels[labels.duplicated()].unique())
        raise ValueError(f"{argument} repeats the labels {repeated}; give each node its own.")


def find(wanted: pd.Index, labels: pd.Index) -> np.ndarray:
    """Where each wanted label is, or -1. A CSV header makes 7 into "7", so those match too."""
    wanted = wanted.to_flat_index()
    positions = labels.get_indexer(wanted)
    as_text = labels.astype(str)
    is_absent = positions < 0
    may_be_text = wanted.dtype == object or is_absent.all()
    if is_absent.any() and as_text.is_unique and may_be_text:
        wanted_text = wanted.map(str) if wanted.dtype == object else wanted.astype(str)
        return np.where(is_absent, as_text.get_indexer(wanted_text), positions)
    return positions


class Nodes:
    """The nodes of a network, to which covariates are aligned.

    If the network has no labels, the first labelled covariate supplies them.
    """

    def __init__(self, count: int, labels: pd.Index | None) -> None:
        self.count = count
        self.labels = labels

    def positions(self, argument: str, size: int, labels: pd.Index | None) -> np.ndarray:
        """The position of each node along one axis of a covariate."""
        if labels is not None:
            require_unique(argument, labels)
        if self.labels is not None and labels is not None:
            found = find(self.labels, labels)
            made_up = is_default(labels) or is_default(self.labels)
            if (found >= 0).all() and (size == self.count or not made_up):
                return found
            if not made_up:
                raise ValueError(
                    f"{argument} cannot be aligned with Y: it lacks the labels "
                    f"{listed(self.labels[found < 0])}. Its labels are {listed(labels)}."
                )
        if size != self.count:
            raise ValueError(
                f"{argument} cannot be aligned with Y: it has {size} rows for {self.count} nodes, "
                "and no shared labels. Label both by node, or give one row a node in Y's order."
            )
        if is_default(self.labels) and not is_default(labels):
            self.labels = labels
        return np.arange(size)

    @property
    def index(self) -> pd.Index:
        return pd.RangeIndex(self.count) if self.labels is None else self.labels
