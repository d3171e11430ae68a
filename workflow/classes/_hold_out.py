"""How cross-validation hides and scores answers."""

from collections.abc import Iterator

import numpy as np
import pytensor.tensor as pt

from .._types import Fit
from ..fit import HoldOut, Outcome
from ._prediction import _indicators, _memberships
from ._record import ClassDraws


class AnswerHoldOut(HoldOut):
    """Single answers, given the rest of their row. The error is 1 if the likeliest is wrong."""

    entries = "answers"
    dtype = object

    def coded(self, entries: np.ndarray, outcome: Outcome) -> np.ndarray:
        return np.column_stack(list(map(self.coded_like, entries.T, self.values(outcome).T)))

    def errors(self, observed: np.ndarray, predicted: np.ndarray) -> np.ndarray:
        pairs = zip(observed, predicted, strict=True)
        return np.array([a != b and str(a) != str(b) for a, b in pairs], float)

    def values(self, outcome: Outcome) -> np.ndarray:
        codes = outcome.view.codes()
        return np.where(codes < 0, np.nan, codes)

    def hide_in_model(self, outcome: Outcome, is_held: np.ndarray) -> None:
        codes = np.where(is_held, -1, outcome.view.codes())
        self.observe_again(outcome, pt.constant(codes.astype(np.int16)))

    def measure(self, outcome: Outcome) -> str:
        return "probabilities"

    def log_densities(
        self,
        idata: Fit,
        outcome: Outcome,
        truth: np.ndarray,
        is_held: np.ndarray,
        chosen: np.ndarray,
    ) -> Iterator[np.ndarray]:
        draws = ClassDraws(idata, outcome.model)
        indicators = _indicators(draws, outcome.view.codes())
        rows, variables = np.nonzero(is_held)
        categories = draws.categories.starts[variables] + truth[is_held].astype(int)
        every_variable = np.arange(len(draws.variables))
        for k in chosen:
            memberships = _memberships(draws, k, indicators)[rows]
            profiles = draws.profiles(k, every_variable).T[categories]
            yield np.log(np.einsum("ih,ih->i", memberships, profiles))

    def by_observation(self, scores: np.ndarray) -> np.ndarray:
        return np.nansum(scores, 1)[~np.isnan(scores).all(1)]
