"""A small MANOVA that several test files share."""

import numpy as np
import pandas as pd
import pymc as pm

import pymc_multiway as pmw
from pymc_multiway.distributions import InverseWishart


def small_frame(seed=0):
    """3 x 2 x 2, with one to three rows in a cell but for two empty ones."""
    rng = np.random.default_rng(seed)
    cells = np.repeat(np.arange(12), [3, 1, 2, 1, 1, 0, 2, 3, 1, 2, 0, 1])
    frame = pd.DataFrame(dict(zip("abc", np.unravel_index(cells, (3, 2, 2)), strict=True)))
    y = frame["a"] + frame["a"] * frame["b"] + rng.standard_normal(len(frame))
    return frame.assign(y=y, z=5 + y + 2 * rng.standard_normal(len(frame)))


def small_anova(prior="array", priors=None, **options):
    """The default priors have no finite variance, which NUTS and small tests cannot bear."""
    arguments = small_frame(), ["y", "z"], ["a", "b", "c"], prior
    tame = {}
    for rv in pmw.models.array_anova(*arguments, **options).free_RVs:
        if rv.name.startswith("gamma"):
            tame[rv.name] = pm.Gamma.dist([4, 5], 2)
        elif rv.name.startswith("Sigma"):
            size = rv.type.shape[0]
            scale = np.diag(np.arange(1, size + 1)) + 1
            tame[rv.name] = InverseWishart.dist(size + 6, scale * (8 if rv.name == "Sigma" else 1))
    return pmw.models.array_anova(*arguments, priors=tame | (priors or {}), **options)
