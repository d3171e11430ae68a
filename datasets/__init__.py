"""Real data, and the papers' simulated designs. Each function returns an xarray Dataset."""

from pymc_multiway.datasets._hmd import read_hmd
from pymc_multiway.datasets._networks import highschool, lazega
from pymc_multiway.datasets._simulate_ame import simulate_ame
from pymc_multiway.datasets._un_mortality import un_mortality

__all__ = ["highschool", "lazega", "read_hmd", "simulate_ame", "un_mortality"]
