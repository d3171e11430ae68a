"""Fosdick (2013), chapter 2: separable factor analysis of death rates."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike
from scipy import stats

import pymc_multiway as pmw

from .study import Study, Tables, fit
from .tables import beside, listed_means, listing, mean

CHILE = "Chile"
TAIWAN = "China, Taiwan Province of China"
# The thesis does not list its 40 populations. These are countries of its database.
COUNTRIES = [
    "Australia", "Austria", "Belarus", "Belgium", "Bulgaria", "Canada", CHILE, TAIWAN, "Czechia",
    "Denmark", "Estonia", "Finland", "France", "Germany", "Hungary", "Iceland", "Ireland", "Israel",
    "Italy", "Japan", "Latvia", "Lithuania", "Luxembourg", "Netherlands", "New Zealand", "Norway",
    "Poland", "Portugal", "Russian Federation", "Slovakia", "Slovenia", "Spain", "Sweden",
    "Switzerland", "Ukraine", "United Kingdom", "United States of America",
]  # fmt: skip
MODES = ["country", "period", "sex", "age"]
RANKS = (9, 4, 2, 10)
COVARIANCES: dict[str, Any] = {
    "independent": {},
    "time only": {"period": "unstructured"},
    "separable factors": RANKS,
}
TABLE_2_1 = {
    (0, 0, 0, 0): ["21,852", "14,482", 702, "27,883"],
    (1, 1, 2, 1): ["9,526", "5,853", 0, "14,451"],
    (2, 2, 2, 2): ["4,425", "1,722", 0, "6,374"],
    (3, 3, 2, 3): ["2,776", 716, 0, "3,762"],
    (4, 4, 2, 4): ["1,946", 17, 0, "2,422"],
    (5, 4, 2, 5): ["1,556", 14, 0, "1,833"],
    (6, 4, 2, 6): ["1,287", 10, 0, "1,340"],
    (7, 4, 2, 7): ["1,040", 8, 0, 967],
    (8, 4, 2, 8): [892, 5, 0, 540],
    (9, 4, 2, 9): [762, 8, 0, 363],
    (9, 4, 2, 10): [737, 8, 0, 257],
}


def death_rates(countries: ArrayLike = COUNTRIES) -> xr.DataArray:
    """Log rates in the nine periods from 1960."""
    return pmw.datasets.un_mortality()["log_rate"].sel(country=countries).isel(period=slice(2, 11))


def _complete_rates() -> xr.DataArray:
    return death_rates().drop_sel(country=[CHILE, TAIWAN])


def residuals(random_seed: int) -> dict[str, float]:
    """The fit of the mean model, and the correlations that its residuals have in each mode."""
    rates = _complete_rates()
    errors = rates - pmw.separable_factor_mle(rates, {}, mean=pmw.models.mortality_mean()).fitted
    row = {"r2": float(1 - errors.var() / rates.var())}
    for mode in ("country", "period", "age"):
        columns = errors.transpose(mode, ...).values.reshape(rates.sizes[mode], -1)
        matrix = np.corrcoef(columns)
        limit = stats.norm.isf(0.05) / columns.shape[1] ** 0.5
        row[mode] = (matrix[np.triu_indices(len(matrix), 1)] > limit).mean()
        if mode == "period":
            row |= {f"lag {lag}": matrix.diagonal(lag).mean() for lag in (1, 2, 3, 5)}
    return row


def residual_tables(results: pd.DataFrame) -> Tables:
    rows = {
        "R² of the mean model": ("r2", 0.995),
        "share of correlations above the null's 95th percentile, countries": ("country", 0.59),
        "the same, periods": ("period", 0.61),
        "the same, ages": ("age", 0.98),
        "mean correlation of periods at lag 1": ("lag 1", 0.79),
        "at lag 2": ("lag 2", 0.54),
        "at lag 3": ("lag 3", 0.26),
        "at lag 5": ("lag 5", "negative"),
    }
    cells = {
        name: (f"{results[column].item():.3f}", paper) for name, (column, paper) in rows.items()
    }
    return {"residuals": listing(cells)}


def rank_tests(random_seed: int, country_step: int) -> list[dict]:
    """The statistics of each round of likelihood-ratio tests, and their critical values."""
    rates = _complete_rates()[::country_step]
    table = pmw.select_ranks(rates, mean=pmw.models.mortality_mean(), bonferroni=False)
    rows = [
        {"ranks": ", ".join(map(str, ranks))} | dict(statistics)
        for ranks, statistics in table["statistic"].iterrows()
    ]
    return [*rows, {"ranks": "critical value"} | dict(table["critical"].iloc[0])]


def rank_tables(results: pd.DataFrame) -> Tables:
    paper = {", ".join(map(str, ranks)): row for ranks, row in TABLE_2_1.items()}
    thesis = pd.DataFrame(paper | {"critical value": [805, 62, 8, 316]}, MODES).T
    ours = results.set_index("ranks")[MODES].map("{:,.0f}".format)
    thesis = thesis.map("**{}**".format).rename_axis("ranks")
    # On each side, the last row holds the critical values and the others are the rounds.
    rounds = [side.iloc[:-1].reset_index().rename(index=lambda k: k + 1) for side in (ours, thesis)]
    table = pd.concat(rounds, axis=1).rename_axis("round")
    table.loc["critical value"] = ["", *ours.iloc[-1], "", *thesis.iloc[-1]]
    return {"table_2_1": table}


def predict(
    rates: xr.DataArray,
    is_held: np.ndarray,
    ranks: Any,
    draws: int,
    tune: int,
    seed: int,
    formula: str | None = None,
    **options: Any,
) -> tuple[xr.DataTree, float]:
    """Fit without the held cells, and return the fit and its mean squared error in them."""
    formula = formula or pmw.models.mortality_mean()
    model = pmw.models.separable_factor(rates.where(~is_held), ranks, mean=formula)
    idata = fit(model, draws, tune, seed, **options)
    return idata, ((pmw.impute(idata) - rates).values[is_held] ** 2).mean()


def a_quarter(rates: xr.DataArray, seed: int) -> np.ndarray:
    """A mask that holds out each cell with probability 1/4."""
    return np.random.default_rng(seed).random(rates.shape) < 0.25


def holdout(random_seed: int, draws: int, tune: int) -> dict[str, float]:
    """The error of each covariance model in the same held-out quarter."""
    rates = death_rates()
    return {
        name: predict(rates, a_quarter(rates, random_seed), ranks, draws, tune, random_seed)[1]
        for name, ranks in COVARIANCES.items()
    }


def holdout_tables(results: pd.DataFrame) -> Tables:
    paper = {
        "mean squared error": [0.02996, 0.00729, 0.00385],
        "its sd": [0.00084, 0.00049, 0.00034],
    }
    ours = {x: [mean(results[x]), f"{results[x].std():.2g}"] for x in COVARIANCES}
    return {"table_2_2": beside(pd.DataFrame(ours, list(paper)), paper)}


def _country_trends() -> str:
    """Terms of a formula for a linear trend in each country. The periods hold the first one's."""
    return "".join(f" + I((country == {name!r}) * center(year))" for name in COUNTRIES[1:])


