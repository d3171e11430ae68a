"""Hoff (2011): the multilinear model, multiway means and the cold war."""

from pathlib import Path

import numpy as np
import pandas as pd
import pymc as pm
import xarray as xr

import pymc_multiway as pmw

from .study import Study, Tables, converged, fit, fit_two_chains
from .tables import beside, by, listed_means, listing, mean, means, ratio, share

RANKS = range(1, 9)
TRUE_RANK = 4
FEW_RESTARTS = 2
# Section 4.3 prints only seven shares for a true rank of 2.
DIC_SHARES = {
    2: [0.10, 0.74, 0.07, 0.05, 0.02, 0.01, 0.01, None],
    4: [0.08, 0.15, 0.27, 0.28, 0.06, 0.07, 0.04, 0.05],
    6: [0.07, 0.18, 0.19, 0.17, 0.10, 0.08, 0.09, 0.12],
}
SURVEY = ["words", "tv"], ["degree", "age", "sex", "children"]
COVARIATES = ["gdp_sum", "gdp_product", "polity_product", "both_democratic"]


def _errors(data: xr.Dataset, method: str, estimate: xr.DataArray) -> dict[str, float]:
    """An estimate's squared error relative to the data's, and its relative residual squares."""
    Y = data["Y"]
    Theta = data["Theta"]
    return {
        f"mse {method}": float(((estimate - Theta) ** 2).sum() / ((Y - Theta) ** 2).sum()),
        f"rss {method}": float(((Y - estimate) ** 2).sum() / (Y**2).sum()),
    }


def dic_of_chains(Y: xr.DataArray, idata: xr.DataTree, chains: list[int]) -> float:
    """The DIC of some chains. `pmw.information_criteria` would read the model again for each."""
    posterior = idata["posterior"].to_dataset().isel(chain=chains)
    factors = [np.concatenate(posterior[f"U_{dim}"].values) for dim in Y.dims]
    errors = Y.values - np.einsum("dir,djr,dkr->dijk", *factors)
    sigma2 = posterior["sigma2"].values.ravel()
    deviances = Y.size * (np.log(2 * np.pi * sigma2) + (errors**2).mean((1, 2, 3)) / sigma2)
    at_the_mean = Y.size * (np.log(2 * np.pi * np.mean(errors.mean(0) ** 2)) + 1)
    return 2 * deviances.mean() - at_the_mean


def _hierarchical(
    data: xr.Dataset, rank: int, draws: int, thin: int | str, seed: int
) -> tuple[xr.DataTree, dict]:
    """Fit one rank, and return the fit and its row of results."""
    Y = data["Y"]
    idata = fit_two_chains(pmw.models.multilinear(Y, rank), draws, thin, seed)
    row = {
        "rank": rank,
        "dic": dic_of_chains(Y, idata, [0, 1]),
        "dic of chain 0": dic_of_chains(Y, idata, [0]),
        "dic of chain 1": dic_of_chains(Y, idata, [1]),
    }
    return idata, row | converged(idata) | _errors(data, "hierarchical", pmw.fitted(idata))


def rank_choice(random_seed: int, true_rank: int, draws: int, thin: int | str) -> list[dict]:
    """The DIC and errors of each rank, on one simulated array."""
    data = pmw.datasets.simulate_multilinear(rank=true_rank, random_seed=random_seed)
    return [_hierarchical(data, rank, draws, thin, random_seed)[1] for rank in RANKS]


def estimators(random_seed: int, draws: int, thin: int | str, restarts: int) -> list[dict]:
    """The errors of each estimator at each rank, on one simulated array.

    Least squares has `restarts` at the true rank, where it is also tried with few.
    """
    data = pmw.datasets.simulate_multilinear(rank=TRUE_RANK, random_seed=random_seed)
    rows = []
    for rank in RANKS:
        idata, row = _hierarchical(data, rank, draws, thin, random_seed)
        least = pmw.least_squares_parafac(data["Y"], rank, restarts=FEW_RESTARTS)
        row |= _errors(data, "least squares", least.fitted)
        if rank == TRUE_RANK:
            best = pmw.least_squares_parafac(data["Y"], rank, restarts=restarts)
            row |= _errors(data, "restarted", best.fitted)
            model = pmw.models.multilinear(data["Y"], rank, hierarchical=False)
            fixed = fit_two_chains(model, draws, thin, random_seed)
            row |= _errors(data, "fixed prior", pmw.fitted(fixed)) | converged(idata, fixed)
            point = pmw.point_estimate(idata, restarts=FEW_RESTARTS)
            row |= _errors(data, "point", point.fitted)
            sweeps = 2 * draws * idata["posterior"].attrs["multiway_thin"]
            row["ess"] = pmw.summary(idata, "Theta_rms")["ess_bulk"].item() / sweeps
        rows.append(row)
    return rows


def _chosen(results: pd.DataFrame, criterion: str = "dic") -> pd.Series:
    """The rank that the criterion chooses in each replicate."""
    return results.pivot(index="replicate", columns="rank", values=criterion).idxmin(axis=1)


