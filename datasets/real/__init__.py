"""Loaders of the real data sets."""

from ._amen_networks import addhealth, comtrade, dutch_college, ir90s, lazega, sampson_monks, sheep
from ._cold_war import cold_war
from ._gss import gss2008
from ._highschool import highschool
from ._nhanes import nhanes
from ._splice import splice
from ._un_mortality import un_mortality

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
    "sampson_monks",
    "sheep",
    "splice",
    "un_mortality",
]