def missing_periods(random_seed: int, trend: bool, draws: int, tune: int) -> dict[str, float]:
    """How well the early periods of Chile and Taiwan, which the thesis lacks, are predicted."""
    rates = death_rates()
    first_year = xr.where(rates["country"] == CHILE, 1995, 1970)
    is_held = rates["country"].isin([CHILE, TAIWAN]) & (rates["year"] < first_year)
    is_held = is_held.broadcast_like(rates).transpose(*rates.dims).values
    formula = pmw.models.mortality_mean() + (_country_trends() if trend else "")
    idata, error = predict(rates, is_held, RANKS, draws, tune, random_seed, formula)
    interval = pmw.prediction_interval(idata)
    correlations = pmw.level_correlation(idata, "country")
    is_covered = (interval["lower"] < rates) & (rates < interval["upper"])
    return {
        "cells": int(is_held.sum()),
        "error": error,
        "coverage": is_covered.values[is_held].mean(),
        "width": (interval["upper"] - interval["lower"]).values[is_held].mean(),
        "ess": pmw.summary(idata, "Y_unobserved")["ess_bulk"].min(),
        **{x: correlations[x].drop(x).nlargest(2).mean() for x in (CHILE, TAIWAN)},
    }


def missing_tables(results: pd.DataFrame) -> Tables:
    rows = {
        "missing cells": ("cells", 414),
        "their least ESS in a chain": ("ess", "over 500"),
        "Chile's two largest correlations, mean": (CHILE, "about 0.40"),
        "Taiwan's": (TAIWAN, "about 0.13"),
        "mean squared error": ("error", None),
        "coverage of the 95% intervals": ("coverage", None),
        "their mean width": ("width", None),
    }
    table = listed_means(results[~results["trend"]], rows)
    table.insert(1, "ours, with trends", listed_means(results[results["trend"]], rows)["ours"])
    return {"figure_2_3": table}


STUDIES = [
    Study("residuals", residuals, residual_tables, {"replicates": 1}, {}, {}, death_rates),
    Study(
        "rank_tests",
        rank_tests,
        rank_tables,
        default={"replicates": 1, "country_step": 1},
        quick={"country_step": 4},
        paper={},
        needs=death_rates,
    ),
    Study(
        "mortality_holdout",
        holdout,
        holdout_tables,
        default={"replicates": 3, "draws": 200, "tune": 150},
        quick={"replicates": 1, "draws": 20, "tune": 30},
        paper={"replicates": 50, "draws": 1000, "tune": 500},
        needs=death_rates,
    ),
    Study(
        "missing_periods",
        missing_periods,
        missing_tables,
        default={"replicates": 2, "trend": [False, True], "draws": 1000, "tune": 300},
        quick={"replicates": 1, "draws": 20, "tune": 20},
        paper={"replicates": 4, "draws": 20_000, "tune": 2000},
        needs=death_rates,
    ),
]
