"""Sparse PARAFAC for large contingency tables (Zhou, Bhattacharya, Herring and Dunson 2015)."""

from collections.abc import Hashable, Mapping
from typing import Any, Literal

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from numpy.typing import ArrayLike

from pymc_multiway.distributions import (
    ProductDirichlet,
    ProductMultinomial,
    spike_and_slab,
    stick_breaking,
)
from pymc_multiway.models.inputs import prepare_latent_classes
from pymc_multiway.models.inputs.dims import CATEGORY, CLASS, COLUMN, ROW, STICK
from pymc_multiway.models.parts import Priors, records_call


@records_call
def sparse_parafac(
    frame: ArrayLike,
    *,
    counts: Hashable | None = None,
    baseline: Literal["uniform", "empirical"] = "uniform",
    gamma: float | None = None,
    classes: int = 20,
    priors: Mapping[str, Any] | None = None,
) -> pm.Model:
    """The joint distribution of many categorical variables, as a mixture of latent classes.

    In each class, all but a few variables follow a fixed baseline::

        y[i, j] ~ Categorical(probabilities[z[i], j])          z[i] ~ Categorical(weights)
        probabilities[h, j] = slab[h, j] if active[h, j] else baseline[j]
        slab[h, j] ~ Dirichlet(1)     active[h, j] ~ Bernoulli(tau[h])     tau[h] ~ Beta(1, gamma)
        weights = stick_breaking(V)   V[h] ~ Beta(1, alpha)                alpha ~ Gamma(1, 1)

    Parameters
    ----------
    frame
        A data frame or array with a column for each variable: text, whole numbers, booleans or
        categoricals. Missing answers are integrated out.
    counts
        For a table of frequencies, the column of how many subjects each row stands for. By default
        one with a name such as "Freq" is used if it surely is that. False makes it a variable.
    baseline
        Equal probabilities, or the sample's shares, which suit variables with uneven margins.
    gamma
        Larger is sparser; by default 0.2 times the number of variables. 0 gives the standard
        PARAFAC, in which every variable is active.
    classes
        Where the stick-breaking is truncated. `pmw.sample` warns if that matters.
    priors
        Replacements by variable name, as for `ame`. "concentration" is the slab's 1.

    Returns
    -------
    pm.Model
        With `weights` (class), `probabilities` (class, category), `class_size` (class), and
        three quantities that do not depend on the classes' labels: `occupied_classes`,
        `largest_class` (a share of the rows) and `active_per_row`.

    Examples
    --------
    >>> import pymc_multiway as pmw
    >>> frame, true_v = pmw.datasets.simulate_contingency(random_seed=1)
    >>> model = pmw.models.sparse_parafac(frame)
    """
    table = prepare_latent_classes(frame, baseline, gamma, classes, counts)
    Y = table.codes
    levels = table.levels

    with pm.Model(coords=table.coords) as model, Priors(priors) as prior:
        alpha = prior("alpha", pm.Gamma.dist(1, 1))
        V = prior("V", pm.Beta.dist(1, alpha), STICK)
        weights = pm.Deterministic("weights", stick_breaking(V), dims=CLASS)
        z = prior("z", pm.Categorical.dist(weights), ROW).astype("int64")

        a = prior("concentration", 1.0)
        slab = prior("slab", ProductDirichlet.dist(a, levels), (CLASS, CATEGORY))
        probabilities = slab
        if table.gamma > 0:
            tau = prior("tau", pm.Beta.dist(1, table.gamma), CLASS)
            active = prior("active", pm.Bernoulli.dist(tau[:, None]), (CLASS, COLUMN))
            spike = prior("baseline", table.baseline, CATEGORY)
            probabilities = spike_and_slab(active, slab, spike, levels)
            pm.Deterministic("active_per_row", active.sum(1)[z].mean())
        probabilities = pm.Deterministic("probabilities", probabilities, dims=(CLASS, CATEGORY))
        ProductMultinomial("Y", z, probabilities, levels, observed=Y, dims=(ROW, COLUMN))

        is_member = pt.eq(z, np.arange(classes)[:, None])
        sizes = pm.Deterministic("class_size", is_member.sum(1), dims=CLASS)
        pm.Deterministic("occupied_classes", (sizes > 0).sum())
        pm.Deterministic("largest_class", sizes.max() / len(Y))
    return table.account.attached_to(model)
