"""The papers' studies: a module for each paper, whose part of the page is in `text`."""

import sys

import cloudpickle

from . import page, store
from .catalogue import STUDIES
from .fosdick_arrays import COVARIANCES, a_quarter, death_rates, predict
from .hoff import cold_war_model, save_rank_figure
from .study import SEED
from .tables import markdown

__all__ = [
    "COVARIANCES",
    "SEED",
    "STUDIES",
    "a_quarter",
    "cold_war_model",
    "death_rates",
    "markdown",
    "page",
    "predict",
    "save_rank_figure",
    "store",
]

# Workers on other machines have the library, but not this folder.
cloudpickle.register_pickle_by_value(sys.modules[__name__])
