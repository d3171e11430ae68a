"""What a fit is told of how it was made."""

import json
import logging
import math
from collections.abc import Mapping
from importlib.metadata import version
from numbers import Integral, Real
from typing import Any

import pymc as pm
from pymc.step_methods.compound import BlockedStep

from ...custom_steps.core import CheckedStep
from ...custom_steps.graph import ModelGraph
from ...datasets.readers import ACCOUNT
from .. import _compat
from .._dimensions import without_reserved_names
from .._types import Fit
from ..fit import (
    FORMAT,
    FORMAT_ATTRIBUTE,
    FREE_NUMBERS_ATTRIBUTE,
    KIND_ATTRIBUTE,
    Description,
    Kind,
    free_numbers,
    outcomes_in,
    store_record,
)
from ._length import LeftOut
from .model_text import ModelText

_log = logging.getLogger("pymc_multiway")

STEPS_ATTRIBUTE = "multiway_steps"
READING_ATTRIBUTE = "multiway_reading"  # absent if the model has no account of its data
SEED_ATTRIBUTE = "multiway_seed"
VERSION_ATTRIBUTE = "multiway_version"
# Fits from earlier versions lack these three, and a variational fit has no call.
BUILDER_ATTRIBUTE = "multiway_builder"  # absent if no builder made the model
CALL_ATTRIBUTE = "multiway_call"
_DESCRIPTION_ATTRIBUTE = "multiway_description"

# These arguments of `sample` have no effect on the draws.
_INCIDENTAL = {
    "compute_convergence_checks",
    "cores",
    "mp_ctx",
    "progressbar",
    "progressbar_theme",
    "quiet",
}


def annotate(
    idata: Fit, graph: ModelGraph, kinds: dict[str, Kind], described: list[str], seed: Any
) -> None:
    """Record what the analysis functions need, in forms that NetCDF can hold."""
    counts = free_numbers(graph)
    for name, draws in idata["posterior"].data_vars.items():
        if name in kinds:
            draws.attrs[KIND_ATTRIBUTE] = str(kinds[name])
            draws.attrs[FREE_NUMBERS_ATTRIBUTE] = counts[name]
    idata["posterior"].attrs[STEPS_ATTRIBUTE] = "\n".join(described) or "NUTS"
    idata["posterior"].attrs |= {
        FORMAT_ATTRIBUTE: FORMAT,
        VERSION_ATTRIBUTE: version("pymc-multiway"),
    }
    if isinstance(seed, Integral):
        idata["posterior"].attrs[SEED_ATTRIBUTE] = str(seed)
    if isinstance(account := getattr(graph.model, ACCOUNT, None), str):
        idata["posterior"].attrs[READING_ATTRIBUTE] = account
    _store_description(idata, graph)
    store_record(idata, graph)


def _store_description(idata: Fit, graph: ModelGraph) -> None:
    attributes = idata["posterior"].attrs
    try:
        if call := builder_call(graph.model):
            attributes[BUILDER_ATTRIBUTE] = call
        attributes[_DESCRIPTION_ATTRIBUTE] = json.dumps(_describe(idata, graph)._asdict())
    except Exception:
        # Only the report reads it, and says so if it is absent.
        _log.debug("The model could not be described.", exc_info=True)


def _describe(idata: Fit, graph: ModelGraph) -> Description:
    outcomes = outcomes_in(graph)
    return outcomes[0].describe(idata) if len(outcomes) == 1 else ModelText(graph).description()


def description_of(idata: Fit, model: pm.Model | None) -> Description | None:
    """The description that the fit holds, or else that of its model, if either is there."""
    if text := _compat.posterior(idata).attrs.get(_DESCRIPTION_ATTRIBUTE):
        stored = json.loads(text)
        return Description(**{key: stored[key] for key in Description._fields if key in stored})
    return None if model is None else _describe(idata, ModelGraph(model))


def builder_call(model: pm.Model | None) -> str | None:
    """The call that built the model, as Python, if a builder has recorded it."""
    call = getattr(model, "multiway_call", None)
    if call is None:
        return None
    added = "" if call.is_all_of(model) else "\n# Then add the further variables, as listed above."
    return f"model = {call.text}{added}"


def arguments_text(arguments: Mapping[str, Any]) -> dict[str, str]:
    """As Python, those arguments of `sample` that were given and that decide the draws."""
    return {
        name: _literal(value)
        for name, value in arguments.items()
        if not (name in _INCIDENTAL or value is None or isinstance(value, LeftOut))
    }


def _literal(value: Any) -> str:
    """The value as Python, with "..." for whatever has no short form."""
    if isinstance(value, str):
        return repr(str(value))
    if value is None or isinstance(value, bool):
        return repr(value)
    if isinstance(value, Integral):
        return str(value)
    if isinstance(value, Real):
        return str(value) if math.isfinite(value) else f'float("{value}")'
    if isinstance(value, type):
        is_ours = value.__module__.startswith("pymc_multiway.")
        return f"pmw.custom_steps.{value.__name__}" if is_ours else value.__name__
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_literal, value))}]"
    if isinstance(value, dict):
        return "{" + ", ".join(f"{_literal(k)}: {_literal(x)}" for k, x in value.items()) + "}"
    return "..."


def store_call(idata: Fit, given: dict[str, str], seed: Any) -> None:
    """Record the call of `sample`, with the chains and the seed that it may have chosen itself."""
    posterior = idata["posterior"]
    arguments = {"chains": str(posterior.sizes["chain"])} | given | {"random_seed": _literal(seed)}
    listed = ", ".join(f"{name}={text}" for name, text in arguments.items())
    posterior.attrs[CALL_ATTRIBUTE] = f"pmw.sample(model, {listed})"


def rename_for_arviz(idata: Fit) -> None:
    """Rename the posterior's dimensions that ArviZ cannot read."""
    for name, group in without_reserved_names(_compat.groups(idata)).items():
        _compat.add_group(idata, name, group)


def describe_step(method: BlockedStep, model: pm.Model) -> str:
    """The step's class and its variables, as one line."""
    if isinstance(method, CheckedStep):
        return repr(method)
    names = ", ".join(model.values_to_rvs[value].name for value in method.vars)
    return f"{type(method).__name__}({names})"
