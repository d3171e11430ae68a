"""How cross-validation hides entries of the data, and scores their predictions."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import pymc as pm
import xarray as xr

from .._types import Fit
from ._subjects import outcome_of


class HoldOut:
    """Any observed cell can be hidden alone, and is scored by its squared error."""

    entries = "cells"
    dtype: type = float

    def candidates(self, is_seen: np.ndarray, axes: Sequence[pd.Index]) -> np.ndarray:
        """The entries to share out among the folds."""
        return is_seen

    def hidden_with(self, is_held: np.ndarray) -> np.ndarray:
        """These entries, and any that would give them away."""
        return is_held

    def predict(self, idata: Fit, model: pm.Model) -> xr.DataArray | pd.DataFrame:
        """The data with the hidden entries predicted."""
        return outcome_of(idata, model).impute(idata)

    def errors(self, observed: np.ndarray, predicted: np.ndarray) -> np.ndarray:
        return (observed.astype(float) - predicted) ** 2
