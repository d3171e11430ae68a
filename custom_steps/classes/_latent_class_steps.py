"""The sweep of a mixture of product multinomials."""

import copy
import math
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
from pytensor.graph.basic import Variable
from scipy import stats
from scipy.special import betaln, log_expit, logit

from ..core import CheckedStep, Update
from ..graph import (
    Density,
    LiveData,
    ModelGraph,
    Point,
    StepDoesNotApply,
)
from ..kernels import Floats, Integers
from ..kernels.classes import (
    class_profiles,
    class_sweep,
    neighbour_move,
)
from ..views import latent_classes
from ._parts import given_expressions, parts_by_role, require_conjugate

# A slab of up to this many entries is redrawn whole in every sweep. In a larger one, the entries
# that no class uses are draws from the prior that are seldom renewed.
SMALL_SLAB = 2000
# Where each parameter of a prior lies in the kernel's array of settings.
_SETTINGS = {
    "V_a": class_sweep.STICK_A,
    "V_b": class_sweep.STICK_B,
    "alpha_a": class_sweep.ALPHA_SHAPE,
    "alpha_b": class_sweep.ALPHA_RATE,
    "tau_a": class_sweep.TAU_A,
    "tau_b": class_sweep.TAU_B,
}


class Constants(NamedTuple):
    """What the kernel takes and does not change."""

    table: class_profiles.Table
    slab: class_profiles.Slab  # the slab's prior, and the baseline
    settings: Floats


class State(NamedTuple):
    """The arrays that the kernel updates in place, in the order of its arguments."""

    z: Integers  # (rows,)
    active: Integers  # (classes, variables)
    ratios: Floats  # the slab, as each level's log ratio to its variable's last level
    log_odds: Floats  # (classes, 1 or variables), of being active
    logits: Floats  # of V, and empty if V is not drawn
    log_weights: Floats  # (classes, 1 or rows)


def _floored_log(probabilities: Floats) -> Floats:
    """The logarithm, kept finite: what is ruled out only needs to be very unlikely."""
    return np.log(np.maximum(probabilities, 1e-300))


