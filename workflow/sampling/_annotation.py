"""What a fit is told of how it was made."""

from importlib.metadata import version
from numbers import Integral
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
    Kind,
    free_numbers,
    store_record,
)

STEPS_ATTRIBUTE = "multiway_steps"
READING_ATTRIBUTE = "multiway_reading"  # absent if the model has no account of its data
SEED_ATTRIBUTE = "multiway_seed"
VERSION_ATTRIBUTE = "multiway_version"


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
    store_record(idata, graph)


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
