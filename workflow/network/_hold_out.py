"""Hiding a network's ties or its nodes' attributes for cross-validation."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import pymc as pm
import xarray as xr

from ...models.inputs import find
from .._types import Fit
from ..fit import HoldOut
from ._attribute_prediction import predict_attributes


class TieHoldOut(HoldOut):
    """The diagonal is no tie, and both directions of an undirected tie are hidden together."""

    entries = "ties"

    def __init__(self, structure: str) -> None:
        self._structure = structure

    def candidates(self, is_seen: np.ndarray, axes: Sequence[pd.Index]) -> np.ndarray:
        if self._structure == "bipartite":
            return is_seen
        columns = find(axes[-2], axes[-1])
        if columns.min() >= 0 and (columns != np.arange(columns.size)).any():
            raise ValueError("`data` must have its rows and its columns in the same order.")
        if self._structure == "directed":
            return is_seen & ~np.eye(columns.size, dtype=bool)
        below = is_seen & np.tri(columns.size, k=-1, dtype=bool)
        if not below.any():
            raise ValueError("`data` must have an undirected network's ties below the diagonal.")
        return below

    def hidden_with(self, is_held: np.ndarray) -> np.ndarray:
        return is_held | is_held.swapaxes(-1, -2) if self._structure == "undirected" else is_held


class AttributeHoldOut(HoldOut):
    """Single attributes of nodes, predicted from the network and the other attributes."""

    entries = "attributes"

    def predict(self, idata: Fit, model: pm.Model) -> xr.DataArray:
        return predict_attributes(idata, model=model)["mean"]
