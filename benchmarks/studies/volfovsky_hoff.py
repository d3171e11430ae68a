"""Volfovsky and Hoff (2014): ANOVA with array priors."""

from functools import partial

import numpy as np
import pandas as pd
import pymc as pm
import xarray as xr

import pymc_multiway as pmw
from pymc_multiway.models.inputs import prepare_anova

from .study import Study, Tables, converged, fit, fit_two_chains
from .tables import beside, by, listing, mean, means, number, ratio, share

FACTORS = ["a", "b", "c"]
ROWS = [400, 1000, 5000, 10_000]
PRIORS = ("array", "standard")
METHODS = (*PRIORS, "least squares")
TERMS = ("a", "a:b", "a:b:c")
DESIGNS = ("consistent", "inconsistent", "independent", "additive")
BEATS_LEAST_SQUARES = "share where standard beats least squares"
BEATS_STANDARD = "share where array beats standard"
# Tables 3 to 5, and what the text says of Figures 4, 7 and 8; a value for each of ROWS.
PAPER: dict[str, dict[str, list]] = {
    "consistent": {
        "coverage, array": [0.94, 0.93, 0.94, 0.95],
        "coverage, standard": [0.93, 0.95, 0.94, 0.95],
        "width, array": [1.55, 1.04, 0.49, 0.36],
        "width, standard": [3.18, 2.32, 1.00, 0.70],
        BEATS_LEAST_SQUARES: [1, 1, 0.96, 0.90],
        BEATS_STANDARD: [1, 1, 1, 1],
    },
    "inconsistent": {
        "coverage, array": [0.95, 0.95, 0.96, 0.96],
        "coverage, standard": [0.94, 0.95, 0.95, 0.94],
        "width, array": [2.26, 1.56, 0.73, 0.53],
        "width, standard": [2.98, 2.15, 0.98, 0.69],
        BEATS_STANDARD: [1, 1, 1, 1],
    },
    "independent": {
        "risk of standard over least squares": [0.59, 0.69, 0.93, 0.97],
        "risk of standard over array": [0.78, 0.91, 0.97, 0.98],
    },
    "additive": {
        "array above additive least squares, %": [24.2, 18.6, 20.1, 17.4],
        "array above additive standard, %": [25, 19.7, 20.3, 17.8],
    },
}

SURVEY = ["carbohydrates", "sugar", "fiber"], ["education", "ethnicity", "age"]
# A row for each age, and the five levels of education within each ethnicity. One cell is blank.
TABLE_1 = [
    [21, 24, 23, 17, 13, 12, 8, 10, 11, 1, 3, 37, 56, 55, 56, 1, 13, 31, 35, 16],
    [26, 10, 19, 14, 6, 11, 9, 10, 9, 3, 10, 25, 56, 57, 50, 2, 25, 21, 25, 17],
    [29, 11, 10, 14, 10, 17, 6, 12, 13, 11, 10, 24, 46, 57, 57, -1, 23, 23, 24, 14],
    [31, 7, 5, 11, 5, 19, 4, 11, 6, 7, 15, 23, 56, 46, 54, 16, 34, 20, 33, 14],
    [27, 2, 3, 1, 3, 10, 8, 5, 2, 7, 61, 37, 93, 72, 68, 16, 10, 11, 7, 12],
]
TABLE_2 = {
    "F": [11.15, 18.07, 21.38, 1.67, 1.60, 2.05, 1.44],
    "num_df": [15, 9, 12, 36, 48, 36, 144],
    "den_df": ["6,102"] * 7,
    "p_value": ["< 0.01", "< 0.01", "< 0.01", 0.01, 0.01, "< 0.01", "< 0.01"],
}
CELL_MEANS = {
    "least": [-0.58, -0.38, -1],
    "greatest": [0.4, 0.38, 0.51],
    "mean sd": [0.08, 0.09, 0.13],
    "mean sd, standard prior": [0.12, 0.13, 0.15],
}
CORRELATIONS = {"least": [-0.17, -0.30, -0.34], "greatest": [0.38, 0.35, 0.42]}


def _fit_cell_means(model: pm.Model, draws: int, thin: int | str, seed: int) -> xr.DataTree:
    """Only the cell means are reported, so only they are stored and have to converge."""
    return fit_two_chains(model, draws, thin, seed, var_names=["cell_mean"])


def _intervals(cells: pd.DataFrame, truth: xr.DataArray, prior: str) -> dict[str, float]:
    """The coverage and the mean width of the cells' intervals."""
    flat = truth.values.ravel()
    return {
        f"coverage, {prior}": ((cells["lower"] < flat) & (flat < cells["upper"])).mean(),
        f"width, {prior}": (cells["upper"] - cells["lower"]).mean(),
    }


