"""Comparing one chain of ours with those of peers: speed, and posterior means."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import arviz as az
import numpy as np
import pandas as pd
import pymc as pm
import xarray as xr
from scipy import stats

import pymc_multiway as pmw

from .recording import figure, judge, record

OURS = "pymc-multiway"
# A smaller ESS is only a rough guide.
SMALL_ESS = 100
# With a smaller ESS, a standard error is too rough to compare means by.
LEAST_ESS = 20


class Chain:
    """A sampler's draws, with a column a quantity, and its sweeps and seconds after burn-in."""

    def __init__(self, sampler: str, draws: pd.DataFrame, sweeps: int, seconds: float) -> None:
        self.sampler = sampler
        self.draws = draws
        self.sweeps = sweeps
        self.seconds = seconds

    def _diagnostic(self, function: Callable[..., Any]) -> pd.Series:
        values = xr.Dataset({"x": (("chain", "draw", "quantity"), self.draws.to_numpy()[None])})
        return pd.Series(function(values)["x"].values, self.draws.columns)

    @cached_property
    def ess(self) -> pd.Series:
        """Bulk ESS, which is 1 for a quantity that never moved."""
        return self._diagnostic(az.ess).where(self.draws.nunique() > 1, 1)

    @cached_property
    def standard_error(self) -> pd.Series:
        return self._diagnostic(az.mcse)

    @property
    def rate(self) -> float:
        """The smallest ESS a second."""
        return float(self.ess.min() / self.seconds)


def columns(idata: xr.DataTree, names: Sequence[str]) -> pd.DataFrame:
    """The first chain, with a column for each entry of the variables."""
    entries = {}
    for name in names:
        draws = idata["posterior"][name].values[0]
        for index in np.ndindex(draws.shape[1:]):
            label = f"{name}{list(index)}" if index else name
            entries[label] = draws[:, *index]
    return pd.DataFrame(entries)


def our_chain(
    model: pm.Model,
    quantities: Callable[[xr.DataTree], pd.DataFrame],
    draws: int,
    tune: int,
    *,
    sampler: str = OURS,
    thin: int = 1,
    random_seed: int = 1,
    **options: Any,
) -> Chain:
    """Sample one chain, and share its time between burn-in and draws by their numbers."""
    idata = pmw.sample(
        model, draws, tune=tune, thin=thin, chains=1, random_seed=random_seed, quiet=True, **options
    )
    seconds = idata["posterior"].attrs["sampling_time"] * draws / (draws + tune)
    return Chain(sampler, quantities(idata), draws * thin, seconds)


def agreement(ours: Chain, peer: Chain) -> str:
    """Say if means differ by more than right samplers' would once in 1,000 comparisons."""
    ess = np.minimum(ours.ess, peer.ess)
    usable = ess.index[ess >= LEAST_ESS]
    if usable.empty:
        return "too short to tell"
    gap = (ours.draws.mean() - peer.draws.mean())[usable].abs()
    z = gap / np.hypot(ours.standard_error, peer.standard_error)[usable]
    # The test is two-sided, with Bonferroni's correction for the number of quantities.
    critical = stats.t.isf(0.001 / 2 / len(usable), ess[usable])
    excess = z / critical
    scope = f"({len(usable)} of {len(ess)} compared)"
    if excess.max() <= 1:
        return f"agree {scope}, within {(gap / ours.draws.std()).max():.2f} sd"
    worst = excess.idxmax()
    peer_mean = figure(float(peer.draws[worst].mean()))
    our_mean = figure(float(ours.draws[worst].mean()))
    return (
        f"**{(excess > 1).sum()} differ** {scope}: "
        f"`{worst}` is {peer_mean}, and ours {our_mean} ({z[worst]:.0f} standard errors)"
    )


def describe(job: str, chain: Chain, means: str = "") -> None:
    """Record a chain's row of the page. `means` says how it agrees with ours."""
    record(
        "chains",
        job=job,
        sampler=chain.sampler,
        sweeps=chain.sweeps,
        seconds=float(chain.seconds),
        ess=float(chain.ess.min()),
        is_small=bool(chain.ess.min() < SMALL_ESS),
        rate=chain.rate,
        means=means,
    )


def compare(job: str, ours: Chain, peers: Sequence[Chain], **target: float) -> bool:
    """Judge the smallest ESS a second against that of the fastest peer, if there is one."""
    describe(job, ours)
    for peer in peers:
        describe(job, peer, agreement(ours, peer))
    if not peers:
        return True
    best = max(peers, key=lambda peer: peer.rate)
    caveat = ", ".join(
        f"{chain.sampler}'s ESS is only {chain.ess.min():.0f}"
        for chain in (ours, best)
        if chain.ess.min() < SMALL_ESS
    )
    what = f"{job}: ESS a second over {best.sampler}'s"
    return judge(what, ours.rate / best.rate, caveat=caveat, **target)
