"""Real data, and the papers' simulated designs. Each function returns an xarray Dataset."""

from pymc_multiway.datasets._networks import highschool, lazega
from pymc_multiway.datasets._simulate_ame import simulate_ame

__all__ = ["highschool", "lazega", "simulate_ame"]