class LatentClassStep(CheckedStep):
    """Draws a latent class model's variables by the Gibbs sweep of Zhou et al. (2015), section 4.

    Parameters
    ----------
    vars
        Any of these: the `pm.Categorical` classes of a `ProductMultinomial`; its `ProductDirichlet`
        slab, with the `pm.Bernoulli` indicators of `spike_and_slab`; their `pm.Beta` rate for each
        class; the `pm.Beta` fractions of `stick_breaking`; and, with those fractions, their
        `pm.Gamma` concentration.
    model, rng, blocked
        As for `CheckedStep`.
    """

    name = "latent_class"
    divisible = True
    takes_integers = True
    _repeats = True

    @classmethod
    def candidates(cls, graph: ModelGraph) -> Iterator[list[Variable]]:
        return (list(parts_by_role(graph, view).values()) for view in latent_classes(graph))

    def bind(self, graph: ModelGraph) -> None:
        mine = set(self.variables)
        for view in latent_classes(graph):
            parts = parts_by_role(graph, view)
            if mine.issubset(parts.values()):
                break
        else:
            raise StepDoesNotApply("it takes the classes and probabilities of a ProductMultinomial")
        self._view = view
        self._own = {role: rv for role, rv in parts.items() if rv in mine}
        self._names = {role: graph.value_name(rv) for role, rv in parts.items()}
        self._table = LiveData(
            graph, view.rv, partial(class_profiles.make_table, view.categories.starts), np.int16
        )
        require_conjugate(graph, view, self._own)
        self._z = graph.reader(view.z_expression)
        given = given_expressions(view, self._own)
        self._readers = {}
        for name, expression in given.items():
            self.require_fixed(graph.parents(expression), "another part of the prior")
            self._readers[name] = graph.reader(expression)
        if view.weights is not None and "V" not in self._own:
            self.require_fixed(graph.parents(view.weights), "the classes' prior")
        # If another step draws any of these, they are read again for every sweep.
        self._is_random = any(map(graph.parents, given.values()))
        self._cache: Constants | None = None

    def followed(self) -> list[Variable]:
        # The view has matched the switch of `spike_and_slab`.
        return [] if self._view.active is None else [self._view.probabilities]

    def start(self) -> Point:
        """A point with mixed classes and indicators, so that the check's probes differ in them."""
        rng = np.random.default_rng(0)
        start = dict(self.graph.initial_point)
        for role, count in [("z", self._view.classes), ("active", 2)]:
            if role in self._own:
                start[self._names[role]] = rng.integers(count, size=start[self._names[role]].shape)
        return start

    def _constants(self, point: Point) -> Constants:
        table = self._table()
        if self._cache is not None and self._cache.table is table:
            return self._cache
        read = self._readers
        own = self._own
        ones = np.ones(self._view.categories.size)
        baseline = read["baseline"](point) * ones if "baseline" in read else ones
        concentration = read["concentration"](point) * ones if "slab" in own else ones
        log_baseline = _floored_log(baseline)
        slab = class_profiles.make_slab(table, concentration, log_baseline, not self._is_random)
        settings = np.zeros(class_sweep.TAU_B + 1)
        settings[class_sweep.DRAW_Z] = "z" in own
        settings[class_sweep.DRAW_PROFILES] = "slab" in own
        is_small = ones.size * self._view.classes <= SMALL_SLAB
        settings[class_sweep.REFRESH] = self._is_random or is_small
        for name, position in _SETTINGS.items():
            if name in read:
                settings[position] = np.asarray(read[name](point)).item()
        if "alpha" in own:
            # PyTensor's Gamma holds the scale.
            settings[class_sweep.ALPHA_RATE] **= -1
        constants = Constants(table, slab, settings)
        self._cache = None if self._is_random else constants
        return constants

    def _state(self, point: Point) -> State:
        """Fresh arrays for the kernel, with the given values in the parts that are not drawn."""
        own = self._own
        names = self._names
        read = self._readers
        view = self._view
        z = self._z(point).astype(np.int64)
        if "active" in own or "tau" in own:
            active = point[names["active"]].astype(np.int64)
        else:
            active = np.ones((view.classes, len(view.categories.levels)), np.int64)
        ratios = point[names["slab"]].copy() if "slab" in own else self._given_ratios(point)
        if "tau" in own:
            log_odds = point[names["tau"]].reshape(-1, 1).copy()
        else:
            inclusion = read["inclusion"](point) if "inclusion" in read else 1.0
            log_odds = np.ascontiguousarray(logit(inclusion) * np.ones((view.classes, 1)))
        logits = point[names["V"]].copy() if "V" in own else np.empty(0)
        if "weights" in read:
            weights = np.atleast_2d(read["weights"](point)).T
            log_weights = np.ascontiguousarray(_floored_log(weights))
        else:
            log_weights = np.zeros((view.classes, 1))
        return State(z, active, ratios, log_odds, logits, log_weights)

    def _given_ratios(self, point: Point) -> Floats:
        """The probabilities that this step does not draw, in the slab's coordinates."""
        return self._ratios(_floored_log(self._readers["probabilities"](point)))

    def _ratios(self, logs: Floats) -> Floats:
        """The slab's coordinates, from the logarithms of weights of the levels."""
        categories = self._view.categories
        lasts = categories.starts[1:] - 1
        ratios = logs - logs[:, lasts[categories.variable]]
        return np.ascontiguousarray(np.delete(ratios, lasts, axis=1))

    def _log_probabilities(self, ratios: Floats) -> Floats:
        """The slab's log probability of every level, from its log ratios."""
        categories = self._view.categories
        starts = categories.starts
        # Each variable's last level is left out of the ratios, since its own is zero.
        ends = starts[1:] - np.arange(1, len(starts))
        logs = np.insert(ratios, ends, 0.0, axis=1)
        log_totals = np.logaddexp.reduceat(logs, starts[:-1], axis=1)
        return logs - log_totals[:, categories.variable]

    def log_density(self, point: Point, given: Point) -> Density:
        table, slab, settings = self._constants(given)
        own = self._own
        view = self._view
        z, active, ratios, log_odds, logits, log_weights = self._state(point)
        rows = np.arange(z.size)
        by_class = np.zeros((view.classes, z.size))
        for h in range(view.classes):
            in_use = active[h] if "slab" in own else np.ones_like(active[h])
            class_profiles.add_log_likelihoods(table, slab, in_use, ratios[h], by_class[h])
        density: Density = {view.rv: by_class[z, rows].sum()}
        if "slab" in own:
            concentration = slab.concentration[: view.categories.starts[-1]]
            density[own["slab"]] = (concentration * self._log_probabilities(ratios)).sum()
        if "active" in own or "tau" in own:
            density[view.active] = log_expit(np.where(active, log_odds, -log_odds)).sum()
        if "tau" in own:
            a, b = settings[[class_sweep.TAU_A, class_sweep.TAU_B]]
            density[own["tau"]] = (a * log_expit(log_odds) + b * log_expit(-log_odds)).sum()
        if "V" in own:
            a = settings[class_sweep.STICK_A]
            alpha = self._alpha(point, settings)
            log_taken = log_expit(logits)
            log_left = log_expit(-logits)
            density[own["V"]] = (a * log_taken + alpha * log_left - betaln(a, alpha)).sum()
            # A class takes its fraction of what the earlier ones leave, and the last takes all.
            log_weights = (np.append(log_taken, 0) + np.append(0, log_left.cumsum()))[:, None]
        if "alpha" in own:
            shape, rate = settings[[class_sweep.ALPHA_SHAPE, class_sweep.ALPHA_RATE]]
            density[own["alpha"]] = shape * math.log(alpha) - rate * alpha
        if view.z is not None:
            density[view.z] = np.broadcast_to(log_weights, by_class.shape)[z, rows].sum()
        return density

    def _alpha(self, point: Point, settings: Floats) -> float:
        """The second parameter of the sticks' Beta prior, whether it is drawn or given."""
        is_drawn = "alpha" in self._own
        return math.exp(point[self._names["alpha"]]) if is_drawn else settings[class_sweep.STICK_B]

    def _sweep(self, times: int, constants: Constants, state: State) -> float:
        """Update the state in place, and return alpha."""
        table, slab, settings = constants
        anchors = np.empty(0)
        sets = neighbour_move.NO_NEIGHBOURHOODS
        return class_sweep.sweep(self.rng, times, table, slab, anchors, sets, settings, *state)

    def _leave_start(self, state: State, slab: class_profiles.Slab) -> None:
        """At PyMC's start, draw a large slab's unused entries from the prior, in place.

        The sweeps would leave many at the start for a whole run, and a fit stores them.
        """
        start = self.graph.initial_point[self._names["slab"]]
        if state.ratios[-1, 0] != start[-1, 0]:
            return
        categories = self._view.categories
        # No other draw depends on these entries, and with a generator of their own none changes.
        rng = np.random.default_rng(copy.deepcopy(self.rng).integers(2**63))
        shape = (self._view.classes, categories.size)
        logs = stats.loggamma.rvs(
            slab.concentration[: categories.size], size=shape, random_state=rng
        )
        is_unused = np.repeat(state.active == 0, categories.levels - 1, axis=1)
        state.ratios[is_unused] = self._ratios(logs)[is_unused]

    def update(self, point: Point) -> Update:
        return self._repeat(point, 1)

    def _repeat(self, point: Point, times: int) -> Update:
        constants = self._constants(point)
        settings = constants.settings
        settings[class_sweep.STICK_B] = self._alpha(point, settings)
        state = self._state(point)
        if not settings[class_sweep.REFRESH] and self._own.keys() >= {"slab", "active"}:
            self._leave_start(state, constants.slab)
        alpha = self._sweep(times, constants, state)
        drawn = {
            "z": state.z,
            "active": state.active,
            "slab": state.ratios,
            "tau": state.log_odds[:, 0],
            "V": state.logits,
            # The kernel's alpha is zero if no sticks are drawn.
            "alpha": np.array(math.log(alpha or 1)),
        }
        return {self._names[role]: drawn[role] for role in self._own}, {}
