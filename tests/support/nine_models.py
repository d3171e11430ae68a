"""A tiny case of each model, with holes wherever the model takes them."""

import numpy as np
import pandas as pd
from anova import small_anova, small_frame
from contingency import small_classes
from networks import small_ame

import pymc_multiway as pmw


def low_rank_array():
    """5 x 4 x 3, of rank one with a mean square near 4, plus a little noise, with one hole."""
    rng = np.random.default_rng(0)
    signal = np.einsum("i,j,k", *(rng.standard_normal(size) for size in (5, 4, 3)))
    Y = 2 * signal / signal.std() + 0.3 * rng.standard_normal(signal.shape)
    Y[0, 0, 0] = np.nan
    return Y


def _with_attributes():
    rng = np.random.default_rng(0)
    attributes = pd.DataFrame({"x": [np.nan, *rng.standard_normal(6)]})
    return pmw.models.ame_attributes(rng.standard_normal((7, 7)), attributes)


def _relations_over_time():
    upper = np.triu(np.random.default_rng(0).integers(3, size=(3, 5, 5)), 1)
    return pmw.models.longitudinal_probit((upper + upper.swapaxes(1, 2)).T, rank=1)


BUILDERS = {
    "ame": small_ame,
    "ame_attributes": _with_attributes,
    "array_anova": lambda: small_anova(order=1),
    "array_normal": lambda: pmw.models.array_normal(
        np.random.default_rng(0).standard_normal((3, 4, 5)), modes={2: "diagonal"}
    ),
    "longitudinal_probit": _relations_over_time,
    "multilinear": lambda: pmw.models.multilinear(low_rank_array(), 1),
    "multiway_means": lambda: pmw.models.multiway_means(small_frame(), ["y", "z"], ["a", "b"], 1),
    "separable_factor": lambda: pmw.models.separable_factor(low_rank_array(), (1, 0, "identity")),
    "sparse_parafac": small_classes,
}
