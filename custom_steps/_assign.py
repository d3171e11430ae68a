"""Choosing the fast steps that are valid for a model."""

import logging
from collections.abc import Iterable, Sequence

import numpy as np
from pymc.step_methods.compound import BlockedStep
from pytensor.graph.basic import Variable

from pymc_multiway import custom_steps
from pymc_multiway.custom_steps._base import CheckedStep
from pymc_multiway.custom_steps._check import StepDoesNotApply, family
from pymc_multiway.custom_steps._model_graph import ModelGraph
from pymc_multiway.custom_steps._network_constraints import require_plain_constraints

_log = logging.getLogger("pymc_multiway")

# The order of a sweep, and of preference. Latent relations come first, which puts any start
# inside the set that the data allow.
SWEEP: tuple[type[CheckedStep], ...] = (
    custom_steps.JointLatentRhoStep,
    custom_steps.LatentStep,
    custom_steps.StretchMove,
    custom_steps.PairEffectsStep,
    custom_steps.PairFactorStep,
    custom_steps.LinearEffectsStep,
    custom_steps.EffectsCovarianceMove,
    custom_steps.TranslationMove,
    custom_steps.FactorStep,
    custom_steps.FactorShiftMove,
    custom_steps.OverrelaxationMove,
    custom_steps.OrderedProbitStep,
    custom_steps.CutpointStep,
    custom_steps.OrderedScaleMove,
    custom_steps.SplitMergeClassStep,
    custom_steps.LatentClassStep,
    custom_steps.CellMeanStep,
    custom_steps.AnovaSweepStep,
    custom_steps.ExactEffectsStep,
    custom_steps.BalancedEffectsStep,
    custom_steps.EffectScalesStep,
    custom_steps.EffectScalesMove,
    custom_steps.MultilinearStep,
    custom_steps.FactorHierarchyStep,
    custom_steps.NormalMeanStep,
    custom_steps.RegressionStep,
    custom_steps.MissingCellsStep,
    custom_steps.MirrorWishartStep,
    custom_steps.FactorCovarianceStep,
    custom_steps.ModeParameterStep,
    custom_steps.JointCovarianceStep,
    custom_steps.InverseWishartStep,
    custom_steps.ErrorVarianceStep,
    custom_steps.RhoStep,
    custom_steps.ScaleMove,
    custom_steps.ModeScaleMove,
    custom_steps.FactorScaleMove,
)


def fast_steps(
    graph: ModelGraph, without: type | Iterable[type] = (), given: Sequence[BlockedStep] = ()
) -> list[CheckedStep]:
    """Every valid step and move, leaving alone the variables that `given` steps update."""
    excluded = _step_classes(without)
    require_plain_constraints(graph)
    model = graph.model
    taken = {model.values_to_rvs.get(value) for step in given for value in step.vars}
    reasons: dict[Variable, str] = {}
    steps: list[CheckedStep] = []
    for method in SWEEP:
        for variables in method._candidates(graph):
            free = [rv for rv in variables if method._is_move or rv not in taken]
            if method._is_move and any(_does_work_of(x, method, variables) for x in steps):
                continue
            if not {method, *method._fuses}.isdisjoint(excluded):
                if not method._is_move:
                    reasons |= dict.fromkeys(free, f"{method.__name__} is switched off")
            elif step := _largest_valid(graph, method, free, reasons):
                steps.append(step)
                taken.update(model.values_to_rvs[value] for value in step.vars)

    for rv in model.free_RVs:
        if rv not in taken:
            reason = reasons.get(rv, f"none fits this {family(rv)} variable in this place")
            _log.warning("%s is left to PyMC's samplers, with no fast step: %s.", rv.name, reason)
    _compile(steps)
    return steps


def _does_work_of(step: CheckedStep, method: type, variables: list[Variable]) -> bool:
    return method in step._fuses and not {*variables}.isdisjoint(step._variables)


def _step_classes(without: type | Iterable[type]) -> list[type]:
    classes = [without] if isinstance(without, type | str) else [*without]
    for method in classes:
        if method not in SWEEP:
            raise ValueError(
                f"`without` takes classes from pymc_multiway.custom_steps, not {method!r}. "
                f"They are {', '.join(known.__name__ for known in SWEEP)}."
            )
    return classes


def _largest_valid(
    graph: ModelGraph,
    method: type[CheckedStep],
    variables: list[Variable],
    reasons: dict[Variable, str],
) -> CheckedStep | None:
    """The step for as many of the variables as it can take."""
    while variables:
        try:
            return method(variables, model=graph.model, _graph=graph)
        except StepDoesNotApply as refusal:
            culprit = refusal._variable
            refused = [culprit] if method._divisible and culprit in variables else variables
            _log.debug("%s does not take %s: %s.", method.__name__, refused, refusal)
            if not method._is_move:
                reasons.update(dict.fromkeys(refused, str(refusal)))
            variables = [rv for rv in variables if rv not in refused]
    return None


def _compile(steps: list[CheckedStep]) -> None:
    """Run each step once, so that forked chains inherit its machine code."""
    for step in steps:
        step.set_rng(np.random.default_rng())
        step.step(step._start())
        step._start_chain()
