"""The sweep of a mixture of product multinomials."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np
from pymc.logprob.transforms import LogOddsTransform, LogTransform
from pytensor.graph.basic import Variable
from pytensor.tensor.random.basic import BetaRV, GammaRV
from scipy.special import betaln, log_expit, logit

from ..core import CheckedStep, Update
from ..graph import (
    Density,
    LiveData,
    ModelGraph,
    Point,
    StepDoesNotApply,
    parameters,
    require_prior,
)
from ..kernels import Floats
from ..kernels.classes import class_moves, class_profiles, class_sweep
from ..views import LatentClasses, latent_classes

# A slab of up to this many entries is stored as it is, and so is redrawn whole in every sweep.
SMALL_SLAB = 2000


def _parts(graph: ModelGraph, view: LatentClasses) -> dict[str, Variable]:
    alpha = (
        parameters(view.V)[1]
        if view.V is not None and isinstance(view.V.owner.op, BetaRV)
        else None
    )
    parts = {
        "z": view.z,
        "slab": view.slab,
        "active": view.active,
        "tau": view.tau,
        "V": view.V,
        "alpha": alpha,
    }
    return {role: rv for role, rv in parts.items() if rv in graph.model.free_RVs}


class LatentClassStep(CheckedStep):
    """The Gibbs sweep of Zhou et al. (2015), section 4, for any of its variables.

    Takes the `pm.Categorical` classes of a `ProductMultinomial`; its `ProductDirichlet` slab, with
    the `pm.Bernoulli` indicators of `spike_and_slab` and their `pm.Beta` rate for each class; and
    the `pm.Beta` fractions of `stick_breaking`, with their `pm.Gamma` concentration.
    """

    name = "latent_class"
    divisible = takes_integers = _repeats = True

    @classmethod
    def candidates(cls, graph: ModelGraph) -> Iterator[list[Variable]]:
        return (list(_parts(graph, view).values()) for view in latent_classes(graph))

    def bind(self, graph: ModelGraph) -> None:
        mine = set(self.variables)
        view = next(
            (x for x in latent_classes(graph) if mine <= set(_parts(graph, x).values())), None
        )
        if view is None:
            raise StepDoesNotApply("it takes the classes and probabilities of a ProductMultinomial")
        self._view = view
        self._own = {k: x for k, x in _parts(graph, view).items() if x in mine}
        self._names = {role: graph.value_name(rv) for role, rv in _parts(graph, view).items()}
        self._table = LiveData(
            graph, view.rv, partial(class_profiles.make_table, view.categories.starts), np.int16
        )
        self._require_structure(graph)
        self._z = graph.reader(view.z_expression)
        self._readers = {}
        for name, expression in self._hyperparameters(graph).items():
            self.require_fixed(graph.parents(expression), "another part of the prior")
            self._readers[name] = graph.reader(expression)
        self._is_random = any(map(graph.parents, self._hyperparameters(graph).values()))
        self._cache: tuple | None = None

    def _require_structure(self, graph: ModelGraph) -> None:
        own = self._own
        view = self._view
        for role in own.keys() & {"tau", "V"}:
            require_prior(graph, own[role], BetaRV, LogOddsTransform, "Beta")
            if any(
                np.size(graph.reader(x)(graph.initial_point)) > 1 for x in parameters(own[role])
            ):
                raise StepDoesNotApply(
                    f"the prior of {own[role].name} differs among classes", own[role]
                )
        if "alpha" in own:
            require_prior(graph, own["alpha"], GammaRV, LogTransform, "Gamma")
            if own["alpha"].ndim or graph.constant(parameters(view.V)[0]) != 1:
                raise StepDoesNotApply("the sticks are not Beta(1, alpha)", own["alpha"])
        for role, needed in [("slab", "active"), ("active", "slab"), ("alpha", "V")]:
            if (
                role in own
                and needed not in own
                and (needed != "active" or view.active is not None)
            ):
                raise StepDoesNotApply(
                    f"{own[role].name} is drawn together with the {needed}", own[role]
                )
        if "slab" in own and parameters(own["slab"])[0].ndim > 1:
            raise StepDoesNotApply("the slab's prior differs among classes", own["slab"])

    def _hyperparameters(self, graph: ModelGraph) -> dict[str, Variable]:
        own = self._own
        view = self._view
        found = {}
        for role in own.keys() & {"tau", "V", "alpha"}:
            found[f"{role}_a"], found[f"{role}_b"] = parameters(own[role])
        if "alpha" in own:
            del found["V_b"]
        if "slab" in own:
            found["concentration"] = parameters(own["slab"])[0]
            found |= {} if view.active is None else {"baseline": view.baseline}
            found |= {} if view.active is None or "tau" in own else {"inclusion": view.inclusion}
        else:
            found["probabilities"] = view.probabilities
        if "z" not in own:
            found["z"] = view.z_expression
        elif "V" not in own:
            found["weights"] = view.weights
        return found

    def start(self) -> Point:
        """Mixed classes and indicators, so that the check's probes differ in them."""
        rng = np.random.default_rng(0)
        start = dict(self.graph.initial_point)
        for role, count in [("z", self._view.classes), ("active", 2)]:
            if role in self._own:
                start[self._names[role]] = rng.integers(count, size=start[self._names[role]].shape)
        return start

    def _constants(self, point: Point) -> tuple[class_profiles.Table, class_profiles.Slab, Floats]:
        """The data, the slab's prior and the kernel's settings."""
        table = self._table()
        if self._cache is not None and self._cache[0] is table:
            return self._cache
        read = self._readers
        own = self._own
        ones = np.ones(self._view.categories.size)
        baseline = read["baseline"](point) * ones if "baseline" in read else ones
        concentration = read["concentration"](point) * ones if "slab" in own else ones
        # A level that the baseline rules out only needs to be very unlikely there.
        log_baseline = np.log(np.maximum(baseline, 1e-300))
        slab = class_profiles.make_slab(table, concentration, log_baseline, not self._is_random)
        settings = np.zeros(class_sweep.TAU_B + 1)
        settings[class_sweep.DRAW_Z] = "z" in own
        settings[class_sweep.DRAW_PROFILES] = "slab" in own
        settings[class_sweep.REFRESH] = (
            self._is_random or ones.size * self._view.classes <= SMALL_SLAB
        )
        for name, position in _SETTINGS.items():
            settings[position] = np.asarray(read[name](point)).item() if name in read else 0.0
        if "alpha" in own:
            settings[class_sweep.ALPHA_RATE] **= -1
        self._cache = None if self._is_random else (table, slab, settings)
        return table, slab, settings

    def _state(self, point: Point) -> tuple[np.ndarray, ...]:
        """Fresh arrays for the kernel: z, active, ratios, log_odds, logits and log_weights."""
        own = self._own
        names = self._names
        read = self._readers
        view = self._view
        shape = view.classes, len(view.categories.levels)
        has_indicators = "active" in own or "tau" in own
        active = (
            point[names["active"]].astype(np.int64) if has_indicators else np.ones(shape, np.int64)
        )
        ratios = point[names["slab"]].copy() if "slab" in own else self._given_ratios(point)
        if "tau" in own:
            log_odds = point[names["tau"]].reshape(-1, 1).copy()
        else:
            inclusion = read["inclusion"](point) if "inclusion" in read else 1.0
            log_odds = np.ascontiguousarray(logit(inclusion) * np.ones((view.classes, 1)))
        log_weights = np.zeros((view.classes, 1))
        if "weights" in read:
            log_weights = np.ascontiguousarray(
                np.log(np.maximum(np.atleast_2d(read["weights"](point)).T, 1e-300))
            )
        logits = point[names["V"]].copy() if "V" in own else np.empty(0)
        return self._z(point).astype(np.int64), active, ratios, log_odds, logits, log_weights

    def _given_ratios(self, point: Point) -> Floats:
        categories = self._view.categories
        logs = np.log(np.maximum(self._readers["probabilities"](point), 1e-300))
        lasts = categories.starts[1:] - 1
        return np.ascontiguousarray(np.delete(logs - logs[:, lasts[categories.variable]], lasts, 1))

    def log_density(self, point: Point, given: Point) -> Density:
        table, slab, settings = self._constants(given)
        own = self._own
        view = self._view
        z, active, ratios, log_odds, logits, log_weights = self._state(point)
        density = {}
        logs = np.zeros((view.classes, z.size))
        for h in range(view.classes):
            in_use = active[h] if "slab" in own else np.ones_like(active[h])
            class_profiles.add_log_likelihoods(table, slab, in_use, ratios[h], logs[h])
        density[view.rv] = logs[z, np.arange(z.size)].sum()
        if "slab" in own:
            starts = view.categories.starts
            padded = np.insert(ratios, (starts[1:] - np.arange(1, len(starts))), 0.0, axis=1)
            padded -= np.logaddexp.reduceat(padded, starts[:-1], axis=1)[
                :, view.categories.variable
            ]
            density[own["slab"]] = (slab.concentration[: starts[-1]] * padded).sum()
        if "active" in own or "tau" in own:
            density[view.active] = log_expit(np.where(active, log_odds, -log_odds)).sum()
        if "tau" in own:
            a, b = settings[[class_sweep.TAU_A, class_sweep.TAU_B]]
            density[own["tau"]] = (a * log_expit(log_odds) + b * log_expit(-log_odds)).sum()
        if "V" in own:
            a = settings[class_sweep.STICK_A]
            alpha = self._alpha(point, settings)
            taken = log_expit(logits)
            left = log_expit(-logits)
            density[own["V"]] = (a * taken + alpha * left - betaln(a, alpha)).sum()
            log_weights = (np.append(taken, 0) + np.append(0, left.cumsum()))[:, None]
        if "alpha" in own:
            shape, rate = settings[[class_sweep.ALPHA_SHAPE, class_sweep.ALPHA_RATE]]
            density[own["alpha"]] = shape * math.log(alpha) - rate * alpha
        if view.z is not None:
            density[view.z] = np.broadcast_to(log_weights, logs.shape)[z, np.arange(z.size)].sum()
        return density

    def _alpha(self, point: Point, settings: Floats) -> float:
        is_drawn = "alpha" in self._own
        return math.exp(point[self._names["alpha"]]) if is_drawn else settings[class_sweep.STICK_B]

    def _anchors(self, table: class_profiles.Table, settings: Floats) -> Floats:
        return np.empty(0)

    def update(self, point: Point) -> Update:
        return self._repeat(point, 1)

    def _repeat(self, point: Point, times: int) -> Update:
        table, slab, settings = self._constants(point)
        settings[class_sweep.STICK_B] = self._alpha(point, settings)
        z, active, ratios, log_odds, logits, _ = state = self._state(point)
        alpha = class_sweep.sweep(
            self.rng, times, table, slab, self._anchors(table, settings), settings, *state
        )
        drawn = {"z": z, "active": active, "slab": ratios, "tau": log_odds[:, 0], "V": logits}
        drawn["alpha"] = np.array(math.log(alpha or 1))
        return {self._names[role]: drawn[role] for role in self._own}, {}


