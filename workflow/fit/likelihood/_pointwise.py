"""What an outcome says of its observations, one at a time."""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np
import pymc as pm
import xarray as xr
from pytensor.graph.basic import Variable
from pytensor.graph.traversal import ancestors

# The posterior's attribute that says why the fitted model has no pointwise likelihood.
NO_LIKELIHOOD_ATTRIBUTE = "multiway_no_likelihood"
USE_FOLDS = "Compare such models by refitting them, with pmw.cross_validate."
AtDraws = Callable[[np.ndarray], Iterable[np.ndarray]]


class NoPointwiseLikelihood(ValueError):
    """The observations have no likelihood of their own, though refits can still predict them."""


class Pointwise(NamedTuple):
    """The observations of an outcome, and their log likelihood.

    Attributes
    ----------
    unit
        What an observation is: "pair", "cell" or "row".
    measure
        "density", "probability", or "mixed" if some values have the one and some the other.
    labels
        For each of the data's dimensions, the label of each observation.
    at_draws
        Gives, for each of the chosen pooled draws, the log likelihood of each observation.
    counts
        How many subjects share each observation, unless each is one subject.
    draws
        What has the labels of the chains and draws, unless the posterior has them.
    """

    unit: str
    measure: str
    labels: dict[str, np.ndarray]
    at_draws: AtDraws
    counts: np.ndarray | None = None
    draws: xr.Dataset | None = None


def labels_at(data: xr.DataArray, index: Sequence[np.ndarray]) -> dict[str, np.ndarray]:
    """The labels of these positions along the data's leading dimensions."""
    return {str(dim): data[dim].values[own] for dim, own in zip(data.dims, index, strict=False)}


def below_diagonal(values: np.ndarray) -> np.ndarray:
    """Symmetric matrices with each pair's value once, and NaN elsewhere."""
    return np.where(np.tri(values.shape[-1], k=-1, dtype=bool), values, np.nan)


def why_no_likelihood(model: pm.Model, variables: Sequence[Variable]) -> str | None:
    """Why the density of these variables is not all that the model says of them, if so."""
    parts = {part for rv in variables for part in rv.owner.outputs}
    uses = {rv: rv.owner.inputs for rv in model.basic_RVs if rv not in parts}
    uses |= {potential: [potential] for potential in model.potentials}
    for term, inputs in uses.items():
        if found := parts.intersection(ancestors(inputs, model.basic_RVs)):
            return (
                f"{term.name!r} depends on {min(str(rv.name) for rv in found)!r}, so the "
                f"observations have no likelihood of their own. {USE_FOLDS}"
            )
    return None
