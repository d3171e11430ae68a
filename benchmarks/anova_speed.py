"""Smallest cell-mean ESS a second on NHANES, beside nutpie's NUTS on a non-centred form.

One chain on one core. Times include tuning, not compiling.
"""

from common import judge, print_setting, use_one_thread

use_one_thread()

import sys
import time
from importlib.util import find_spec
from typing import Any

import arviz as az
import numpy as np
import pymc as pm
import pytensor.tensor as pt

import pymc_multiway as pmw
from pymc_multiway.models.inputs.anova import prepare_anova
from pymc_multiway.models.inputs.anova_least_squares import CellMeans

RESPONSES, FACTORS = ["carbohydrates", "sugar", "fiber"], ["education", "ethnicity", "age"]


def bartlett(name: str, nu: float, order: int) -> Any:
    """A lower triangular B with B B' ~ Wishart(nu, I), from independent variables."""
    below = pt.zeros((order, order))[np.tril_indices(order, -1)].set(
        pm.Normal(f"{name}_below", shape=order * (order - 1) // 2)
    )
    return below + pt.diag(pt.sqrt(pm.ChiSquared(f"{name}_diagonal", nu - np.arange(order))))


def non_centred() -> pm.Model:
    """The same posterior, with standard normal effects and the cells' sufficient statistics."""
    anova = prepare_anova(pmw.datasets.nhanes(), RESPONSES, FACTORS, "array", None, None, ())
    cells, p = CellMeans(anova.table), len(RESPONSES)
    deviations = np.sqrt(anova.table.covariance.diagonal())
    with pm.Model() as model:
        roots = {}
        for k in FACTORS:
            m = anova.levels(k)
            root = pt.linalg.solve_triangular(bartlett(k, m + 2, m), np.eye(m), lower=True).T
            roots[k] = np.sqrt(anova.level_variance[k]) * root
        effects = {(): pm.Normal("mu", 0, deviations)}
        for name, term in anova.terms.items():
            shape = (*map(anova.levels, term), p)
            effect = pm.Normal(f"standard_{name}", shape=shape)
            for k in term:
                effect = (roots[k] @ effect.reshape((anova.levels(k), -1))).T
            effect = effect.reshape((p, -1)).T.reshape(shape) * deviations
            if len(term) > 1:
                effect /= pt.sqrt(pm.Gamma(f"gamma_{name}", 1 / 2, anova.tau2(name) / 2))
            effects[term] = effect
        cell_mean = pm.Deterministic("cell_mean", pmw.distributions.anova_sum(FACTORS, effects))
        B = bartlett("error", p + 2, p)
        whitener = np.linalg.inv(np.linalg.cholesky(anova.error_covariance)).T @ B
        gaps = (cells.means - cell_mean.reshape((-1, p))) * np.sqrt(cells.counts)[:, None]
        squares = ((gaps @ whitener) ** 2).sum() + (cells.within @ whitener * whitener).sum()
        pm.Potential("rows", cells.rows * pt.log(pt.diag(B)).sum() - squares / 2)
    return model


def ess_a_second(name: str, idata: Any, seconds: float) -> float:
    ess = float(az.ess(idata, var_names=["cell_mean"])["cell_mean"].min())
    draws = idata["posterior"]["cell_mean"]
    spread = draws.std(("chain", "draw")).values.reshape(-1, len(RESPONSES)).mean(0)
    means = draws.mean(("chain", "draw")).values.reshape(-1, len(RESPONSES))
    print(f"{name}: smallest ESS {ess:.0f} in {seconds:.1f} s, {ess / seconds:.1f} a second")
    print(f"  means from {means.min(0).round(2)} to {means.max(0).round(2)}, sd {spread.round(3)}")
    return ess / seconds


def main() -> bool:
    print_setting()
    model, rates = pmw.models.array_anova(pmw.datasets.nhanes(), RESPONSES, FACTORS), {}
    steps = pmw.custom_steps
    for name, without in [
        ("exact", []),
        ("balanced", [steps.ExactEffectsStep]),
        ("exact, no moves", steps.MOVES),
        ("balanced, no moves", [steps.ExactEffectsStep, *steps.MOVES]),
    ]:
        idata = pmw.sample(
            model, 10_000, tune=500, chains=1, random_seed=1, quiet=True, without=without
        )
        rates[name] = ess_a_second(name, idata, idata["posterior"].attrs["sampling_time"])
    is_met = judge("Seconds to an ESS of 1,900", 1900 / rates["exact"], under=60)
    if find_spec("nutpie") is None:
        print("nutpie is not installed, so there is no ratio.")
        return is_met
    import nutpie

    compiled, start = nutpie.compile_pymc_model(non_centred()), time.perf_counter()
    idata = nutpie.sample(
        compiled,
        draws=5000,
        tune=500,
        chains=1,
        cores=1,
        seed=1,
        progress_bar=False,
        target_accept=0.95,
    )
    theirs = ess_a_second("nutpie", idata, time.perf_counter() - start)
    print(f"  {int(idata['sample_stats']['diverging'].sum())} divergences")
    return judge("Times nutpie", rates["exact"] / theirs, at_least=10) and is_met


if __name__ == "__main__":
    sys.exit(not main())
