"""Small networks and models that several test files share."""

import numpy as np
import pandas as pd

import pymc_multiway as pmw
from pymc_multiway.custom_steps import fast_steps
from pymc_multiway.custom_steps.graph import ModelGraph

NETWORK_MOVES = (*pmw.custom_steps.MOVES[:5], pmw.custom_steps.EffectsCovarianceMove)


def small_ame(family="binary", nodes=8, rank=1, **options):
    """With every kind of covariate, a missing pair and a tie missing in one direction."""
    data = pmw.datasets.simulate_ame(
        nodes, family=family, rank=1, beta=(0, 0.5, 0.5, 0.5, 0), rho=0.4, random_seed=3
    )
    ties = data["Y"].copy()
    ties.values[[0, 1, 2], [1, 0, 3]] = np.nan
    covariates = {
        "sender": data["x_sender"].rename("x"),
        "receiver": data["x_receiver"].rename("x"),
        "dyad": {"w": data["x1"]},
    }
    return pmw.models.ame(ties, family, rank, **(covariates | options))


def lazega_ame(rank):
    """The model of the reference results."""
    lawyers = pmw.datasets.lazega()
    nodes = pd.DataFrame(
        {"female": lawyers["female"].to_series(), "seniority": lawyers["seniority"] / 10}
    )
    same = {
        f"same_{name}": np.equal.outer(lawyers[name].values, lawyers[name].values)
        for name in ("office", "practice")
    }
    return pmw.models.ame(
        lawyers["friendship"], "binary", rank, sender=nodes, receiver=nodes, dyad=same
    )


def assigned(model, without=()):
    """The fast steps alone, which spares compiling NUTS."""
    return fast_steps(ModelGraph(model), without)


def left_over(model):
    """The names of the variables that no fast step takes."""
    taken = {value for step in assigned(model) for value in step.vars}
    return {rv.name for rv in model.free_RVs if model.rvs_to_values[rv] not in taken}
