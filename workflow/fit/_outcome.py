"""The one object that sampling, the analysis and the report ask about a model's data."""

import math
from collections.abc import Callable, Iterator, Sequence
from enum import StrEnum
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
import pymc as pm
import xarray as xr
from pytensor.graph.basic import Variable

from ...custom_steps.graph import ModelGraph, Point
from .. import _compat
from .._types import Fit
from ._chain_fit import LOG_LIKELIHOOD, RECORDED_FIT, ChainFit, chain_log_likelihoods
from ._checked_values import Quantities, some_entries
from ._checks import checks_of_observed
from ._draws import by_chain, with_chain_and_draw
from ._hold_out import HoldOut
from ._record import record_of, stored_record
from ._result import Description, Result
from .likelihood import (
    Pointwise,
    elementwise_likelihood,
    observed_values,
    only_observed,
    why_no_likelihood,
)

# Beyond this many rows, a table of results is not written.
MOST_ROWS = 2_000_000
NEEDS_MULTILINEAR = (
    "This needs a multilinear fit: a mean that is a CP product of free factors and nothing else, "
    "and a variance that has a name or a fixed value."
)
# The attribute that holds the `Kind` of each variable of the posterior.
KIND_ATTRIBUTE = "multiway_kind"
# Pairs of points with the same likelihood.
Twins = Iterator[tuple[Point, Point]]


class Kind(StrEnum):
    """What a variable is to a summary."""

    PARAMETER = "parameter"
    EFFECT = "effect"  # identified, but one for each node or cell, or a repeat of another
    UNIDENTIFIED = "unidentified"  # it can change while the likelihood does not
    LATENT = "latent"  # as large as the data


