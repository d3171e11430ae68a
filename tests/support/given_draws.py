"""Fits whose draws are given by hand, so that a result has an exact value and needs no sampler."""

import numpy as np
import xarray as xr

from pymc_multiway.custom_steps.graph import ModelGraph
from pymc_multiway.workflow._compat import from_groups
from pymc_multiway.workflow.fit import Kind, classify
from pymc_multiway.workflow.sampling import annotate


def fit_with(model, count=20, chains=1, **given):
    """`count` draws in all, as `pmw.sample` would keep them. Those not given are near the start."""
    graph = ModelGraph(model)
    kinds = classify(graph)
    rng = np.random.default_rng(0)

    def scattered():
        return {
            name: value + 0.3 * rng.standard_normal(value.shape) * (value.dtype.kind == "f")
            for name, value in graph.initial_point.items()
        }

    points = [scattered() for _ in range(count)]
    draws = {}
    for rv in model.free_RVs:
        own = np.array([graph.reader(rv)(point) for point in points], rv.dtype)
        own[...] = given.get(rv.name, own)
        draws[rv.name] = own
    by_draw = [{name: own[k] for name, own in draws.items()} for k in range(count)]
    for x in model.deterministics:
        draws[x.name] = np.array(list(map(graph.of_draws(x), by_draw)))

    posterior = xr.Dataset(coords={"chain": np.arange(chains), "draw": np.arange(count // chains)})
    for name, own in draws.items():
        if kinds[name] is not Kind.LATENT:
            unnamed = [f"{name}_dim_{k}" for k in range(own.ndim - 1)]
            dims = model.named_vars_to_dims.get(name) or unnamed
            labels = {dim: list(model.coords[dim]) for dim in dims if dim in model.coords}
            posterior[name] = xr.DataArray(
                own.reshape(chains, -1, *own.shape[1:]), labels, ("chain", "draw", *dims)
            )
    idata = from_groups({"posterior": posterior})
    annotate(idata, graph, kinds, [], None)
    return idata
