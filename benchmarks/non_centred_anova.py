"""The NHANES ANOVA in the form that suits NUTS."""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from jobs import NHANES

import pymc_multiway as pmw
from pymc_multiway.models.inputs import CellMeans, prepare_anova

RESPONSES, FACTORS = NHANES


def bartlett(name: str, nu: float, order: int) -> Any:
    """A lower triangular B with B B' ~ Wishart(nu, I), from independent variables."""
    below = pt.zeros((order, order))[np.tril_indices(order, -1)].set(
        pm.Normal(f"{name}_below", shape=order * (order - 1) // 2)
    )
    return below + pt.diag(pt.sqrt(pm.ChiSquared(f"{name}_diagonal", nu - np.arange(order))))


def non_centred() -> pm.Model:
    """The same posterior, with standard normal effects and the cells' sufficient statistics."""
    anova = prepare_anova(pmw.datasets.nhanes(), RESPONSES, FACTORS, "array", None, None, ())
    cells = CellMeans(anova.table)
    p = len(RESPONSES)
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
