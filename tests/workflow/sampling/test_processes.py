"""What a run does to the process that it is in."""

import weakref

import numpy as np

from pymc_multiway.workflow.sampling._processes import lean_chains


class Fit:
    """Refers to itself, as a DataTree does through its groups."""

    def __init__(self):
        self.draws = np.ones(25_000_000)
        self.parent = self


def test_a_loop_of_runs_frees_the_earlier_fits():
    fits = []
    for _ in range(4):
        with lean_chains(single_threaded=False):
            fit = Fit()
        fits.append(weakref.ref(fit))
    assert fits[0]() is None
