"""The variables of a latent class model by their roles, and the priors that the sweep needs.

The roles are "z", "slab", "active", "tau", "V" and "alpha".
"""

import numpy as np
from pymc.logprob.transforms import LogOddsTransform, LogTransform
from pytensor.graph.basic import Variable
from pytensor.tensor.random.basic import BetaRV, GammaRV

from ..graph import ModelGraph, StepDoesNotApply, parameters, require_prior
from ..views import LatentClasses

Parts = dict[str, Variable]


def parts_by_role(graph: ModelGraph, view: LatentClasses) -> Parts:
    """The free variable in each role that has one."""
    alpha = None
    if view.V is not None and isinstance(view.V.owner.op, BetaRV):
        alpha = parameters(view.V)[1]
    parts = {
        "z": view.z,
        "slab": view.slab,
        "active": view.active,
        "tau": view.tau,
        "V": view.V,
        "alpha": alpha,
    }
    return {role: rv for role, rv in parts.items() if rv in graph.model.free_RVs}


def require_conjugate(graph: ModelGraph, view: LatentClasses, drawn: Parts) -> None:
    """Refuse unless the sweep can draw these parts, given the others."""
    for role in drawn.keys() & {"tau", "V"}:
        rv = drawn[role]
        require_prior(graph, rv, BetaRV, LogOddsTransform, "Beta")
        values = (graph.reader(parameter)(graph.initial_point) for parameter in parameters(rv))
        if any(np.size(value) > 1 for value in values):
            raise StepDoesNotApply(f"the prior of {rv.name} differs among classes", rv)
    if "alpha" in drawn:
        require_prior(graph, drawn["alpha"], GammaRV, LogTransform, "Gamma")
        if drawn["alpha"].ndim or graph.constant(parameters(view.V)[0]) != 1:
            raise StepDoesNotApply("the sticks are not Beta(1, alpha)", drawn["alpha"])
    partners = {"slab": "active", "active": "slab", "alpha": "V"}
    if view.active is None:
        del partners["slab"]
    for role, partner in partners.items():
        if role in drawn and partner not in drawn:
            rv = drawn[role]
            raise StepDoesNotApply(f"{rv.name} is drawn together with the {partner}", rv)
    if "slab" in drawn and parameters(drawn["slab"])[0].ndim > 1:
        raise StepDoesNotApply("the slab's prior differs among classes", drawn["slab"])


def given_expressions(view: LatentClasses, drawn: Parts) -> dict[str, Variable]:
    """By name, every expression that the sweep reads and does not draw.

    The two parameters of a role's prior are named as in "tau_a" and "tau_b".
    """
    given = {}
    for role in drawn.keys() & {"tau", "V", "alpha"}:
        given[f"{role}_a"], given[f"{role}_b"] = parameters(drawn[role])
    if "alpha" in drawn:
        del given["V_b"]
    if "slab" in drawn:
        given["concentration"] = parameters(drawn["slab"])[0]
        if view.active is not None:
            given["baseline"] = view.baseline
            if "tau" not in drawn:
                given["inclusion"] = view.inclusion
    else:
        given["probabilities"] = view.probabilities
    if "z" not in drawn:
        given["z"] = view.z_expression
    elif "V" not in drawn:
        given["weights"] = view.weights
    return given
