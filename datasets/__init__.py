"""Readers of users' files, real data, and the papers' simulated designs."""

from ._memory import require_room as require_room
from .readers import read_adjacency, read_array, read_edges, read_hmd, read_nodes, read_table
from .real import (
    addhealth,
    cold_war,
    comtrade,
    dutch_college,
    gss2008,
    highschool,
    ir90s,
    lazega,
    nhanes,
    sampson_monks,
    sheep,
    splice,
    un_mortality,
)
from .simulators import simulate_ame, simulate_anova, simulate_contingency, simulate_multilinear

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