_SETTINGS = {
    "V_a": class_sweep.STICK_A,
    "V_b": class_sweep.STICK_B,
    "alpha_a": class_sweep.ALPHA_SHAPE,
    "alpha_b": class_sweep.ALPHA_RATE,
    "tau_a": class_sweep.TAU_A,
    "tau_b": class_sweep.TAU_B,
}


class SplitMergeClassStep(LatentClassStep):
    """`LatentClassStep`, after moves that swap labels and that split a class by a category.

    It needs the classes, the slab and Beta(1, alpha) sticks, and no prior that tells classes apart.
    """

    name = "split_merge_class"
    tune = True

    def bind(self, graph: ModelGraph) -> None:
        super().bind(graph)
        own = self._own
        inclusion = self._readers.get("inclusion")
        if (
            not own.keys() >= {"z", "slab", "V"}
            or graph.constant(parameters(own["V"])[0]) != 1
            or (inclusion is not None and not _is_one_number(graph, self._view.inclusion))
        ):
            raise StepDoesNotApply("it needs classes that only their sticks tell apart")
        self._screened: tuple = (None, None)

    def start_chain(self) -> None:
        self.tune = True

    def _anchors(self, table: class_profiles.Table, settings: Floats) -> Floats:
        if self._screened[0] is not table:
            self._screened = table, class_moves.anchor_weights(table)
        settings[class_sweep.SPLITS] = 4.0 if self.tune else 0.3
        return self._screened[1]


def _is_one_number(graph: ModelGraph, expression: Variable) -> bool:
    constant = graph.constant(expression)
    return expression.ndim == 0 if constant is None else np.ptp(constant) == 0