def one_table(
    design: str, random_seed: int, rows: int, draws: int, thin: int | str
) -> dict[str, float]:
    """Each method's error, and each prior's coverage and width, on one simulated table."""
    frame, truth = pmw.datasets.simulate_anova(design, rows, random_seed=random_seed)
    estimates = {"least squares": pmw.least_squares_anova(frame, "y", FACTORS)}
    models = {prior: pmw.models.array_anova(frame, "y", FACTORS, prior) for prior in PRIORS}
    if design == "additive":
        estimates["additive least squares"] = pmw.least_squares_anova(frame, "y", FACTORS, order=1)
        models["additive standard"] = pmw.models.array_anova(
            frame, "y", FACTORS, "standard", order=1
        )
    fits = {x: _fit_cell_means(model, draws, thin, random_seed) for x, model in models.items()}
    row = converged(*fits.values())
    for prior, idata in fits.items():
        cells = pmw.cell_means(idata)
        estimates[prior] = cells["mean"]
        row |= _intervals(cells, truth, prior)
    for method, estimate in estimates.items():
        errors = np.reshape(estimate.values, truth.shape) - truth
        row[f"error, {method}"] = float((errors**2).mean())
        if design == "consistent":
            for term in TERMS:
                row[f"{term}, {method}"] = (pmw.anova_effects(errors, term)["mean"] ** 2).mean()
    return row


def _cells(design: str, group: pd.DataFrame) -> dict[str, str]:
    array, standard, least = (group[f"error, {method}"] for method in METHODS)
    cells = means(group, [f"error, {method}" for method in METHODS])
    cells |= means(group, [f"{x}, {prior}" for x in ("coverage", "width") for prior in PRIORS])
    if design == "independent":
        cells["risk of standard over least squares"] = ratio(standard, least)
        cells["risk of standard over array"] = ratio(standard, array)
    elif design == "additive":
        for oracle in ("additive least squares", "additive standard"):
            cells[f"array above {oracle}, %"] = ratio(
                array, group[f"error, {oracle}"], less=1, times=100
            )
    else:
        cells[BEATS_LEAST_SQUARES] = share(standard < least)
        cells[BEATS_STANDARD] = share(array < standard)
    return cells


def design_tables(design: str, results: pd.DataFrame) -> Tables:
    tables = {"cells": beside(by(results, "rows", partial(_cells, design)), PAPER[design], ROWS)}
    if design == "consistent":
        names = [f"{term}, {method}" for term in TERMS for method in METHODS]
        tables["effects"] = by(results, "rows", lambda group: means(group, names))
    return tables


def _printed_priors(frame: pd.DataFrame) -> dict[str, object]:
    """The priors of the interactions' gammas, with the rate as section 2.4 prints it."""
    anova = prepare_anova(frame, "y", FACTORS, "array", None, None, ())
    return {
        f"gamma_{name}": pm.Gamma.dist(1 / 2, 1 / anova.tau2(name) / 2)
        for name, term in anova.terms.items()
        if len(term) > 1
    }


def gamma_rates(
    random_seed: int, design: str, rows: int, draws: int, thin: int | str
) -> dict[str, float]:
    """The array prior on one simulated table, with our rate for gamma and with the printed one."""
    frame, truth = pmw.datasets.simulate_anova(design, rows, random_seed=random_seed)
    fits = {}
    for rate, priors in [("our rate", None), ("printed rate", _printed_priors(frame))]:
        model = pmw.models.array_anova(frame, "y", FACTORS, priors=priors)
        fits[rate] = _fit_cell_means(model, draws, thin, random_seed)
    row = converged(*fits.values())
    estimates = {"additive": pmw.least_squares_anova(frame, "y", FACTORS, order=1)}
    for rate, idata in fits.items():
        cells = pmw.cell_means(idata)
        estimates[rate] = cells["mean"]
        row |= _intervals(cells, truth, rate)
    for name, estimate in estimates.items():
        row[f"error, {name}"] = np.mean((np.ravel(estimate) - truth.values.ravel()) ** 2)
    return row


def rate_tables(results: pd.DataFrame) -> Tables:
    consistent = results[results["design"] == "consistent"]
    additive = results[results["design"] == "additive"]
    table = {
        rate: {
            "Table 3, coverage": mean(consistent[f"coverage, {rate}"]),
            "Table 3, width": mean(consistent[f"width, {rate}"]),
            "Figure 8, error above additive least squares, %": ratio(
                additive[f"error, {rate}"], additive["error, additive"], less=1, times=100
            ),
        }
        for rate in ("our rate", "printed rate")
    }
    # The study's tables have the first number of ROWS.
    paper = [
        PAPER["consistent"]["coverage, array"][0],
        PAPER["consistent"]["width, array"][0],
        PAPER["additive"]["array above additive least squares, %"][0],
    ]
    return {"rates": pd.DataFrame(table).assign(paper=paper)}


