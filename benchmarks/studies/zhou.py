"""Zhou, Bhattacharya, Herring and Dunson (2015): sparse PARAFAC."""

from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
from scipy import special, stats
from scipy.stats.contingency import association, crosstab

import pymc_multiway as pmw

from .study import Study, Tables, converged, fit, fit_two_chains
from .tables import beside, by, listed_means, mean, means, share

DEPENDENT = (2, 4, 12, 14)
INDEPENDENT = (20, 30, 40, 50)
TERMS = [term for order in range(1, 5) for term in combinations(DEPENDENT, order)]
STATISTICS = {"mean": "mean", "sd": "std", "least": "min", "greatest": "max"}
STATISTICS |= {"skewness": "skew", "kurtosis": lambda x: x.kurt() + 3}
TABLE_1 = {
    (1, "1"): [0.014, 0.831, -6.765, 6.389, 0.210, 9.109],
    (1, "12"): [-0.002, 0.340, -2.895, 3.105, -0.025, 16.583],
    (1, "123"): [0.002, 0.196, -2.223, 2.632, 0.525, 24.686],
    (5, "1"): [-0.002, 0.485, -5.648, 5.433, 0.031, 27.980],
    (5, "12"): [0.000, 0.124, -2.085, 2.244, 0.495, 93.438],
    (5, "123"): [0.000, 0.051, -1.214, 0.745, -3.701, 159.360],
    (20, "1"): [0.002, 0.246, -3.109, 5.669, 2.474, 99.554],
    (20, "12"): [0.000, 0.042, -1.126, 1.819, 9.488, 632.790],
    (20, "123"): [0.000, 0.009, -0.664, 0.214, -44.051, 3014],
}
# Tables 2 and 3, in the order of TERMS.
REJECTIONS = [0.97, 0.9, 1, 1, 0.95, 0.99, 0.97, 0.98, 0.97, 0.99, 0, 0, 0.68, 0, 0]
ROUNDING = 1e-12
LEARNED = "learned"
METHODS: dict[str, dict[str, Any]] = {
    "standard": {"gamma": 0},
    "sparse": {},
    "sparse, empirical baseline": {"baseline": "empirical"},
}


def induced_prior(random_seed: int, gamma: float, draws: int) -> list[dict]:
    """The moments of a main effect and of two interactions under the prior."""
    drawn = pmw.induced_prior(gamma, draws=draws, random_seed=random_seed)
    return [
        {"term": term} | {name: drawn.iloc[:, column].agg(x) for name, x in STATISTICS.items()}
        for term, column in [("1", 0), ("12", 3), ("123", 6)]
    ]


def prior_tables(results: pd.DataFrame) -> Tables:
    label = "gamma {}, beta_{}".format
    rows = {
        label(*key): means(group, STATISTICS) for key, group in results.groupby(["gamma", "term"])
    }
    paper = {label(*key): row for key, row in TABLE_1.items() if label(*key) in rows}
    return {"table_1": beside(pd.DataFrame(rows).T, paper)}


def main_effects(random_seed: int, variables: int, draws: int) -> dict[str, float]:
    """The prior mean of the main effects' L1 norm, with and without sparsity."""
    frame = pd.DataFrame({f"y{j}": [0, 1] for j in range(variables)})
    row = {}
    for name, gamma in [("standard", 0), ("sparse", 0.1 * variables)]:
        model = pmw.models.sparse_parafac(frame, gamma=gamma)
        weights, profiles = pm.draw(
            [model["weights"], model["probabilities"]], draws, random_seed, mode="FAST_COMPILE"
        )
        zeros = profiles[..., ::2]
        ones = profiles[..., 1::2]
        # A main effect compares the cell that has a single one with the cell of zeros.
        with np.errstate(divide="ignore"):
            classes = special.softmax(np.log(weights) + np.log(zeros).sum(2), axis=1)
        odds = np.einsum("dh,dhj->dj", classes, ones / zeros)
        row[name] = np.abs(np.log(odds)).sum(1).mean()
    return row


def main_effect_tables(results: pd.DataFrame) -> Tables:
    return {"norms": by(results, "variables", lambda group: means(group, ["standard", "sparse"]))}


def _design() -> np.ndarray:
    """The saturated log-linear model of the dependent variables: cells x terms."""
    levels = dict(zip(DEPENDENT, np.indices((2,) * 4).reshape(4, -1), strict=True))
    return np.column_stack([np.prod([levels[j] for j in term], 0) for term in TERMS])


def _coefficients(cells: np.ndarray) -> np.ndarray:
    """The log-linear coefficients of tables whose cells lie along the last axis."""
    log_odds = np.log(cells[..., 1:] / cells[..., :1])
    found = np.linalg.solve(_design()[1:], log_odds.T).T
    return np.where(np.abs(found) < ROUNDING, 0, found)


