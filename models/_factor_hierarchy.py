"""The hierarchical prior of one mode's factors (Hoff 2011, section 3.2)."""

import numpy as np
import pymc as pm
from pytensor.tensor import TensorVariable

from pymc_multiway.distributions import InverseWishart
from pymc_multiway.models._priors import Priors
from pymc_multiway.models.inputs.dims import FACTOR, FACTORS


def hierarchical_factors(
    prior: Priors, name: str, dim: str, rank: int, tau2: float
) -> TensorVariable:
    Psi = prior(f"Psi_{dim}", InverseWishart.dist(rank + 1, tau2 * np.eye(rank)), FACTORS)
    mu = prior(f"mu_{dim}", pm.MvNormal.dist(np.zeros(rank), cov=Psi), FACTOR)
    return prior(name, pm.MvNormal.dist(mu, cov=Psi), (dim, FACTOR))
