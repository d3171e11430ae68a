"""The hierarchical prior of one mode's factors (Hoff 2011, section 3.2)."""

import numpy as np
import pymc as pm
from pytensor.tensor import TensorVariable

from ..distributions import InverseWishart
from ._priors import Priors
from .inputs.dims import FACTOR, FACTORS


def hierarchical_factors(
    prior: Priors, name: str, dim: str, rank: int, tau2: float
) -> TensorVariable:
    Psi = prior(f"Psi_{dim}", InverseWishart.dist(rank + 1, tau2 * np.eye(rank)), FACTORS)
    mu = prior(f"mu_{dim}", pm.MvNormal.dist(np.zeros(rank), cov=Psi), FACTOR)
    return prior(name, pm.MvNormal.dist(mu, cov=Psi), (dim, FACTOR))
