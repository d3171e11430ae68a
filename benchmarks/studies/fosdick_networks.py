"""Fosdick (2013), chapters 3 and 4: networks with attributes, the moves and the variational fit."""

from functools import partial
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
import xarray as xr

import pymc_multiway as pmw
from pymc_multiway.custom_steps import MOVES, JointLatentRhoStep, ScaleMove, TranslationMove

from .study import Study, Tables, fit
from .tables import by, geometric_mean, listed_means, mean, means, ratio

DENSITIES = {"continuous": None, "density 0.5": 0.5, "density 0.15": 0.15}
ATTRIBUTES = ["status", "female", "seniority", "age", "practice"]
ARMS: dict[str, tuple[type, ...]] = {
    "plain": (),
    "scale": (ScaleMove,),
    "translation": (TranslationMove,),
    "joint Z and rho": (JointLatentRhoStep,),
    "all three": (ScaleMove, TranslationMove, JointLatentRhoStep),
    "our default": MOVES,
}
# In the order of `pmw.summary`.
PARAMETERS = ["intercept", "beta_r", "beta_c", "beta_d1", "beta_d2"]
PARAMETERS += ["sigma2_a", "sigma_ab", "sigma2_b", "rho"]


def power(random_seed: int, nodes: int, attributes: int, draws: int) -> list[dict]:
    """How often the test of dependence rejects, for one network and many attributes.

    An attribute is not needed to fit a network, so each fit serves them all.
    """
    rng = np.random.default_rng([nodes, random_seed])
    rows = []
    truth = rng.standard_normal((4, nodes))
    a, b, u, v = truth
    Z = a[:, None] + b + np.outer(u, v) + rng.standard_normal((nodes, nodes))
    factors = {"true factors": pd.DataFrame(truth.T)}
    for name, density in DENSITIES.items():
        if density is None:
            model = pmw.models.ame(Z, "normal", 1, reciprocity=False)
        else:
            ties = np.quantile(Z, 1 - density) < Z
            model = pmw.models.ame(ties, "binary", 1, reciprocity=False)
        factors[name] = pmw.network_factors(fit(model, draws, draws // 2, random_seed))
    # Each case names the effect that the attribute is tied to, and their squared correlation.
    cases = [("nothing", 0), *product("au", (0.1, 0.2))]
    for tied_to, squared in cases:
        noise = (1 - squared) ** 0.5 * rng.standard_normal((attributes, nodes))
        drawn = squared**0.5 * (a if tied_to == "a" else u) + noise
        rejected = {
            name: np.mean([pmw.dependence_test(estimate, x).p_value < 0.05 for x in drawn])
            for name, estimate in factors.items()
        }
        rows.append({"tied to": tied_to, "squared": squared} | rejected)
    return rows


def power_tables(results: pd.DataFrame) -> Tables:
    groups = results.groupby(["nodes", "tied to", "squared"], sort=False)
    rows = {
        ", ".join(map(str, key)): means(group, ["true factors", *DENSITIES])
        for key, group in groups
    }
    return {"figure_3_2": pd.DataFrame(rows).T.rename_axis("nodes, tied to, squared correlation")}


def scree(random_seed: int, draws: int) -> dict[str, float]:
    """The shares of the lawyers' leading factors, and the test of their attributes."""
    lawyers = pmw.datasets.lazega()
    idata = fit(pmw.models.ame(lawyers["friendship"], "binary", 8), draws, draws // 2, random_seed)
    shares = pmw.scree(idata)
    test = pmw.dependence_test(idata, lawyers[ATTRIBUTES], rank=3)
    row = {f"factor {k}": shares[k] for k in range(1, 5)}
    return row | {"three": shares.iloc[:3].sum(), "log p": np.log10(test.p_value)}


def scree_tables(results: pd.DataFrame) -> Tables:
    rows: dict = {f"share of factor {k}": (f"factor {k}", None) for k in range(1, 5)}
    rows["share of the first three"] = "three", "the large majority"
    rows["log10 of the test's p-value, three factors"] = "log p", "under -3"
    return {"figure_3_3": listed_means(results, rows)}


def _by_regression(known: pd.DataFrame) -> pd.DataFrame:
    """Predict each missing attribute by regression on those that the node has."""
    predicted = known.copy()
    complete = known.dropna()
    for row, column in np.argwhere(known.isna()):
        others = known.iloc[row].dropna()
        design = np.column_stack([np.ones(len(complete)), complete[others.index]])
        weights = np.linalg.lstsq(design, complete.iloc[:, column])[0]
        predicted.iloc[row, column] = weights @ [1, *others]
    return predicted


def attribute_holdout(random_seed: int, folds: int, draws: int) -> list[dict]:
    """Each node's squared errors in held-out attributes, with the network and without it."""
    lawyers = pmw.datasets.lazega()
    rng = np.random.default_rng(random_seed)
    truth = lawyers[ATTRIBUTES].to_dataframe()
    held_in = np.column_stack([rng.permutation(len(truth)) % folds for _ in truth])
    alone = truth.copy()
    joint = truth.copy()
    for fold in range(folds):
        known = truth.mask(held_in == fold)
        model = pmw.models.ame_attributes(lawyers["friendship"], known, "binary", 2)
        idata = fit(model, draws, draws // 3, random_seed + fold)
        joint = joint.mask(held_in == fold, pmw.predict_attributes(idata)["mean"].values)
        alone = alone.mask(held_in == fold, _by_regression(known))
    alone_errors = (alone - truth) ** 2
    joint_errors = (joint - truth) ** 2
    errors = alone_errors.join(joint_errors, lsuffix=" alone", rsuffix=" joint")
    return errors.reset_index().to_dict("records")


def attribute_tables(results: pd.DataFrame) -> Tables:
    nodes = results.groupby("node").mean()
    table = {}
    for name in ATTRIBUTES:
        alone = nodes[f"{name} alone"]
        joint = nodes[f"{name} joint"]
        table[name] = {
            "regression alone": mean(alone),
            "with the network": mean(joint),
            "gain, %": ratio(joint, alone, less=1, times=-100),
        }
    return {"table_3_1": pd.DataFrame(table)}


def _model(data: xr.Dataset, family: str, rank: int) -> pm.Model:
    return pmw.models.ame(
        data["Y"],
        family,
        rank,
        dyad={name: data[name] for name in ("x1", "x2")},
        sender=data[["x_sender"]],
        receiver=data[["x_receiver"]],
    )


def moves(random_seed: int, nodes: int, sweeps: int, tune: int) -> list[dict]:
    """The ESS of each parameter under each set of moves, on one simulated network."""
    data = pmw.datasets.simulate_ame(nodes, random_seed=random_seed)
    model = _model(data, "binary", 2)
    rows = []
    # The plain sampler is slow to reach the posterior, so the full one finds a start for all arms.
    truth = {name: data[name].values for name in ("beta", "rho", "ab", "UV")}
    warm = fit(model, 1, tune, random_seed, initvals=truth, keep_latent=True)["posterior"]
    start = {rv.name: warm[rv.name].values[0, -1] for rv in model.free_RVs}
    for arm, wanted in ARMS.items():
        without = [move for move in MOVES if move not in wanted]
        kept = ["beta", "Sigma_ab", "rho"]
        options: dict[str, Any] = {"without": without, "initvals": start, "var_names": kept}
        if without and JointLatentRhoStep in wanted:
            latent_and_rho = [model["Z"], model["rho"]]
            options["step"] = JointLatentRhoStep(latent_and_rho, by_triangle=True, model=model)
        idata = fit(model, sweeps, tune, random_seed, **options)
        ess = pmw.summary(idata, kept)["ess_bulk"]
        rows.append({"arm": arm, "sweeps": sweeps} | dict(zip(PARAMETERS, ess, strict=True)))
    return rows


def move_tables(results: pd.DataFrame) -> Tables:
    ess = {arm: group.set_index("replicate")[PARAMETERS] for arm, group in results.groupby("arm")}
    table = {"ESS of a plain chain": ess["plain"].apply(geometric_mean)}
    for arm in ARMS:
        if arm != "plain":
            table[arm] = (ess[arm] / ess["plain"]).apply(geometric_mean)
    return {"gains": pd.DataFrame(table)}


def variational(random_seed: int, family: str, draws: int, iterations: int) -> dict[str, float]:
    """The variational fit's means and standard deviations, relative to the sampler's."""
    rank = 2 if family == "normal" else 0
    data = pmw.datasets.simulate_ame(
        25, family=family, rank=rank, beta=(2, 1, 1, 1, 0.25), random_seed=random_seed
    )
    model = _model(data, family, rank)
    variational_fit = pmw.variational(model, iterations=iterations, random_seed=random_seed)
    sampled_fit = fit(model, draws, draws // 4, random_seed)
    row = {}
    for name, variable in [("beta", "beta"), ("a and b", "ab"), ("Sigma_ab", "Sigma_ab")]:
        approximate = pmw.summary(variational_fit, variable)
        exact = pmw.summary(sampled_fit, variable)
        # The means are compared by the slope of a regression through the origin.
        row[f"{name}, means"] = approximate["mean"] @ exact["mean"] / (exact["mean"] ** 2).sum()
        row[f"{name}, sd"] = (approximate["sd"] / exact["sd"]).mean()
    return row


def variational_tables(results: pd.DataFrame) -> Tables:
    names = results.columns.drop(["family", "replicate"])
    return {"ratios": by(results, "family", partial(means, names=names))}


def _moves_study(nodes: int, **default: Any) -> Study:
    return Study(
        f"moves_{nodes}",
        partial(moves, nodes=nodes),
        move_tables,
        default=default,
        quick={"replicates": 1, "sweeps": default["sweeps"] // 30, "tune": 20},
        paper={"replicates": 100, "sweeps": 50_000, "tune": 5000},
    )


STUDIES = [
    Study(
        "dependence_power",
        power,
        power_tables,
        default={"replicates": 5, "nodes": [25, 50, 100], "attributes": 25, "draws": 200},
        quick={"replicates": 2, "nodes": [25], "attributes": 10},
        paper={"replicates": 200, "draws": 1000},
    ),
    Study(
        "scree",
        scree,
        scree_tables,
        default={"replicates": 3, "draws": 600},
        quick={"replicates": 1, "draws": 100},
        paper={"draws": 20_000},
        needs=pmw.datasets.lazega,
    ),
    Study(
        "attribute_holdout",
        attribute_holdout,
        attribute_tables,
        default={"replicates": 1, "folds": 10, "draws": 900},
        quick={"folds": 4, "draws": 90},
        paper={"folds": 20, "draws": 20_000},
        needs=pmw.datasets.lazega,
    ),
    _moves_study(50, replicates=5, sweeps=6000, tune=300),
    _moves_study(500, replicates=2, sweeps=3000, tune=200),
    Study(
        "variational",
        variational,
        variational_tables,
        default={"replicates": 4, "family": ["normal", "binary"], "draws": 2000, "iterations": 600},
        quick={"replicates": 1, "draws": 200, "iterations": 100},
        paper={"draws": 20_000, "iterations": 1000},
    ),
]