def _wald_power(cells: np.ndarray, rows: int) -> np.ndarray:
    """The power of large-sample tests at 5% that are told which variables and terms matter."""
    truth = _coefficients(cells)
    powers = []
    for k, coefficient in enumerate(truth):
        other_terms = [j for j in np.flatnonzero(truth) if j != k]
        X = _design()[:, [k, *other_terms]]
        variance = np.linalg.inv(rows * np.cov(X.T, aweights=cells, ddof=0))[0, 0]
        z = coefficient / variance**0.5
        powers.append(stats.norm.sf(1.96 + z) + stats.norm.sf(1.96 - z))
    return np.array(powers)


def _leaves_out(draws: np.ndarray, value: float) -> bool:
    """Whether the draws' central 95% interval excludes the value. With no draws, it does not."""
    if not draws.size:
        return False
    lower, upper = np.quantile(draws, [0.025, 0.975])
    return not lower <= value <= upper


def _name(term: tuple[int, ...]) -> str:
    return ", ".join(map(str, term))


def interactions(
    random_seed: int, alpha: float | str, draws: int, thin: int | str
) -> dict[str, float]:
    """Which log-linear terms are found in one simulated table, and its Cramer's V.

    `alpha` is "learned", or the value at which it is fixed.
    """
    frame, true_v = pmw.datasets.simulate_contingency(random_seed=random_seed)
    priors = {} if alpha == LEARNED else {"alpha": float(alpha)}
    # In some tables a variable shows only one of its levels, and it must keep both.
    model = pmw.models.sparse_parafac(frame.astype(pd.CategoricalDtype([0, 1])), priors=priors)
    idata = fit_two_chains(model, draws, thin, random_seed)
    names = [f"y{j}" for j in DEPENDENT]
    weights = np.concatenate(idata["posterior"]["weights"].values)
    profiles = pmw.class_probabilities(idata, names).values.reshape(*weights.shape, 4, 2)
    cells = np.einsum("dh,dhi,dhj,dhk,dhl->dijkl", weights, *np.moveaxis(profiles, 2, 0))
    drawn = _coefficients(cells.reshape(len(cells), -1))
    truth = _coefficients(np.ravel(frame.attrs["joint"]))

    others = pmw.loglinear(idata, [f"y{j}" for j in INDEPENDENT])
    v = pmw.cramers_v(idata).values
    is_null = true_v.values == 0
    is_dependent = np.triu(true_v.values, 1) > 0
    row = converged(idata) | {
        "coverage": np.mean([not _leaves_out(*x) for x in zip(drawn.T, truth, strict=True)]),
        "zero": (drawn[:, 4:10] == 0).mean(),
        "others": ((others["lower"] > 0) | (others["upper"] < 0)).mean(),
        "null": v[is_null].mean(),
        "null, empirical": np.nanmean(np.abs(frame.corr().to_numpy()[is_null])),
        "dependent": v[is_dependent].mean(),
        "dependent, true": true_v.values[is_dependent].mean(),
    }
    for term, values in zip(TERMS, drawn.T, strict=True):
        row[_name(term)] = int(_leaves_out(values, 0))
        row[f"{_name(term)} nonzero"] = int(_leaves_out(values[values != 0], 0))
    return row


def interaction_tables(results: pd.DataFrame) -> Tables:
    frame, _ = pmw.datasets.simulate_contingency(random_seed=0)
    cells = np.ravel(frame.attrs["joint"])
    names = list(map(_name, TERMS))
    fixed = results[results["alpha"] != LEARNED]
    results = results[results["alpha"] == LEARNED]
    rejections = {
        "true value": [f"{x:.3g}" for x in _coefficients(cells)],
        "paper": list(map(str, REJECTIONS)),
        "ours": [share(results[name]) for name in names],
        "ours, without the zero draws": [share(results[f"{name} nonzero"]) for name in names],
        "ours, alpha fixed": [share(fixed[name]) for name in names],
        "Wald test": [f"{x:.2f}" for x in _wald_power(cells, len(frame))],
    }
    rows = {
        "coverage of the 15 coefficients' 95% intervals": ("coverage", 0.8),
        "share of draws in which a two-way term is zero": ("zero", None),
        "type I error, terms of variables 20, 30, 40 and 50": ("others", 0),
        "mean V of null pairs": ("null", "near 0"),
        "the same, empirical": ("null, empirical", 0.08),
        "mean V of dependent pairs": ("dependent", None),
        "its true value": ("dependent, true", None),
    }
    figures = listed_means(results, rows)
    figures.insert(1, "ours, alpha fixed", listed_means(fixed, rows)["ours"])
    return {
        "rejections": pd.DataFrame(rejections, pd.Index(names, name="term")),
        "figures": figures,
    }


