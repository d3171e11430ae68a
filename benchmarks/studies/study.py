"""A study: a trial that is replicated over some settings, and the tables made of its results."""

import logging
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import pandas as pd
import pymc as pm
import xarray as xr

import pymc_multiway as pmw

SEED = 1
# The column of results that holds the share of a trial's fits which converged.
CONVERGED = "converged"
_SECONDS_A_FIT = 60
Sizes = dict[str, Any]
Tables = dict[str, pd.DataFrame]


@dataclass(frozen=True)
class Study:
    """A trial, the sizes at which it is run, and the tables that are made of its results.

    The sizes are `replicates` and the trial's arguments. Where one is a list, the trial runs at
    each of its values. `quick` and `paper` give only what differs from `default`. `needs` loads
    the data, and raises OSError or ImportError if they are not at hand.
    """

    name: str
    trial: Callable[..., Any]
    tables: Callable[[pd.DataFrame], Tables]
    default: Sizes
    quick: Sizes
    paper: Sizes
    needs: Callable[[], object] = lambda: None

    def sizes(self, size: str) -> Sizes:
        return self.default | getattr(self, size)

    def missing(self) -> str | None:
        """The reason why the study cannot run here, or None if it can."""
        try:
            self.needs()
        except (OSError, ImportError) as error:
            return str(error)
        return None

    def run(self, sizes: Sizes, seed: int = SEED, executor: Any = None) -> pd.DataFrame:
        settings = {name: size for name, size in sizes.items() if isinstance(size, list)}
        fixed = {
            name: size for name, size in sizes.items() if name not in [*settings, "replicates"]
        }
        trial = partial(_quietly, self.trial, **fixed)
        return pmw.simulation_study(
            trial, sizes["replicates"], settings, random_seed=seed, executor=executor
        )


def _quietly(trial: Callable[..., Any], **arguments: Any) -> Any:
    """Run a trial without the notes on its input, which hundreds of fits would repeat."""
    log = logging.getLogger("pymc_multiway")
    level = log.level
    log.setLevel(logging.ERROR)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "PyTensor could not link to a BLAS")
            return trial(**arguments)
    finally:
        log.setLevel(level)


def fit(model: pm.Model, draws: int, tune: int, seed: int, **options: Any) -> xr.DataTree:
    """Sample quietly, by default with one chain."""
    options = {"chains": 1, "quiet": True} | options
    return pmw.sample(model, draws, tune=tune, random_seed=seed, **options)


def fit_two_chains(
    model: pm.Model, draws: int, thin: int | str, seed: int, **options: Any
) -> xr.DataTree:
    """Sample quietly. With `thin` "auto", the chains go on until they converge, or for a minute."""
    limit = {"max_seconds": _SECONDS_A_FIT} if thin == "auto" else {}
    return fit(model, draws, draws // 5, seed, chains=2, cores=1, thin=thin, **limit, **options)


def converged(*fits: xr.DataTree) -> dict[str, float]:
    """The part of a trial's results that says how many of its fits ran until they converged."""
    ends = [idata["posterior"].attrs.get("multiway_stopped") for idata in fits]
    return {CONVERGED: ends.count("converged") / len(ends)}
