"""A model's log score for each observation, and the table that ranks models by them."""

import math
from collections.abc import Hashable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.optimize import minimize
from scipy.special import softmax


@dataclass(frozen=True)
class Scores:
    """The log predictive density of each observation, when the fit has not seen it."""

    method: str
    # What the scores are, in words. Those of two models are comparable only if it is the same.
    basis: str
    pointwise: np.ndarray
    # How many subjects share each observation.
    counts: np.ndarray
    # These come from LOO alone.
    effective_parameters: float = math.nan
    high_k: float = math.nan
    is_reliable: bool = True

    @property
    def total(self) -> float:
        return float(self.counts @ self.pointwise)


def require_one_basis(bases: Mapping[Hashable, str]) -> None:
    (first, basis), *others = bases.items()
    for name, own in others:
        if own != basis:
            raise ValueError(
                f"The likelihoods of {first!r} and {name!r} cannot be compared: the first gives "
                f"{basis}, and the second {own}. Give both the same family and structure, or "
                "compare the errors of pmw.cross_validate."
            )


def score_table(scores: Mapping[Hashable, Scores]) -> pd.DataFrame:
    """The columns of `az.compare`, best first, with the names and the signs of ArviZ 1."""
    require_one_basis({name: own.basis for name, own in scores.items()})
    names = sorted(scores, key=lambda name: -scores[name].total)
    ranked = [scores[name] for name in names]
    counts = ranked[0].counts
    pointwise = np.array([own.pointwise for own in ranked])
    differences = pointwise - pointwise[0]
    columns = {
        "rank": np.arange(len(names)),
        "elpd": pointwise @ counts,
        "p": [own.effective_parameters for own in ranked],
        "elpd_diff": differences @ counts,
        "weight": _stacking_weights(pointwise, counts),
        "se": _standard_errors(pointwise, counts),
        "dse": _standard_errors(differences, counts),
        "warning": [not own.is_reliable for own in ranked],
        "high_k": [own.high_k for own in ranked],
        "method": [own.method for own in ranked],
    }
    return pd.DataFrame(columns, pd.Index(names, name="model", tupleize_cols=False))


def _standard_errors(pointwise: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """Of each row's sum, if the observations are independent."""
    centred = pointwise - np.average(pointwise, axis=1, weights=counts)[:, None]
    return np.sqrt(centred**2 @ counts)


def _stacking_weights(pointwise: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """The mixture of the models that predicts best. ArviZ's takes no counts or K-fold scores."""
    densities = softmax(pointwise, axis=0)
    shares = counts / counts.sum()

    def loss(weights: np.ndarray) -> tuple[float, np.ndarray]:
        mixture = np.maximum(weights @ densities, 1e-100)
        # The second term keeps the weights' sum at 1, with no constraint.
        return weights.sum() - shares @ np.log(mixture), 1 - densities @ (shares / mixture)

    models = len(pointwise)
    start = np.full(models, 1 / models)
    options = {"ftol": 1e-14, "gtol": 1e-9}
    best = minimize(loss, start, jac=True, bounds=[(1e-12, 1)] * models, options=options).x
    return (best / best.sum()).round(9)