def _shares(results: pd.DataFrame, true_rank: int) -> pd.DataFrame:
    chosen = _chosen(results)
    row = f"share chosen, true rank {true_rank}"
    table = pd.DataFrame({rank: {row: share(chosen == rank)} for rank in RANKS})
    return beside(table, {row: DIC_SHARES[true_rank]}).rename_axis(columns="rank")


def rank_choice_tables(results: pd.DataFrame) -> Tables:
    shares = [_shares(group, rank) for rank, group in results.groupby("true_rank")]
    return {"shares": pd.concat(shares)}


def _gain(known: pd.DataFrame, least_squares: str) -> str:
    """By how many percent the hierarchical error is below that of this least-squares fit."""
    return mean(100 * (1 - known["mse hierarchical"] / known[f"mse {least_squares}"]))


def estimator_tables(results: pd.DataFrame) -> Tables:
    known = results[results["rank"] == TRUE_RANK].set_index("replicate")
    bayes = known["mse hierarchical"]
    least = known["mse restarted"]
    figure_1 = {
        "least squares' error below the data's, %": (mean(100 * (1 - least)), "about 60 to 80"),
        "hierarchical error below that, %": (_gain(known, "restarted"), 41),
        f"the same, with {FEW_RESTARTS} restarts": (_gain(known, "least squares"), None),
        "the largest such gain, %": (f"{100 * (1 - bayes / least).max():.0f}", 80),
        "error at rank 4 over that of the posterior mean": (
            ratio(known["mse point"], bayes),
            "about 1",
        ),
        "share where least squares is closer to the data": (
            share(known["rss restarted"] < known["rss hierarchical"]),
            1,
        ),
        "share where the fixed prior has the larger error": (
            share(known["mse fixed prior"] > bayes),
            0.99,
        ),
        "ESS a sweep of the mean array's norm": (mean(known["ess"]), "median 0.94"),
    }
    measures = ["mse hierarchical", "mse least squares", "rss hierarchical", "rss least squares"]

    dic = results.pivot(index="replicate", columns="rank", values="dic")
    errors = (results["dic of chain 0"] - results["dic of chain 1"]) / 2
    noise = (errors**2).groupby(results["rank"]).mean() ** 0.5
    margins = {
        "DIC less that at rank 4": dic.sub(dic[TRUE_RANK], axis=0).apply(mean),
        "Monte Carlo error of one DIC": noise.map("{:.1f}".format),
    }
    # A rank is tied with the best if within twice the error of a difference between two DICs.
    is_tied = dic.le(dic.min(axis=1) + 2 * 2**0.5 * noise.mean(), axis=0)
    above = {
        "share above rank 4": (share(_chosen(results) > TRUE_RANK), 0.22),
        "the same, from one of the two chains": (
            share(_chosen(results, "dic of chain 0") > TRUE_RANK),
            None,
        ),
        "the same, if near ties go to the lowest rank": (
            share(is_tied.idxmax(axis=1) > TRUE_RANK),
            None,
        ),
    }
    return {
        "figure_1": listing(figure_1),
        "figure_2": by(results, "rank", lambda group: means(group, measures)),
        "dic": pd.concat([_shares(results, TRUE_RANK), pd.DataFrame(margins).T]),
        "above": listing(above),
    }


def save_rank_figure(results: pd.DataFrame, path: Path) -> None:
    """Plot the results of the study `multilinear`, as the paper's Figure 2 does."""
    table = pd.concat(
        results.assign(method=method, rss=results[f"rss {method}"], mse=results[f"mse {method}"])
        for method in ("least squares", "hierarchical")
    )
    axes = pmw.plot_rank_study(table.reset_index())
    axes[0, 0].figure.savefig(path)


def survey_means(random_seed: int, draws: int) -> dict[str, float]:
    """How the multiway means fit and shrink the cells of the General Social Survey."""
    survey = pmw.datasets.gss2008()
    responses, factors = SURVEY
    idata = fit(pmw.models.multiway_means(survey, *SURVEY), draws, 500, random_seed)
    record = idata["fitted"]
    counts = record["count"]
    low_rank = record["low_rank"]
    observed = record["sample_mean"]
    misfit = pmw.point_estimate(idata, restarts=3).fitted - low_rank
    row = {
        "rows": len(survey),
        "up to 5": float((counts <= 5).mean()),
        "under 12": float((counts < 12).mean()),
        "misfit": float((misfit**2).sum() / (low_rank**2).sum()),
        "ess": pmw.summary(idata, ["Sigma", "Omega"])["ess_bulk"].min() / draws,
    }
    additive = pmw.least_squares_anova(survey, responses, factors, order=1)
    for name in responses:
        response = {"response": name}
        multilinear = survey[name].mean() + low_rank.sel(response)
        additive_lack = ((observed.sel(response) - additive.sel(response)) ** 2).mean()
        multilinear_lack = ((observed.sel(response) - multilinear) ** 2).mean()
        row[f"lack {name}"] = float(additive_lack / multilinear_lack)
        moved = abs(pmw.fitted(idata) - observed).sel(response) / survey[name].std()
        row[f"small {name}"] = float(moved.where(counts <= 5).mean())
        row[f"large {name}"] = float(moved.where(counts >= 12).mean())
    return row


