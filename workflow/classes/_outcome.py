"""A table of categories with latent classes as an outcome."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from pytensor.graph.basic import Variable

from ...custom_steps.classes import SMALL_SLAB
from ...custom_steps.graph import ModelGraph, strip_alias
from ...custom_steps.views import LatentClasses, latent_classes
from ...models.inputs.dims import CLASS, ROW, STICK
from .. import _compat
from .._types import Fit
from ..fit import (
    ChainFit,
    Description,
    HoldOut,
    Kind,
    Outcome,
    Pointwise,
    Quantities,
    Result,
    local_name,
    to_type,
)
from ._checked_pairs import checked_pairs, classes_fit
from ._checks import class_checks
from ._description import describe_classes
from ._hold_out import AnswerHoldOut
from ._likelihood import answer_likelihood
from ._prediction import most_probable_answers
from ._record import GROUP, ClassDraws, ClassRecorder

_BY_CLASS = {"V", "weights", "slab", "tau", "active", "probabilities", "class_size"}
# These describe the partition of the rows, and very different partitions give the same table.
_NUISANCES = {"alpha", "occupied_classes", "largest_class", "active_per_row"}


class ClassesOutcome(Outcome):
    """The answers of a `ProductMultinomial`. Its record is a group of its own."""

    has_mean = False
    has_mean_by_cell = False
    view: LatentClasses

    @classmethod
    def views(cls, graph: ModelGraph) -> list[LatentClasses]:
        return latent_classes(graph)

    @classmethod
    def is_recorded_in(cls, idata: Fit) -> bool:
        return _compat.group(idata, GROUP) is not None

    @classmethod
    def kinds(cls, graph: ModelGraph, so_far: dict[Variable, Kind]) -> dict[Variable, Kind]:
        """Classes can change their labels. A large table's probabilities are stored sparsely."""
        model = graph.model
        kinds = {}
        for view in latent_classes(graph):
            is_large = view.classes * view.categories.size > SMALL_SLAB
            for x in model.free_RVs + model.deterministics:
                dims = model.named_vars_to_dims.get(x.name, ())
                if CLASS in dims or STICK in dims:
                    kinds[x] = Kind.UNIDENTIFIED
                if strip_alias(x) in (view.V, view.tau, view.weights):
                    kinds[x] = Kind.UNIDENTIFIED
                if strip_alias(x) in (view.slab, view.active, view.probabilities, view.z):
                    kinds[x] = Kind.LATENT if is_large or x is view.z else Kind.UNIDENTIFIED
        return kinds

    @classmethod
    def guess_kind(cls, name: str, dims: tuple) -> Kind | None:
        if name in _BY_CLASS and (CLASS in dims or STICK in dims):
            return Kind.UNIDENTIFIED
        return Kind.LATENT if name == "z" and ROW in dims else None

    def watcher(self) -> ClassRecorder | None:
        if self.view is not latent_classes(self.graph)[0]:
            # A fit has room for one such record.
            return None
        self._recorder = ClassRecorder(self.graph, self.view)
        return self._recorder

    def keep_watched(self, positions: list[int]) -> None:
        self._recorder.keep(positions)

    def store_watched(self, idata: Fit) -> None:
        _compat.add_group(idata, GROUP, self._recorder.dataset(_compat.posterior(idata)))

    @classmethod
    def sampler_problems(cls, idata: Fit) -> list[str]:
        record = _compat.group(idata, GROUP)
        if record is None or not record.attrs["is_truncated"]:
            return []
        if (used := float((record["last_class_share"] > 0).mean())) <= 0.1:
            return []
        return [
            f"The truncation binds: the last of {record.sizes[CLASS]} classes is in use in "
            f"{used:.0%} of the draws. Build the model with "
            f"{to_type('classes', 2 * record.sizes[CLASS])}."
        ]

    def checked_values(self, idata: Fit) -> Quantities:
        return checked_pairs(ClassDraws(idata, self.model))

    def nuisances(self, parameters: Quantities) -> list[str]:
        return [label for label in parameters if local_name(label) in _NUISANCES]

    def chain_fit(self, idata: Fit) -> ChainFit:
        return classes_fit(ClassDraws(idata, self.model))

    def fitted(self, idata: Fit) -> xr.DataArray:
        raise ValueError(
            "Categories have no mean. See pmw.marginal_table and pmw.predict_variable."
        )

    def impute(self, idata: Fit) -> pd.DataFrame:
        return most_probable_answers(idata, self.model)

    def observed(self, idata: Fit) -> xr.DataArray:
        codes = ClassDraws(idata, self.model).record["codes"]
        return codes.astype(float).where(codes >= 0)

    def pointwise(self, idata: Fit) -> Pointwise:
        return answer_likelihood(ClassDraws(idata, self.model), _compat.posterior(idata), self)

    def checks(self, idata: Fit, rng: np.random.Generator) -> xr.Dataset | None:
        return class_checks(ClassDraws(idata, self.model), rng)

    def hold_out(self, data: Any) -> HoldOut:
        return AnswerHoldOut()

    def describe(self, idata: Fit) -> Description:
        return describe_classes(idata, self)

    def results(self, idata: Fit) -> Iterator[Result]:
        # Here, so that sampling does not wait for Matplotlib's import.
        from ._results import class_results

        return class_results(idata, self.model, ClassDraws(idata, self.model).record)
