"""What the tests of the pointwise likelihood share."""

import numpy as np

import pymc_multiway as pmw
from pymc_multiway.custom_steps.graph import ModelGraph


def last_draw(idata):
    """The posterior's values by name."""
    return {name: x.values[-1, -1] for name, x in idata["posterior"].data_vars.items()}


def parameters_at(model, name, idata):
    """A variable's parameters at the last draw, by the model's own graph."""
    graph = ModelGraph(model)
    return [graph.of_draws(x)(last_draw(idata)) for x in graph.parameters(model[name])]


def last_values(pointwise):
    return pointwise["log_likelihood"].values[-1, -1]


def from_saved_fit(idata, model, folder):
    """The log likelihood of the saved fit alone, which must be what the model gives too."""
    saved = pmw.load(pmw.save(idata, folder / "fit.nc"))
    pointwise = pmw.log_likelihood(saved)
    with_model = pmw.log_likelihood(saved, model=model)
    np.testing.assert_allclose(pointwise["log_likelihood"], with_model["log_likelihood"])
    assert pointwise.attrs == with_model.attrs
    return pointwise
