"""The papers' studies: a module for each paper, and beside it the text of its part of the page."""

import sys

import cloudpickle

from . import fosdick_arrays, fosdick_networks, gerard_hoff, hoff, volfovsky_hoff, zhou

STUDIES = {
    study.name: study
    for module in (hoff, fosdick_arrays, fosdick_networks, volfovsky_hoff, gerard_hoff, zhou)
    for study in module.STUDIES
}

# Workers on other machines have the library, but not this folder.
cloudpickle.register_pickle_by_value(sys.modules[__name__])
