"""Held-out counts and forecasts of a last wave, beside simpler ways to predict them."""

import logging
from typing import Any

import numpy as np
import statsmodels.api as sm
import xarray as xr
from harness import is_installed, print_setting, record, script_parser, side_by_side
from scipy import stats

import pymc_multiway as pmw
from pymc_multiway.models.inputs import typical_gap

from .cases import WEEKS, college, fit_with_lame, sheep

FOLDS = 5
RANK = 2
DRIFTING = ["ab", "UV", "beta"]
RANK_OF_WAVES = 1
MOST_SECONDS = 60


def held_out_counts(is_quick: bool) -> None:
    counts, age = sheep()
    Y = counts.to_numpy()
    is_tie = ~np.isnan(Y)
    sweeps, burn_in = (20, 10) if is_quick else (3000, 500)

    def show(model: str, predicted: np.ndarray, log_scores: np.ndarray | None = None) -> None:
        errors = predicted - Y[is_tie]
        record(
            "held_out",
            model=model,
            log_score="" if log_scores is None else float(log_scores.mean()),
            squared=float(np.mean(errors**2)),
            absolute=float(np.mean(np.abs(errors))),
        )

    for rank in (0, RANK):

        def build(ties: np.ndarray, rank: int = rank) -> Any:
            return pmw.models.ame(ties, "poisson", rank, sender=age, receiver=age)

        table = pmw.cross_validate(build, Y, FOLDS, draws=sweeps, tune=burn_in, random_seed=1)
        show(f"ours, rank {rank}", table["predicted"].to_numpy(), table["log_score"].to_numpy())
    fold = table["fold"].to_numpy()

    senders, receivers = np.nonzero(is_tie)
    design = sm.add_constant(np.column_stack([age[senders], age[receivers]]))
    rates = np.empty(fold.size)
    for k in range(FOLDS):
        regression = sm.GLM(Y[is_tie][fold != k], design[fold != k], sm.families.Poisson())
        rates[fold == k] = regression.fit().predict(design[fold == k])
    show("Poisson regression", rates, stats.poisson.logpmf(Y[is_tie], rates))

    for rank in (0, RANK) if is_installed("lame") else ():

        def predict(k: int, rank: int = rank) -> np.ndarray:
            kept = Y.copy()
            kept[senders[fold == k], receivers[fold == k]] = np.nan
            return fit_with_lame("poisson", rank, sweeps, burn_in, Y=kept, node=age).predicted

        by_fold = np.array(side_by_side(predict, range(FOLDS)))
        show(f"lame, rank {rank}", by_fold[fold, senders, receivers])


def last_wave(data: str, Y: xr.DataArray, family: str, is_quick: bool, **dyad: np.ndarray) -> None:
    values = Y.to_numpy()
    truth = values[-1]
    is_tie = ~np.isnan(truth)
    length = {"draws": 20, "tune": 10} if is_quick else {"max_seconds": MOST_SECONDS}

    def show(model: str, mean: np.ndarray, **more: Any) -> None:
        error = float(np.mean((mean - truth)[is_tie] ** 2))
        record(
            "forecasts",
            data=data,
            model=model,
            squared=error,
            **{"covered": "", "ended": ""} | more,
        )

    def fit(name: str, ties: xr.DataArray, later: dict, **options: Any) -> None:
        times = ties[Y.dims[0]].to_numpy()
        steps = [(Y[Y.dims[0]].item(-1) - times[-1]) / typical_gap(times)]
        model = pmw.models.ame(ties, family, RANK_OF_WAVES, **options)
        idata = pmw.sample(model, chains=2, random_seed=1, quiet=True, **length)
        result = pmw.forecast(idata, steps, dyad=later or None).isel(step=0)
        is_covered = (result["lower"] <= truth) & (truth <= result["upper"])
        ended = idata["posterior"].attrs.get("multiway_stopped", "")
        covered = float(is_covered.to_numpy()[is_tie].mean())
        show(name, result["mean"].to_numpy(), covered=covered, ended=ended)

    fit("drifting", Y[:-1], {}, dyad=dyad, dynamic=DRIFTING)
    fit("static", Y[:-1], {}, dyad=dyad)
    with_previous = dyad | {"previous": values[:-2]}
    later = {"previous": values[-2]}
    fit("drifting, with the wave before", Y[1:-1], later, dyad=with_previous, dynamic=DRIFTING)
    show("the wave before, repeated", values[-2])
    show("the mean of all earlier ties", np.full(truth.shape, np.nanmean(values[:-1])))


def main() -> None:
    is_quick = script_parser(__doc__).parse_args().quick
    print_setting()
    logging.getLogger("pymc_multiway").setLevel(logging.ERROR)
    held_out_counts(is_quick)
    ratings, friends, is_same = college()
    ratings, friends = (x.assign_coords(wave=WEEKS) for x in (ratings, friends))
    last_wave("Dutch college, friendly or not", friends, "binary", is_quick, same=is_same)
    last_wave("Dutch college, ratings", ratings, "ordinal", is_quick, same=is_same)
    last_wave("Comtrade, chemicals", pmw.datasets.comtrade()["growth"][0], "normal", is_quick)


if __name__ == "__main__":
    main()
