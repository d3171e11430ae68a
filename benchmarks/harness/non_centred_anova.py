"""The NHANES ANOVA in the form that suits NUTS."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.tensor.variable import TensorVariable

import pymc_multiway as pmw
from pymc_multiway.models.inputs import CellMeans, prepare_anova

from .jobs import NHANES

RESPONSES, FACTORS = NHANES


def bartlett(name: str, nu: float, order: int) -> TensorVariable:
    """A lower triangular B with B B' ~ Wishart(nu, I), from independent variables."""
    entries = pm.Normal(f"{name}_below", shape=order * (order - 1) // 2)
    below = pt.zeros((order, order))[np.tril_indices(order, -1)].set(entries)
    squared_diagonal = pm.ChiSquared(f"{name}_diagonal", nu - np.arange(order))
    return below + pt.diag(pt.sqrt(squared_diagonal))


def non_centred() -> pm.Model:
    """The same posterior, with standard normal effects and the cells' sufficient statistics."""
    anova = prepare_anova(pmw.datasets.nhanes(), RESPONSES, FACTORS, "array", None, None, ())
    cells = CellMeans(anova.table)
    p = len(RESPONSES)
    deviations = np.sqrt(anova.table.covariance.diagonal())
    with pm.Model() as model:
        roots = {}
        for factor in FACTORS:
            levels = anova.levels(factor)
            precision_root = bartlett(factor, levels + 2, levels)
            root = pt.linalg.solve_triangular(precision_root, np.eye(levels), lower=True).T
            roots[factor] = np.sqrt(anova.level_variance[factor]) * root
        effects = {(): pm.Normal("mu", 0, deviations)}
        for name, term in anova.terms.items():
            shape = (*map(anova.levels, term), p)
            effect = pm.Normal(f"standard_{name}", shape=shape)
            # Each product colours the leading axis, and the transpose then moves it to the end.
            for factor in term:
                effect = (roots[factor] @ effect.reshape((anova.levels(factor), -1))).T
            effect = effect.reshape((p, -1)).T.reshape(shape) * deviations
            if len(term) > 1:
                effect /= pt.sqrt(pm.Gamma(f"gamma_{name}", 1 / 2, anova.tau2(name) / 2))
            effects[term] = effect
        cell_mean = pm.Deterministic("cell_mean", pmw.distributions.anova_sum(FACTORS, effects))
        B = bartlett("error", p + 2, p)
        whitener = np.linalg.inv(np.linalg.cholesky(anova.error_covariance)).T @ B
        gaps = (cells.means - cell_mean.reshape((-1, p))) * np.sqrt(cells.counts)[:, None]
        between = ((gaps @ whitener) ** 2).sum()
        within = (cells.within @ whitener * whitener).sum()
        squares = between + within
        pm.Potential("rows", cells.rows * pt.log(pt.diag(B)).sum() - squares / 2)
    return model
