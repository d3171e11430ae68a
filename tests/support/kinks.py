"""Models with a kink far from their start, and a comparison of densities on both sides of it."""

from typing import NamedTuple
from unittest.mock import patch

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from pymc.distributions.distribution import PartialObservedRV
from pytensor.tensor.subtensor import AdvancedSubtensor

from pymc_multiway.custom_steps import fast_steps
from pymc_multiway.custom_steps.graph import ModelGraph, strip_broadcast, summands
from pymc_multiway.distributions.network import RelationsRV

# Each is x below the kink, and less than x beyond it.
KINKS = {
    "minimum": lambda x, kink: pt.minimum(x, kink),
    "maximum": lambda x, kink: -pt.maximum(-x, -kink),
    "clip": lambda x, kink: pt.clip(x, 0, kink),
    "switch": lambda x, kink: pt.switch(x < kink, x, x / 2),
    "abs": lambda x, kink: (x + kink - pt.abs(x - kink)) / 2,
    # This one is analytic, so only a step's own proof can refuse it.
    "softplus": lambda x, kink: x - pt.softplus(20 * (x - kink)) / 20,
}


class Site(NamedTuple):
    """One summand of one input of a random variable."""

    name: str
    position: int
    summand: int


def _split(parameter):
    """A parameter's summands, and the function that makes it from them."""
    inner = strip_broadcast(parameter)
    if inner.owner is not None and isinstance(inner.owner.op, AdvancedSubtensor):
        table, *indices = inner.owner.inputs
        return summands(table), lambda terms: inner.owner.op(sum(terms[1:], terms[0]), *indices)
    terms = [inner] if inner.name else summands(inner)
    return terms, lambda terms: pt.broadcast_to(sum(terms[1:], terms[0]), parameter.shape)


def rebuilt(build, edit):
    """The model, with ``edit(site, term, rv)`` in place of each summand of each parameter."""
    register = pm.Model.register_rv

    def register_edited(model, rv, name, *arguments, **options):
        node = rv.owner
        inputs = list(node.inputs)
        for position, parameter in enumerate(node.inputs):
            is_real = getattr(parameter.type, "dtype", "").startswith("float")
            if not is_real or isinstance(node.op, RelationsRV | PartialObservedRV):
                continue
            terms, join = _split(parameter)
            edited = [edit(Site(name, position, k), term, rv) for k, term in enumerate(terms)]
            if edited != terms:
                inputs[position] = pt.specify_shape(join(edited), parameter.type.shape)
        if inputs != node.inputs:
            rv = node.op.make_node(*inputs).outputs[rv.index]
        return register(model, rv, name, *arguments, **options)

    with patch.object(pm.Model, "register_rv", register_edited):
        return build()


def sites(build):
    """The sites that are random, and those that are constant."""
    terms = {}

    def record(site, term, rv):
        terms[site] = term
        return term

    graph = ModelGraph(rebuilt(build, record))
    random = [site for site, term in terms.items() if graph.parents(strip_broadcast(term))]
    return random, [site for site in terms if site not in random]


def far_point(graph, rng):
    """Every real value is large, and the covariances stay well conditioned."""
    point = dict(graph.initial_point)
    for rv in graph.model.free_RVs:
        name = graph.value_name(rv)
        shape = graph.value_shape(rv)
        if name == rv.name and rv.dtype == "float64":
            point[name] = np.asarray(rng.choice([-1, 1], shape) * rng.uniform(10, 20, shape))
        elif rv.dtype == "float64":
            point[name] = np.asarray(point[name] + rng.uniform(2, 3, shape))
    return point


def kinked(build, where, kink, rng, driver=None):
    """The graph of a model with a kink at these sites, and a point far beyond the kink.

    A term changes once its size passes the kink. Given a `driver`, a function of the model so far,
    it changes once the size of that does. Up to the kink, the density is the unedited one.
    """
    thresholds = {}

    def bend(site, term, rv):
        if site not in where:
            return term
        model = pm.modelcontext(None)
        size = 1 + pt.square(term if driver is None else driver(model)).mean()
        threshold = pytensor.shared(1e6)
        thresholds[site] = size, threshold
        share = (3 + KINKS[kink](size, threshold) / size) / 4
        if rv.dtype.startswith("int") and rv.owner.op.name != "bernoulli":
            # Probabilities must still add up to one.
            return share * term + (1 - share) * term[::-1]
        return share * term + (1 - share)

    model = rebuilt(build, bend)
    graph = ModelGraph(model)
    far = far_point(graph, rng)
    for size, threshold in thresholds.values():
        read = graph.reader(size)
        threshold.set_value((read(graph.initial_point) + read(far)) / 2)
    return ModelGraph(model), far


def wrong_steps(graph, far, steps=None):
    """The steps whose stated density is not the model's as their variables cross the kink."""
    wrong = set()
    for step in fast_steps(graph) if steps is None else steps:
        near = step.start()
        graph = step.graph
        beyond = graph.inward(far)
        own = [graph.value_name(rv) for rv in step.variables]
        for here, there in [(near, beyond), (beyond, near)]:
            here, there = step.feasible(here), step.feasible(there)
            there = here | {name: there[name] for name in own}
            before, after = step.log_density(here, here), step.log_density(there, here)
            # A move that is made of other steps states nothing itself.
            for term in graph.terms_of(step.variables) if before else []:
                actual = [graph.term_logp(term, at) for at in (here, there)]
                assert np.isfinite(actual).all(), (step, term)
                error = (after[term] - before[term]) - (actual[1] - actual[0])
                if not abs(error) <= 1e-6 * (1 + np.abs(actual).sum()):
                    wrong.add(type(step).__name__)
    return wrong