def survey_tables(results: pd.DataFrame) -> Tables:
    rows = {
        "complete rows": ("rows", "1,116"),
        "share of cells with at most 5 rows": ("up to 5", "over 0.5"),
        "share of cells with under 12 rows": ("under 12", "about 0.75"),
        "share of B's squares that rank 2 misses": ("misfit", 0.00011),
        "additive lack of fit over multilinear, words": ("lack words", 1.15),
        "the same, tv": ("lack tv", "about 1"),
        "mean shrinkage of words in sd, cells of at most 5 rows": ("small words", None),
        "the same, cells of 12 or more": ("large words", None),
        "smallest ESS a sweep of Sigma and Omega": ("ess", "over 0.05"),
    }
    return {"survey": listed_means(results, rows)}


def cold_war_model() -> pm.Model:
    data = pmw.datasets.cold_war()
    return pmw.models.longitudinal_probit(data["relation"], {x: data[x] for x in COVARIATES})


def cold_war(random_seed: int, draws: int, tune: int) -> list[dict]:
    """The coefficients of one chain on the cold war's relations, and how well they mix."""
    idata = fit(cold_war_model(), draws, tune, random_seed)
    table = pmw.summary(idata, "beta").assign(coefficient=COVARIATES)
    table["ESS in 1,000 sweeps"] = 1000 * table["ess_bulk"] / draws
    weights = pmw.point_estimate(idata, restarts=2).factors["time"]
    table["positive"] = float((weights > 0).mean())
    kept = ["coefficient", "mean", "lower", "upper", "ESS in 1,000 sweeps", "positive"]
    return table[kept].to_dict("records")


def cold_war_tables(results: pd.DataFrame) -> Tables:
    ess = "ESS in 1,000 sweeps"
    table = by(results, "coefficient", lambda group: means(group, ["mean", "lower", "upper", ess]))
    paper = {"mean": ["negative", None, "positive", "unclear"], ess: [25.1, 33.2, 2.8, 17.8]}
    positive = mean(results.groupby("replicate")["positive"].first())
    return {
        "figure_5": beside(table, paper),
        "figure_6": listing({"share of the years' factors that are positive": (positive, 1)}),
    }


def _il2() -> np.ndarray:
    from tensorly.datasets import load_IL2data

    return np.array(load_IL2data().tensor)


def il2(random_seed: int, rank: int, draws: int, restarts: int) -> dict[str, float]:
    """The errors in a held-out quarter of TensorLy's IL-2 array, beside least squares'."""
    responses = _il2()
    rng = np.random.default_rng(random_seed)
    is_held = (rng.random(responses.shape) < 0.25) & ~np.isnan(responses)
    Y = np.where(is_held, np.nan, responses)
    predictions = {
        "hierarchical": pmw.impute(fit(pmw.models.multilinear(Y, rank), draws, 300, random_seed)),
        "least squares": pmw.least_squares_parafac(Y, rank, restarts=restarts).fitted,
    }
    return {name: ((x.values - responses)[is_held] ** 2).mean() for name, x in predictions.items()}


def il2_tables(results: pd.DataFrame) -> Tables:
    def cells(group: pd.DataFrame) -> dict[str, str]:
        methods = ["hierarchical", "least squares"]
        return means(group, methods) | {
            "ratio": ratio(group["hierarchical"], group["least squares"])
        }

    return {"errors": by(results, "rank", cells)}


_CHAINS = {"draws": 700, "thin": "auto"}
_QUICK = {"replicates": 2, "draws": 50, "thin": 1}
_PAPER = {"replicates": 100, "draws": 5000}
STUDIES = [
    Study(
        "multilinear",
        estimators,
        estimator_tables,
        default={"replicates": 100, "restarts": 20} | _CHAINS,
        quick=_QUICK | {"restarts": 3},
        paper=_PAPER,
    ),
    Study(
        "rank_choice",
        rank_choice,
        rank_choice_tables,
        default={"replicates": 100, "true_rank": [2, 6]} | _CHAINS,
        quick=_QUICK | {"replicates": 1},
        paper=_PAPER,
    ),
    Study(
        "survey_means",
        survey_means,
        survey_tables,
        default={"replicates": 4, "draws": 2000},
        quick={"replicates": 2, "draws": 200},
        paper={"draws": 20_000},
        needs=pmw.datasets.gss2008,
    ),
    Study(
        "cold_war",
        cold_war,
        cold_war_tables,
        default={"replicates": 4, "draws": 1000, "tune": 500},
        quick={"replicates": 2, "draws": 100, "tune": 100},
        paper={"draws": 125_000, "tune": 5000},
        needs=pmw.datasets.cold_war,
    ),
    Study(
        "il2",
        il2,
        il2_tables,
        default={"replicates": 4, "rank": [3, 6], "draws": 1000, "restarts": 2},
        quick={"replicates": 2, "rank": [3], "draws": 100, "restarts": 1},
        paper={"replicates": 20, "restarts": 5},
        needs=_il2,
    ),
]