def _distance(first: np.ndarray, second: np.ndarray, pairs: np.ndarray) -> float:
    """The root mean squared difference of two matrices, in the chosen pairs."""
    return float(np.sqrt(((first - second)[pairs] ** 2).mean()))


def sparsity(random_seed: int, design: str, draws: int, thin: int | str) -> dict[str, float]:
    """Each method's error in Cramer's V, for the null and the dependent pairs of one table."""
    frame, true_v = pmw.datasets.simulate_contingency(design, random_seed=random_seed)
    truth = true_v.values
    models = {x: pmw.models.sparse_parafac(frame, **options) for x, options in METHODS.items()}
    fits = {x: fit_two_chains(model, draws, thin, random_seed) for x, model in models.items()}
    row = converged(*fits.values())
    for method, idata in fits.items():
        v = pmw.cramers_v(idata).values
        row[f"null pairs, {method}"] = _distance(v, truth, truth == 0)
        row[f"dependent pairs, {method}"] = _distance(v, truth, np.triu(truth, 1) > 0)
    return row


def sparsity_tables(results: pd.DataFrame) -> Tables:
    names = [f"{kind} pairs, {method}" for kind in ("null", "dependent") for method in METHODS]
    return {"errors": by(results, "design", lambda group: means(group, names))}


def splice(random_seed: int, draws: int, thin: int) -> dict[str, float]:
    """How far Cramer's V from 120 splice sequences is from that of all of them."""
    sequences = pmw.datasets.splice()
    few = sequences.sample(120, random_state=random_seed)
    found = {}
    for method in ("sparse", "standard"):
        for rows, frame in [("120", few), ("all", sequences)]:
            model = pmw.models.sparse_parafac(frame, classes=30, **METHODS[method])
            idata = fit(model, draws, draws // 5, random_seed, thin=thin)
            found[method, rows] = pmw.cramers_v(idata).values
    codes = np.transpose([pd.factorize(sequences[x])[0] for x in sequences])
    empirical = np.zeros((codes.shape[1],) * 2)
    for j, k in combinations(range(len(empirical)), 2):
        empirical[j, k] = association(crosstab(codes[:, j], codes[:, k]).count)
    pairs = np.triu(np.ones(empirical.shape, bool), 1)
    references = {x: found[x, "all"] for x in ("sparse", "standard")} | {"empirical": empirical}
    return {
        f"{method} {rows} to {name}": _distance(v, reference, pairs)
        for (method, rows), v in found.items()
        for name, reference in references.items()
    }


def splice_tables(results: pd.DataFrame) -> Tables:
    table = {
        f"{name}, all rows": {
            f"{method}, {rows} rows": mean(results[f"{method} {rows} to {name}"])
            for rows in ("120", "all")
            for method in ("sparse", "standard")
        }
        for name in ("sparse", "standard", "empirical")
    }
    return {"distances": pd.DataFrame(table)}


_CHAINS = {"draws": 500, "thin": "auto"}
_PAPER_CHAINS = {"draws": 3000, "thin": 5}
STUDIES = [
    Study(
        "induced_prior",
        induced_prior,
        prior_tables,
        default={"replicates": 3, "gamma": [1, 5, 20], "draws": 10_000},
        quick={"replicates": 2, "draws": 300},
        paper={"replicates": 20},
    ),
    Study(
        "main_effects",
        main_effects,
        main_effect_tables,
        default={"replicates": 4, "variables": [50, 100, 150, 200], "draws": 100},
        quick={"replicates": 2, "variables": [50, 200], "draws": 20},
        paper={"draws": 2500},
    ),
    Study(
        "interactions",
        interactions,
        interaction_tables,
        default={"replicates": 100, "alpha": [LEARNED, 1]} | _CHAINS,
        quick={"replicates": 4, "draws": 100, "thin": 5},
        paper=_PAPER_CHAINS,
    ),
    Study(
        "sparsity",
        sparsity,
        sparsity_tables,
        default={"replicates": 100, "design": ["classes", "logit"]} | _CHAINS,
        quick={"replicates": 1, "draws": 15, "thin": 5},
        paper=_PAPER_CHAINS,
    ),
    Study(
        "splice",
        splice,
        splice_tables,
        default={"replicates": 3, "draws": 100, "thin": 5},
        quick={"replicates": 1, "draws": 20, "thin": 1},
        paper=_PAPER_CHAINS | {"replicates": 4},
        needs=pmw.datasets.splice,
    ),
]
