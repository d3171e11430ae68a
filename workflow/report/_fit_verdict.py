"""Whether a model fits its data, from predictive checks and with an allowance for their number."""

from dataclasses import dataclass

import numpy as np
import xarray as xr
from scipy import stats

# The chance that a model that is right fails any of its checks is at most about this.
LEVEL = 0.05
_FEWEST_REPLICATES = 20


@dataclass(frozen=True)
class Check:
    """One statistic of the data, beside the central 95% of its replicates."""

    name: str
    observed: float
    lower: float
    upper: float
    p_value: float
    # The p-value below which it fails, which is Bonferroni's share of the `LEVEL`.
    limit: float

    @property
    def side(self) -> str | None:
        """Where the data's value lies, if it is outside the interval."""
        if self.observed > self.upper and not _is_tie(self.observed, self.upper):
            return "above"
        if self.observed < self.lower and not _is_tie(self.observed, self.lower):
            return "below"
        return None

    @property
    def fails(self) -> bool:
        return self.side is not None and self.p_value < self.limit


@dataclass(frozen=True)
class FitVerdict:
    """The checks, and the statistics behind them with each listed once."""

    checks: list[Check]
    statistics: xr.Dataset

    @property
    def failed(self) -> list[Check]:
        return [check for check in self.checks if check.fails]

    @property
    def borderline(self) -> list[Check]:
        """Those outside their intervals by no more than chance allows among so many."""
        return [check for check in self.checks if check.side and not check.fails]

    @property
    def has_enough_replicates(self) -> bool:
        return self.statistics.sizes["replicate"] >= _FEWEST_REPLICATES


def fit_verdict(statistics: xr.Dataset) -> FitVerdict:
    """Judge what `predictive_checks` returns."""
    observed = statistics["observed"].values
    replicated = statistics["replicated"].transpose("statistic", ...).values
    kept = _distinct(observed, replicated)
    checks = []
    for k in kept:
        values = replicated[k][np.isfinite(replicated[k])]
        lower, upper = np.quantile(values, [LEVEL / 2, 1 - LEVEL / 2])
        name = str(statistics["statistic"].values[k]).replace("_", " ").strip()
        p_value = _p_value(observed[k], values)
        checks.append(Check(name, observed[k], lower, upper, p_value, LEVEL / len(kept)))
    return FitVerdict(checks, statistics.isel(statistic=kept))


def _distinct(observed: np.ndarray, replicated: np.ndarray) -> list[int]:
    """The statistics that are defined, and that do not repeat an earlier one as symmetry may."""
    rows = np.column_stack([observed, replicated])
    kept: list[int] = []
    for k in np.flatnonzero(np.isfinite(observed) & np.isfinite(replicated).any(1)):
        if not any(_is_tie(rows[k], rows[earlier]).all() for earlier in kept):
            kept.append(int(k))
    return kept


def _is_tie(first: np.ndarray | float, second: np.ndarray | float) -> np.ndarray:
    return np.isclose(first, second, rtol=1e-9, atol=0, equal_nan=True)


def _p_value(observed: float, replicated: np.ndarray) -> float:
    """Twice the chance of a replicate at least as far out as the data, on the data's side."""
    middle = np.median(replicated)
    sign = 1 if observed >= middle else -1
    gap = sign * (observed - middle)
    gaps = sign * (replicated - middle)
    as_far = np.count_nonzero((gaps >= gap) | _is_tie(replicated, observed))
    by_rank = min(2 * (as_far + 1) / (replicated.size + 1), 1)
    if as_far:
        return by_rank
    # Ranks cannot tell how far beyond every replicate the data lie, so that tail is extended.
    scale = np.quantile(gaps, 0.95) / stats.norm.ppf(0.95)
    by_tail = 2 * stats.t.sf(gap / scale, max(replicated.size // 4, 1)) if scale > 0 else 0
    return float(min(by_rank, by_tail))