def classical(random_seed: int) -> list[dict]:
    """Pillai's tests on NHANES, and how its cells' counts compare with the printed ones."""
    survey = pmw.datasets.nhanes()
    counts = survey.groupby(["age", "ethnicity", "education"], observed=False).size().to_numpy()
    design = {
        "men": len(survey),
        "equal": int((counts == np.ravel(TABLE_1)).sum()),
        "small": (counts < 5).mean(),
    }
    return pmw.pillai_table(survey, *SURVEY).reset_index().assign(**design).to_dict("records")


def classical_tables(results: pd.DataFrame) -> Tables:
    tests = results.set_index("term")[list(TABLE_2)].T
    design = results.iloc[0]
    counts = {
        "men": (number(design["men"]), "2,134"),
        "cells whose count is the printed one": (number(design["equal"]), "99 are printed"),
        "share of cells with under 5 rows": (number(design["small"]), 0.12),
    }
    text = tests.map(number)
    text.loc["F"] = tests.loc["F"].map("{:.2f}".format)
    text.loc["p_value"] = tests.loc["p_value"].map("{:.1g}".format)
    return {"table_1": listing(counts), "table_2": beside(text, TABLE_2).T}


def intake(random_seed: int, draws: int) -> dict[str, float]:
    """The ranges of the cell means and level correlations of NHANES, and their mixing."""
    survey = pmw.datasets.nhanes()
    responses, factors = SURVEY
    array, standard = (
        fit(pmw.models.array_anova(survey, *SURVEY, prior), draws, 200, random_seed)
        for prior in PRIORS
    )
    cells, plain = (pmw.cell_means(x).unstack("response") for x in (array, standard))
    ess = pmw.summary(array, "cell_mean")["ess_bulk"] / draws
    row = {"least ess": ess.min(), "greatest ess": ess.max()}
    for name in responses:
        estimates = cells["mean", name]
        row[f"{name} least"] = estimates.min()
        row[f"{name} greatest"] = estimates.max()
        row[f"{name} mean sd"] = cells["sd", name].mean()
        row[f"{name} mean sd, standard prior"] = plain["sd", name].mean()
    for name in factors:
        matrix = pmw.level_correlation(array, name).to_numpy()
        pairs = matrix[np.triu_indices(len(matrix), 1)]
        row |= {f"{name} least": pairs.min(), f"{name} greatest": pairs.max()}
    return row


def intake_tables(results: pd.DataFrame) -> Tables:
    def table(names: list[str], paper: dict[str, list]) -> pd.DataFrame:
        ours = {name: {x: mean(results[f"{name} {x}"]) for x in paper} for name in names}
        return beside(pd.DataFrame(ours), paper)

    mixing = {
        "least ESS a sweep of a cell mean": (mean(results["least ess"]), 0.0096),
        "greatest": (mean(results["greatest ess"]), 0.068),
    }
    return {
        "mixing": listing(mixing),
        "cells": table(SURVEY[0], CELL_MEANS),
        "correlations": table(SURVEY[1], CORRELATIONS),
    }


_CHAINS = {"draws": 1000, "thin": "auto"}
_QUICK = {"replicates": 1, "draws": 50, "thin": 1}
_PAPER = {"replicates": 50, "draws": 5000, "thin": "auto"}
STUDIES = [
    Study("manova", classical, classical_tables, {"replicates": 1}, {}, {}, pmw.datasets.nhanes),
    *(
        Study(
            f"anova_{design}",
            partial(one_table, design),
            partial(design_tables, design),
            default={"replicates": 50 if design == "consistent" else 6, "rows": ROWS} | _CHAINS,
            quick=_QUICK | {"rows": [400]},
            paper=_PAPER,
        )
        for design in DESIGNS
    ),
    Study(
        "gamma_rates",
        gamma_rates,
        rate_tables,
        default={"replicates": 20, "design": ["consistent", "additive"], "rows": 400} | _CHAINS,
        quick=_QUICK,
        paper=_PAPER,
    ),
    Study(
        "intake",
        intake,
        intake_tables,
        default={"replicates": 3, "draws": 1000},
        quick={"replicates": 1, "draws": 100},
        paper={"replicates": 4, "draws": 50_000},
        needs=pmw.datasets.nhanes,
    ),
]