class Outcome:
    """The data of a model: a network, an array, a table. Each subject has a subclass.

    `outcomes_in` finds them in a model, and `outcome_of` finds the one of a fit. This base class
    stands for data that no subject knows, and refuses what it cannot answer.

    Attributes
    ----------
    model
        The model, if the caller has given one.
    graph, view
        The model's graph, and the data as its steps see them. They are None for an outcome that
        was found in a fit's own record.
    """

    # Whether the data have a mean array, which the group `fitted` then records.
    has_mean: ClassVar[bool] = True
    # Whether that array is as large as the data, and so too large for a summary.
    has_mean_by_cell: ClassVar[bool] = True
    # Whether `chain_fit` needs the model, so that the record must keep it for a saved fit.
    records_chain_fit: ClassVar[bool] = True
    # Beyond this memory, a run that chooses its own length keeps fewer draws.
    most_bytes_of_draws: ClassVar[float] = math.inf
    # What the report suggests beside the predictive checks.
    advice: ClassVar[str] = ""

    def __init__(self, model: pm.Model | None, graph: Any = None, view: Any = None) -> None:
        self.model = model
        self.graph: ModelGraph = graph
        self.view = view

    # Finding it.

    @classmethod
    def views(cls, graph: ModelGraph) -> Sequence[Any]:
        """The model's data of this subject."""
        return []

    @classmethod
    def is_recorded_in(cls, idata: Fit) -> bool:
        """Whether the fit holds a record of this subject."""
        return False

    # Which variables are identified. These ask the whole model, whose priors may be arrays too.

    @classmethod
    def twins(cls, graph: ModelGraph, rng: np.random.Generator) -> Twins:
        """A pair of points for each change of this subject's variables that the data cannot see."""
        return iter(())

    @classmethod
    def kinds(cls, graph: ModelGraph, so_far: dict[Variable, Kind]) -> dict[Variable, Kind]:
        """The kinds that this subject knows better than the general rules do."""
        return {}

    @classmethod
    def guess_kind(cls, name: str, dims: tuple) -> Kind | None:
        """The kind by the builders' own names, which is all that a plain PyMC fit has to go by."""
        return None

    @property
    def unobserved(self) -> Variable | None:
        """The variable that holds the data's latent or missing values."""
        return None

    # Sampling.

    def require_pymc_likelihood(self) -> None:
        """Raise if PyMC's own log likelihood would mean nothing for these data."""

    def watcher(self) -> Callable[..., None] | None:
        """A callback for `pm.sample`, if the record needs values that the trace leaves out."""
        return None

    def keep_watched(self, positions: list[int]) -> None:
        """Forget all but these of the draws that the `watcher` has seen of each chain."""

    def store_watched(self, idata: Fit) -> None:
        """Add to the fit what the `watcher` saw."""

    def dims(self) -> tuple[str, ...]:
        """The names of the data's dimensions."""
        given = self.graph.model.named_vars_to_dims.get(self.view.name)
        return usable_dims(given, tuple(f"mode{k}" for k in range(len(self.view.shape))))

    def fill_record(self, record: xr.Dataset, posterior: xr.Dataset) -> None:
        """Put into the record what the analysis needs of the model and the data."""

    # The verdict.

    @classmethod
    def sampler_problems(cls, idata: Fit) -> list[str]:
        """This subject's reasons not to trust a fit, each with its cure."""
        return []

    def checked_values(self, idata: Fit) -> Quantities:
        """A fixed random sample of the fitted values. A ValueError says why there are none.

        Where no subject knows the data, the effects of single nodes and cells stand for them.
        """
        found: Quantities = {}
        for name, draws in _compat.posterior(idata).data_vars.items():
            if draws.attrs.get(KIND_ATTRIBUTE) == Kind.EFFECT:
                found |= some_entries(str(name), draws)
        return found

    def nuisances(self, parameters: Quantities) -> list[str]:
        """The parameters that may mix slowly with no alarm, if the `checked_values` pass."""
        return []

    def chain_fit(self, idata: Fit) -> ChainFit | None:
        """How well each chain fits the data, if that is known."""
        posterior = with_chain_and_draw(_compat.posterior(idata))
        record = stored_record(idata)
        if self.model is not None:
            values = chain_log_likelihoods(ModelGraph(self.model), posterior)
            return None if values is None else ChainFit(LOG_LIKELIHOOD, values)
        if record is not None and RECORDED_FIT in record:
            values = record[RECORDED_FIT].sel(chain=posterior["chain"]).values
            return ChainFit(LOG_LIKELIHOOD, values)
        stats = _compat.group(idata, "sample_stats")
        if stats is None or "lp" not in stats:
            return None
        by_draw = by_chain(stats["lp"]).values
        return ChainFit("log posterior density", by_draw.reshape(len(by_draw), -1).mean(1))

    # Results.

    def fitted(self, idata: Fit) -> xr.DataArray:
        """The posterior mean of the mean array."""
        return record_of(idata, self.model, needs_mean=True)["fitted"].copy()

    def impute(self, idata: Fit) -> xr.DataArray | pd.DataFrame:
        """The data, with a prediction in each missing cell."""
        raise self._not_an_array(idata)

    def prediction_interval(self, idata: Fit, prob: float) -> xr.Dataset:
        """`impute`, with an interval for each missing cell."""
        raise self._not_an_array(idata)

    def predict_cells(self, idata: Fit, cells: Any, prob: float, noise: bool) -> pd.DataFrame:
        """The mean and an interval of each of the cells with these labels."""
        record_of(idata, self.model, needs_mean=False)
        raise ValueError(f"{NEEDS_MULTILINEAR} For another array, see pmw.prediction_interval.")

    def _not_an_array(self, idata: Fit) -> ValueError:
        # A fit with no record at all gets the advice to pass its model.
        record_of(idata, self.model, needs_mean=False)
        return ValueError(
            "This needs the fit of an array. For a network see pmw.predict_ties, and for a table "
            "pmw.fitted."
        )

    def observed(self, idata: Fit) -> xr.DataArray:
        """The data as the model holds them, with NaN where they are missing."""
        rv = only_observed(self.model)
        return observed_values(self.graph or ModelGraph(self.model), rv)

    def counted_values(self, idata: Fit) -> np.ndarray:
        """The values that the likelihood counts, each once, and NaN in place of the others."""
        return self.observed(idata).values

    def why_no_likelihood(self) -> str | None:
        """Why the model gives these data no pointwise likelihood, if it has their `view`."""
        return None if self.view is None else why_no_likelihood(self.graph.model, [self.view.rv])

    def pointwise(self, idata: Fit) -> Pointwise:
        """The observations, and the log likelihood of each given all the others."""
        rv = only_observed(self.model)
        graph = self.graph or ModelGraph(self.model)
        return elementwise_likelihood(graph, rv, _compat.posterior(idata))

    def log_likelihoods(self, idata: Fit) -> Iterator[np.ndarray]:
        """For each draw, the log likelihood of each cell, if the data have a DIC."""
        raise ValueError(NEEDS_MULTILINEAR)

    def checks(self, idata: Fit, rng: np.random.Generator) -> xr.Dataset | None:
        """Statistics of the data and of replicates, or None if there is nothing to check with."""
        return None if self.model is None else checks_of_observed(idata, self.model, rng)

    def hold_out(self, data: Any) -> HoldOut:
        """How cross-validation hides entries of these data."""
        return HoldOut()

    def describe(self, idata: Fit) -> Description:
        """The data and the model in words, for the top of the report."""
        return Description()

    def results(self, idata: Fit) -> Iterator[Result]:
        """The subject's own tables and plots."""

        def refuse() -> None:
            raise ValueError(
                "They need a fit by pmw.sample of a model with one network, array or table of "
                "data. For any other, use pm.sample_posterior_predictive."
            )

        yield Result("Fitted values", "Plots of what the model has learned.", plot=refuse)

    def in_model(self) -> Self | None:
        """This outcome with its `view`, or None if there is no model that has one."""
        if self.view is not None:
            return self
        if self.model is None:
            return None
        graph = ModelGraph(self.model)
        views = self.views(graph)
        return type(self)(self.model, graph, views[0]) if views else None


def usable_dims(given: tuple | None, default: tuple[str, ...]) -> tuple[str, ...]:
    """The model's own names, if there is a different one for each dimension."""
    if given and None not in given and len(set(given)) == len(given):
        return tuple(given)
    return default
