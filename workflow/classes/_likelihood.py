"""The likelihood of each subject's answers, with its class summed out."""

import logging
from collections.abc import Iterable, Iterator

import numpy as np
import xarray as xr
from scipy import sparse
from scipy.special import logsumexp

from ...models.inputs.dims import ROW
from ..fit import USE_FOLDS, NoPointwiseLikelihood, Outcome, Pointwise, at_draws
from ._record import ClassDraws

_log = logging.getLogger("pymc_multiway")

# Beyond this, subjects with the same answers are one observation, if that halves their number.
_MOST_SUBJECTS = 10_000


def answer_likelihood(draws: ClassDraws, posterior: xr.Dataset, outcome: Outcome) -> Pointwise:
    """A missing answer is integrated out, and a subject with no answers is no observation."""
    codes = draws.record["codes"].values
    subjects = np.flatnonzero((codes >= 0).any(1))
    are_alike = bool(draws.record.attrs.get("rows_are_alike"))
    if not are_alike:
        _require_weights_by_row(outcome)
    patterns, firsts, pattern_of, counts = np.unique(
        codes[subjects], return_index=True, return_inverse=True, return_counts=True, axis=0
    )
    pattern_of = pattern_of.ravel()
    answers = _indicators(patterns, draws)
    is_grouped = are_alike and subjects.size > max(_MOST_SUBJECTS, 2 * len(patterns))
    if is_grouped:
        _log.warning(
            "The log likelihood has each distinct row once. pmw.compare weighs the rows by their "
            "`count`, but az.loo does not."
        )
    every = np.arange(codes.shape[1])

    def row_weights(chosen: np.ndarray) -> Iterable[np.ndarray]:
        if are_alike:
            return draws.weights[chosen]
        held = posterior.sel({x: draws.record[x] for x in ("chain", "draw") if x in posterior.dims})
        shape = len(codes), draws.weights.shape[1]
        weights = at_draws(outcome.graph, outcome.view.weights, held, chosen)
        return (np.broadcast_to(own, shape)[subjects] for own in weights)

    def values(chosen: np.ndarray) -> Iterator[np.ndarray]:
        for k, weights in zip(chosen, row_weights(chosen), strict=True):
            with np.errstate(divide="ignore"):
                by_class = answers @ np.log(draws.profiles(k, every)).T
                by_class = by_class if are_alike else by_class[pattern_of]
                logs = logsumexp(by_class + np.log(weights), axis=1)
            yield logs[pattern_of] if are_alike and not is_grouped else logs

    labels = {ROW: draws.record[ROW].values[subjects[firsts] if is_grouped else subjects]}
    return Pointwise(
        "row", "probability", labels, values, counts if is_grouped else None, draws.record
    )


def _indicators(codes: np.ndarray, draws: ClassDraws) -> sparse.csr_array:
    """A (row, category) matrix with a 1 for each answer."""
    rows, variables = np.nonzero(codes >= 0)
    categories = codes[rows, variables] + draws.categories.starts[variables]
    shape = len(codes), draws.categories.size
    return sparse.csr_array((np.ones(rows.size), (rows, categories)), shape)


def _require_weights_by_row(outcome: Outcome) -> None:
    """Raise unless each row has a class of its own, on which only its answers depend."""
    view = outcome.view
    if view is None:
        raise ValueError(
            "The rows' classes have a prior or data of their own. Pass the model, as `model`."
        )
    if view.z is None or set(outcome.graph.terms_of([view.z])) != {view.z, view.rv}:
        raise NoPointwiseLikelihood(
            "A row's class is not one categorical variable on which only its answers depend, so "
            f"it cannot be summed out. {USE_FOLDS}"
        )
