"""Families in which each tie confines its own cell of Z to an interval."""

from abc import abstractmethod
from collections.abc import Callable
from functools import lru_cache

import numpy as np
import pytensor
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable
from scipy import stats

from ._family import STRUCTURES, Family, Survey
from ._normal_intervals import log_interval
from ._value_checks import listed_values, observed_values

_MOST_CHECKED = 1000
# Values of Z at which `tie` and `bounds` are compared, beside those around the data's bounds.
_SIZES = np.geomspace(1e-3, 1e3, 200)
# The standard normal errors over which `tie` is averaged, to compare it with `expected`.
_ERRORS = np.linspace(-8, 8, 16000)


class IntervalFamily(Family):
    """A `Family` in which a tie says only that its own cell of Z lies in an interval.

    A subclass sets `name`, `values`, `has_scale` and `moves`, and defines `is_valid`, `tie`,
    `bounds` and `expected`. The library refuses one whose `bounds` or `expected` disagree
    with its `tie`.

    Examples
    --------
    Ratings that are Z rounded to a whole number:

    >>> import numpy as np, pytensor.tensor as pt, pymc_multiway as pmw
    >>> from scipy.stats import norm
    >>> class Rounded(pmw.distributions.IntervalFamily):
    ...     name = "rounded"
    ...     values = "whole numbers"
    ...     has_scale = True
    ...     moves = frozenset()
    ...
    ...     def is_valid(self, ties):
    ...         return ties % 1 == 0
    ...
    ...     def tie(self, latent):
    ...         return pt.floor(latent + 0.5)
    ...
    ...     def bounds(self, ties):
    ...         return ties - 0.5, ties + 0.5
    ...
    ...     def expected(self, mean, deviation):
    ...         return None
    >>> Y = np.random.default_rng(1).normal(3, 2, (20, 20)).round()
    >>> model = pmw.models.ame(Y, Rounded())
    """

    structures = STRUCTURES
    is_latent = True
    has_origin = True
    has_limit = False
    ranked_axes = ()

    @abstractmethod
    def tie(self, latent: TensorVariable) -> TensorVariable:
        """The tie that each value of Z gives, as a PyTensor expression."""

    @abstractmethod
    def bounds(self, ties: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The lower and the upper bound of the Z that give each tie. They may be infinite."""

    def require_informative(self, ties: np.ndarray) -> None:
        values = observed_values(ties)
        if (invalid := values[~self.is_valid(values)]).size:
            raise ValueError(
                f"`Y` must hold {self.values} or NaN for the {self.name} family, but has "
                f"{listed_values(invalid)}."
            )
        if np.ptp(values) == 0:
            raise ValueError("`Y` is constant, so there is nothing to fit.")

    def observe(self, latent: TensorVariable, survey: Survey) -> TensorVariable:
        return self.tie(latent)

    def allows(
        self, ties: TensorVariable, latent: TensorVariable, survey: Survey
    ) -> TensorVariable:
        return (pt.eq(ties, self.tie(latent)) | pt.isnan(ties)).all((-2, -1))

    def constraint(
        self, ties: np.ndarray, limit: np.ndarray | None
    ) -> tuple[np.ndarray, np.ndarray]:
        is_seen = ~np.isnan(ties)
        lower = np.full(ties.shape, -np.inf)
        upper = np.full(ties.shape, np.inf)
        lower[is_seen], upper[is_seen] = self.bounds(ties[is_seen])
        return lower, upper

    def feasible_point(self, ties: np.ndarray) -> np.ndarray:
        lower, upper = self.constraint(ties, None)
        return _inside(lower, upper, (np.nanstd(ties) or 1) if self.has_scale else 0.5)

    def simulate(
        self, latent: np.ndarray, ties: np.ndarray, limit: np.ndarray | None
    ) -> np.ndarray:
        return _tie_function(self)(latent.ravel()).reshape(latent.shape)

    def fill(self, latent: np.ndarray, ties: np.ndarray, limit: np.ndarray | None) -> np.ndarray:
        return self.simulate(latent, ties, limit)

    def log_likelihood(self, ties: np.ndarray, mean: np.ndarray, deviation: float) -> np.ndarray:
        bounds = np.array([(bound - mean) / deviation for bound in self.constraint(ties, None)])
        logs = log_interval(bounds) - np.log(deviation) * (bounds[0] == bounds[1])
        return np.where(np.isnan(ties), np.nan, logs)


def require_true_bounds(family: IntervalFamily, ties: np.ndarray) -> None:
    """Raise unless `bounds`, which the steps keep, describes the model's own `tie`."""
    values = np.unique(observed_values(ties))
    values = values[:: 1 + values.size // _MOST_CHECKED]
    lower, upper = family.constraint(values, None)
    edges = np.concatenate([lower, upper])
    edges = np.unique(edges[np.isfinite(edges)])
    nudge = 1e-7 * (np.abs(edges) + 1e-3)
    probes = [-_SIZES, _SIZES, edges - nudge, edges + nudge, _inside(lower, upper, 0.5)]
    latent = np.concatenate(probes)[:, None]

    gives_tie = _tie_function(family)(latent.ravel())[:, None] == values
    is_within = (lower <= latent) & (latent <= upper)
    is_on_edge = ((latent == lower) | (latent == upper)) & (lower < upper)
    is_wrong = (gives_tie != is_within) & ~is_on_edge
    is_wrong |= ~(lower <= upper)
    if is_wrong.any():
        row, column = np.argwhere(is_wrong)[0]
        raise ValueError(
            f"`tie` and `bounds` of the {family.name} family disagree at Z = {latent[row, 0]:.8g}, "
            f"for the tie {values[column]:g} with bounds {lower[column]:g} and {upper[column]:g}. "
            "The bounds must hold just those Z that give the tie."
        )


def require_true_expectation(family: IntervalFamily, ties: np.ndarray) -> None:
    """Raise unless `expected`, which gives the predictions, is the mean of the model's `tie`."""
    values = np.unique(observed_values(ties))
    if not values.size:
        return
    latent = _inside(*family.constraint(values, None), 0.5)
    deviation = (latent.std() or 0.5) if family.has_scale else 1.0
    means = np.quantile(latent, [0.1, 0.5, 0.9])
    if (stated := family.expected(means, deviation)) is None:
        return
    weights = stats.norm.pdf(_ERRORS)
    for mean, claim in zip(means, stated, strict=True):
        given = _tie_function(family)(mean + deviation * _ERRORS)
        average = np.average(given, weights=weights)
        spread = np.sqrt(np.average((given - average) ** 2, weights=weights))
        if abs(claim - average) > 0.01 * spread + 1e-6 * (1 + abs(average)):
            raise ValueError(
                f"`expected` of the {family.name} family gives {claim:.4g} where Z has mean "
                f"{mean:.4g} and deviation {deviation:.4g}, but its `tie` averages {average:.4g} "
                "there. Correct it, or return None to have predictions simulated."
            )


def _inside(lower: np.ndarray, upper: np.ndarray, margin: float) -> np.ndarray:
    """The middle of each interval, or a point this far from its one finite bound."""
    has_lower = np.isfinite(lower)
    has_upper = np.isfinite(upper)
    low = np.where(has_lower, lower, 0)
    high = np.where(has_upper, upper, 0)
    choices = [low + (high - low) / 2, low + margin, high - margin]
    return np.select([has_lower & has_upper, has_lower, has_upper], choices)


@lru_cache(maxsize=32)
def _tie_function(family: IntervalFamily) -> Callable[[np.ndarray], np.ndarray]:
    """The model's own `tie` for a vector, so that predictions cannot differ from it."""
    latent = pt.dvector("Z")
    return pytensor.function([latent], family.tie(latent).astype("float64"), mode="FAST_COMPILE")
