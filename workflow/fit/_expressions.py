"""A model's expressions at the draws of a fit, and how a record keeps them."""

import json
from collections.abc import Iterable, Iterator

import numpy as np
import xarray as xr
from pytensor.graph.basic import Variable

from ...custom_steps.graph import ModelGraph, Point, strip_alias
from ._draws import by_chain, pooled, with_chain_and_draw

# The record's attribute that says, in JSON, which variables of the posterior are its expressions.
_NAMES = "expression_names"
_BY_DRAW = ("chain", "draw")


def required_draws(posterior: xr.Dataset, names: Iterable[str]) -> dict[str, np.ndarray]:
    """The pooled draws of these variables, all of which the fit must hold."""
    names = list(names)
    if lacking := sorted(name for name in names if name not in posterior):
        raise ValueError(
            f"`idata` lacks {lacking}, which this needs. Keep them in var_names, and sample with "
            "keep_latent=True if they are latent."
        )
    return {name: pooled(posterior[name]) for name in names}


def draw_count(posterior: xr.Dataset) -> int:
    return posterior.sizes.get("chain", 1) * posterior.sizes.get("draw", 1)


def at_draws(
    graph: ModelGraph, expression: Variable, posterior: xr.Dataset, chosen: Iterable[int]
) -> Iterator[np.ndarray]:
    """The expression's value at each of the chosen pooled draws."""
    evaluate = graph.of_draws(expression)
    draws = required_draws(posterior, evaluate.names)
    return (evaluate({name: own[k] for name, own in draws.items()}) for k in chosen)


def points_at_draws(
    graph: ModelGraph, rvs: Iterable[Variable], posterior: xr.Dataset, chosen: np.ndarray
) -> Iterator[Point]:
    """These free variables at each of the chosen pooled draws, transformed as in a density."""
    columns = {
        name: at_draws(graph, expression, posterior, chosen)
        for name, expression in transformed(graph, rvs).items()
    }
    return ({name: next(own) for name, own in columns.items()} for _ in chosen)


def transformed(graph: ModelGraph, rvs: Iterable[Variable]) -> dict[str, Variable]:
    """The expression for each free variable's value in a point."""
    return {
        graph.value_name(rv): rv if own is None else own.forward(rv, *rv.owner.inputs)
        for rv in rvs
        for own in [graph.transform(rv)]
    }


def add_expression(
    record: xr.Dataset,
    key: str,
    graph: ModelGraph,
    expression: Variable,
    posterior: xr.Dataset,
    dims: tuple[str, ...],
) -> None:
    """Keep an expression as the name of the variable that it is, as a constant, or as its draws.

    If the fit lacks a variable that it needs, `expression_draws` refuses later.
    """
    model = graph.model
    names = json.loads(record.attrs.get(_NAMES, "{}"))
    bare = strip_alias(expression)
    aliases = [x.name for x in model.free_RVs + model.deterministics if strip_alias(x) is bare]
    parents = sorted(rv.name for rv in graph.parents(expression))
    if held := [name for name in aliases if name in posterior]:
        names[key] = held[0]
    elif lacking := [name for name in parents if name not in posterior]:
        names[key] = (aliases or lacking)[0]
    elif not parents:
        record[key] = dims, np.asarray(graph.constant(expression))
    else:
        by_draw = with_chain_and_draw(posterior)
        values = np.array(list(at_draws(graph, expression, by_draw, range(draw_count(by_draw)))))
        shape = by_draw.sizes["chain"], by_draw.sizes["draw"], *values.shape[1:]
        record[key] = (*_BY_DRAW, *dims), values.reshape(shape)
        record.coords.update({dim: by_draw[dim].values for dim in _BY_DRAW})
    if key in record:
        labelled = [dim for dim in dims if len(model.coords.get(dim) or ()) == record.sizes[dim]]
        record.coords.update({dim: np.array(model.coords[dim]) for dim in labelled})
    record.attrs[_NAMES] = json.dumps(names)


def has_expression(record: xr.Dataset | None, key: str) -> bool:
    if record is None:
        return False
    return key in record or key in json.loads(record.attrs.get(_NAMES, "{}"))


def expression_draws(record: xr.Dataset, key: str, posterior: xr.Dataset) -> xr.DataArray:
    """What `add_expression` kept, as (chain, draw, ...), for the draws that the fit now holds."""
    if key not in record:
        name = json.loads(record.attrs[_NAMES])[key]
        required_draws(posterior, [name])
        return by_chain(posterior[name])
    by_draw = with_chain_and_draw(posterior)
    labels = {dim: by_draw[dim].values for dim in _BY_DRAW}
    kept = record[key]
    if "draw" not in kept.coords:
        return kept.expand_dims(labels)
    kept = by_chain(kept)
    if all(np.array_equal(kept[dim], own) for dim, own in labels.items()):
        return kept
    try:
        return kept.sel(labels)
    except KeyError:
        raise ValueError(
            "`idata` has draws that it was not sampled with. Pass its model as well, as `model`."
        ) from None
