"""The likelihood-ratio test between two nested structures of a separable covariance."""

import math
from typing import Any

import numpy as np
from scipy import stats

from ...custom_steps.kernels import modes as kernels
from ...custom_steps.kernels.array import ArrayDesign
from ...models.inputs import Mode
from .estimation import BlockAscent, DivergenceError, free_parameters

Structure = tuple[Mode, ...]

# These covariances are the orbits of groups of matrices, so each is as good a null as any other.
GROUP_KINDS = ("identity", "diagonal", "unstructured")
_SIMULATIONS = 199
# The chi-square is used if the statistic's bias is below this many of its standard deviations.
_MOST_BIAS = 0.05
# A simulated fit stops when a round adds less than this to its log likelihood.
_PRECISION = 1e-4


def is_within(smaller: Structure, larger: Structure) -> bool:
    """Whether every covariance of the first structure is also one of the second."""
    return all(
        own.kind == "identity"
        or other.kind == "unstructured"
        or (own.kind == other.kind and own.rank <= other.rank)
        or (own.kind, other.kind) == ("diagonal", "factor")
        for own, other in zip(smaller, larger, strict=True)
    )


class RatioTests:
    """Tests on one array. They share simulations wherever the null distribution allows."""

    def __init__(
        self, design: ArrayDesign, simulations: int | None, rng: np.random.Generator
    ) -> None:
        self._design = design
        self._cells = math.prod(design.shape)
        self._simulations = simulations
        self._seed = int(rng.integers(2**63))
        self._maxima: dict[tuple[Structure, Structure | None], np.ndarray] = {}

    def parameters(self, structure: Structure) -> int:
        """The modes share one scale, so each has one parameter fewer than it would have alone."""
        return int(1 + self._design.count + sum(map(free_parameters, structure)))

    def test(self, null: BlockAscent, alternative: BlockAscent) -> dict[str, Any]:
        """The statistic, its degrees of freedom and p-value, how that was found, and any doubt."""
        smaller = tuple(null.modes)
        larger = tuple(alternative.modes)
        statistic = 2 * (alternative.log_likelihood - null.log_likelihood)
        df = self.parameters(larger) - self.parameters(smaller)
        if statistic < -0.01:
            return {"df": df, "note": "The larger structure reached only a local maximum."}
        statistic = max(statistic, 0)
        found = {"statistic": statistic, "df": df}
        doubt = self._why_no_chi_square(smaller, larger, df)
        count = self._simulations
        if count is None:
            count = _SIMULATIONS if doubt else 0
        if count == 0:
            p_value = stats.chi2.sf(statistic, df)
            return found | {"p_value": p_value, "method": "chi-square", "note": doubt}

        simulated = 2 * (self._simulate(larger, null, count) - self._simulate(smaller, null, count))
        simulated = np.maximum(simulated[~np.isnan(simulated)], 0)
        note = ""
        if lost := count - simulated.size:
            note = f"The MLE does not exist for {lost} of {count} simulated arrays."
        if lost > count / 10:
            return found | {"note": note}
        p_value = (1 + (simulated >= statistic).sum()) / (1 + simulated.size)
        method = "Monte Carlo" if self._is_pivotal(smaller) else "bootstrap"
        return found | {"p_value": p_value, "method": method, "note": note}

    def _why_no_chi_square(self, smaller: Structure, larger: Structure, df: int) -> str:
        pairs = zip(smaller, larger, strict=True)
        if any(other.kind == "factor" and own != other for own, other in pairs):
            return "The chi-square does not hold for a number of factors."
        # The statistic's mean exceeds df by a share of at most about parameters / cells.
        if math.sqrt(df / 2) * self.parameters(larger) / self._cells > _MOST_BIAS:
            return "The array is too small for the chi-square, whose p-value is too low."
        return ""

    def _is_pivotal(self, null: Structure) -> bool:
        """Whether the statistic has one distribution under all the covariances of the null."""
        kinds = {mode.kind for mode in null}
        return kinds <= (set(GROUP_KINDS) if self._design.count == 0 else {"identity"})

    def _simulate(self, structure: Structure, null: BlockAscent, count: int) -> np.ndarray:
        """The structure's greatest log likelihood for each of `count` arrays from the null."""
        is_pivotal = self._is_pivotal(tuple(null.modes))
        key = structure, None if is_pivotal else tuple(null.modes)
        if key not in self._maxima:
            roots = [None if is_pivotal else _root(x) for x in null.covariances]
            # Every structure must see the same arrays, so each starts from the same seed. The
            # statistic depends on neither the mean's coefficients nor the scale.
            rng = np.random.default_rng(self._seed)
            noise = (rng.standard_normal(self._design.shape) for _ in range(count))
            maxima = [self._maximum(kernels.tucker(roots, values), structure) for values in noise]
            self._maxima[key] = np.array(maxima)
        return self._maxima[key]

    def _maximum(self, values: np.ndarray, structure: Structure) -> float:
        ascent = BlockAscent(values, structure, self._design)
        try:
            return ascent.run(gain=_PRECISION / self._cells).log_likelihood
        except DivergenceError:
            return math.nan


def _root(covariance: np.ndarray | None) -> np.ndarray | None:
    """The operator that gives white noise this covariance."""
    if covariance is None:
        return None
    return np.sqrt(covariance) if covariance.ndim == 1 else kernels.lower_root(covariance)
