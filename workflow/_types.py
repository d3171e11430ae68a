"""The types that many of the public functions take."""

from typing import TYPE_CHECKING, TypeAlias

import numpy as np
import xarray as xr

if TYPE_CHECKING:
    from arviz import InferenceData

    # What `pm.sample` returns: a DataTree in PyMC 6, and an InferenceData in PyMC 5.
    Fit: TypeAlias = xr.DataTree | InferenceData
else:
    # ArviZ takes a second to import, which an annotation should not cost.
    Fit = xr.DataTree

Seed: TypeAlias = int | np.random.Generator | None
