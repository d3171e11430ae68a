"""Readers of users' files, real data, and the papers' simulated designs."""

from pymc_multiway.datasets._amen_networks import (
    addhealth,
    comtrade,
    dutch_college,
    ir90s,
    lazega,
    sampson_monks,
    sheep,
)
from pymc_multiway.datasets._cold_war import cold_war
from pymc_multiway.datasets._gss import gss2008
from pymc_multiway.datasets._highschool import highschool
from pymc_multiway.datasets._hmd import read_hmd
from pymc_multiway.datasets._nhanes import nhanes
from pymc_multiway.datasets._read_adjacency import read_adjacency
from pymc_multiway.datasets._read_array import read_array
from pymc_multiway.datasets._read_edges import read_edges
from pymc_multiway.datasets._read_table import read_nodes, read_table
from pymc_multiway.datasets._simulate_ame import simulate_ame
from pymc_multiway.datasets._simulate_anova import simulate_anova
from pymc_multiway.datasets._simulate_contingency import simulate_contingency
from pymc_multiway.datasets._simulate_multilinear import simulate_multilinear
from pymc_multiway.datasets._splice import splice
from pymc_multiway.datasets._un_mortality import un_mortality

__all__ = [
    "addhealth",
    "cold_war",
    "comtrade",
    "dutch_college",
    "gss2008",
    "highschool",
    "ir90s",
    "lazega",
    "nhanes",
    "read_adjacency",
    "read_array",
    "read_edges",
    "read_hmd",
    "read_nodes",
    "read_table",
    "sampson_monks",
    "sheep",
    "simulate_ame",
    "simulate_anova",
    "simulate_contingency",
    "simulate_multilinear",
    "splice",
    "un_mortality",
]
