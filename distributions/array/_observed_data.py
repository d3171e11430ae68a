"""An `ArrayNormal` with holes, as a whole array in the group `observed_data`.

PyMC replicates both `Y_observed` and the whole `Y`, but records data only for the first. ArviZ 1
cannot plot replicates whose dimensions the data lack. PyMC has no hook for that group, so its
reader is wrapped, and gives other models what it always did.
"""

from functools import wraps
from typing import Any

import numpy as np
import pymc as pm
from pymc.backends import arviz as conversion
from pymc.distributions.distribution import PartialObservedRV

from ._array_normal import ArrayNormalRV


def record_whole_arrays() -> None:
    """From now on, `observed_data` also has each such array, with NaN in its holes."""
    if pm.__version__.startswith("5."):
        # ArviZ 0 does without, and PyMC 5 would add the array to the model's observed variables.
        return
    find_observations = conversion.find_observations

    @wraps(find_observations)
    def with_whole_arrays(model: pm.Model) -> dict[str, Any]:
        observations = find_observations(model)
        for rv in model.observed_RVs:
            if not isinstance(rv.owner.op, PartialObservedRV):
                continue
            array, is_missing = rv.owner.inputs
            name = rv.name.removesuffix("_observed")
            if isinstance(array.owner.op, ArrayNormalRV) and name in model.named_vars:
                whole = np.full(is_missing.data.shape, np.nan)
                whole[~is_missing.data] = observations[rv.name]
                observations.setdefault(name, whole)
        return observations

    conversion.find_observations = with_whole_arrays
