"""The adapter between a checked update and PyMC's `BlockedStep`."""

from abc import abstractmethod
from collections.abc import Callable, Iterable, Sequence
from typing import Any, ClassVar

import numpy as np
import pymc as pm
from pymc.step_methods.compound import BlockedStep, StepMethodState
from pymc.util import get_random_generator
from pytensor.graph.basic import Variable

from ..graph import Density, ModelGraph, Point, StepDoesNotApply
from ._check import check_density, require_analytic, require_own_values
from ._compat import ChainHook, ProgressColumns
from ._probes import ProbeSchedule, find_mismatch

Update = tuple[Point, dict[str, float]]
# Says whether to take a proposed point, as a Metropolis correction does.
Accepts = Callable[[Point], bool]


def _is_ours(method: type) -> bool:
    """Whether a step is the library's own, which proves its form from the graph."""
    return method.__module__.partition(".")[0] == __name__.partition(".")[0]


class CheckedStep(ChainHook, ProgressColumns, BlockedStep):
    """A step that reads its conditional from the model and verifies it against the model's logp.

    A subclass proposes variables (`candidates`), reads the graph (`bind`), states the density
    that it assumes (`log_density`) and draws from it (`update`). Give the class to `pmw.sample`
    as `extra_steps`. Where an edit of the model breaks its density, it steps aside. It also
    does so where its variables reach a term through a kink, such as a cap, unless `followed` lists
    that term or expression.

    A *point* is a dict of PyMC's transformed values, such as ``spread_log__``. A step keeps no
    sampled value between calls, and never writes into the point's arrays, which processes share.

    Parameters
    ----------
    vars
        The free variables to update.
    model
        By default the one of the enclosing ``with`` block.
    rng
        A seed or a generator. `pm.sample` gives each chain its own.
    blocked
        PyMC passes this. The variables are always updated together.

    Attributes
    ----------
    variables : list
        The random variables that it updates.
    graph : ModelGraph
        The model, as `bind` was given it.
    divisible : bool
        Whether to try again without a variable that it refuses. By default False.
    is_move : bool
        Whether it explores only some directions, so that its variables need a step of their own
        as well. By default False.
    takes_integers : bool
        Whether its variables may be whole numbers. By default False.
    fuses : tuple of classes
        The steps whose work it does in one call. It is switched off with any of them.

    Examples
    --------
    An exact draw of a rate whose prior is Gamma(2, 1), and which has no child:

    >>> import numpy as np, pymc as pm, pymc_multiway as pmw
    >>> class RateStep(pmw.custom_steps.CheckedStep):
    ...     @classmethod
    ...     def candidates(cls, graph):
    ...         return [[graph.model["rate"]]]
    ...
    ...     def bind(self, graph):
    ...         self.key = graph.value_name(self.variables[0])
    ...
    ...     def log_density(self, point, given):
    ...         return {self.variables[0]: 2 * point[self.key] - np.exp(point[self.key])}
    ...
    ...     def update(self, point):
    ...         return {self.key: np.array(np.log(self.rng.gamma(2)))}, {}
    >>> with pm.Model() as model:
    ...     rate = pm.Gamma("rate", 2, 1)
    >>> pmw.steps(model, extra_steps=[RateStep])
    [RateStep(rate)]
    """

    _state_class = StepMethodState
    stats_dtypes_shapes: ClassVar[dict[str, Any]] = {}
    divisible: ClassVar[bool] = False
    is_move: ClassVar[bool] = False
    takes_integers: ClassVar[bool] = False
    fuses: ClassVar[tuple[type, ...]] = ()
    # Whether it has `_repeat`.
    _repeats: ClassVar[bool] = False
    # Whether `CorrectedStep` may use it. Its `update` must then be reversible, as one Gibbs draw
    # is, or it must have its own `_corrected_update`.
    _proposes: ClassVar[bool] = False
    # For a step that `pmw.steps` chose, gives the `without` that leaves no step wrong at a point.
    _to_switch_off: Callable[[Point], list[type]] | None = None

    def __init_subclass__(cls, **kwargs: Any) -> None:
        super().__init_subclass__(**kwargs)
        # Left alone, a hook under its private name would never be called.
        for hook in ("candidates", "bind", "log_density", "update", "start_chain"):
            if f"_{hook}" in vars(cls) and hook not in vars(cls):
                raise TypeError(f"{cls.__name__} defines `_{hook}`, but the hook is `{hook}`.")

    def __new__(cls, vars: Any, *, model: pm.Model | None = None, **kwargs: Any) -> "CheckedStep":
        return super().__new__(cls, vars, model=model)

    def __init__(
        self,
        vars: Variable | Sequence[Variable],
        *,
        model: pm.Model | None = None,
        rng: int | np.random.Generator | None = None,
        blocked: bool = True,
        _graph: ModelGraph | None = None,
    ) -> None:
        model = pm.modelcontext(model)
        given = vars if isinstance(vars, list | tuple) else [vars]
        self.variables = [model.values_to_rvs.get(var, var) for var in given]
        for rv in self.variables:
            is_usable = rv.dtype == "float64" or (rv.dtype == "int64" and self.takes_integers)
            if rv not in model.free_RVs or not is_usable:
                raise StepDoesNotApply(f"{rv} is not a free float64 variable of the model", rv)
            if _graph is not None and rv in _graph.held:
                raise StepDoesNotApply(f"{rv.name} reaches a factor through an expression", rv)
        # PyMC gives no sampler to a variable that any step lists, so a move lists none.
        self.vars = [] if self.is_move else [model.rvs_to_values[rv] for rv in self.variables]
        self.rng = get_random_generator(rng)
        self._is_users = not _is_ours(type(self))
        self._schedule = ProbeSchedule(thrifty=not self._is_users)
        self._attach(_graph or ModelGraph(model))
        self.start_chain()

    def __repr__(self) -> str:
        return f"{type(self).__name__}({', '.join(rv.name for rv in self.variables)})"

    def _attach(self, graph: ModelGraph) -> None:
        self.graph = graph
        self.bind(graph)
        self._schedule.cost = check_density(
            graph, self.variables, self.log_density, self.start(), self.feasible
        )
        require_analytic(graph, self.variables, set(self.followed()))

    def followed(self) -> Iterable[Variable]:
        """The terms and expressions in which the step's variables may pass through a kink.

        List a term if both `log_density` and `update` take it from `graph.term_logp`. List an
        expression if both evaluate it with `graph.reader` at every value that they try. List
        either if `bind` has matched its exact structure.
        """
        return ()

    def start(self) -> Point:
        """A point at which the step's density is finite."""
        return self.graph.initial_point

    def feasible(self, point: Point) -> Point:
        """A point near this one that keeps any constraint on the step's variables."""
        return point

    def augmented(self, point: Point) -> Point:
        """The point, with any values that are drawn for one update and then dropped."""
        return point

    def require_fixed(self, parents: set[Variable], what: str) -> None:
        """Refuse if something that the step treats as given depends on its own variables."""
        for rv in self.variables:
            if rv in parents:
                raise StepDoesNotApply(f"{what} also depends on {rv.name}", rv)

    def step(self, point: Point) -> tuple[Point, list[dict[str, float]]]:
        return self._advance(point, 1)

    def _advance(self, point: Point, times: int) -> tuple[Point, list[dict[str, float]]]:
        if self.graph.is_stale():
            self._attach(self.graph.renewed())
        own = self.graph.inward(point)
        given = self.augmented(own)
        changes, stats = self.update(given) if times == 1 else self._repeat(given, times)
        if self._is_users:
            names = [self.graph.value_name(rv) for rv in self.variables]
            require_own_values(repr(self), names, changes, own)
        if own is not point:
            changes = {k: x for k, x in self.graph.outward(own, changes).items() if k in point}
        point = {**point, **changes}
        if self._schedule.is_due_after(times):
            self._probe(point)
        return point, [stats]

    def set_rng(self, rng: Any) -> None:
        super().set_rng(rng)
        self._schedule.start_chain()

    def stop_tuning(self) -> None:
        super().stop_tuning()
        self._schedule.stop_tuning()

    def _mismatch(self, point: Point) -> Variable | None:
        """A term whose stated density is not the model's around this point, if there is one."""
        own = self.graph.inward(point)
        return find_mismatch(self.graph, self.variables, self.log_density, own, self.feasible)

    def _probe(self, point: Point) -> None:
        """Stop the run if the stated density is not the model's where the chain has arrived."""
        term = self._mismatch(point)
        if term is None:
            return
        if self._to_switch_off is None:
            cure = "Leave this step out of `step`"
        else:
            classes = dict.fromkeys([*self._to_switch_off(point), type(self)])
            names = ("pmw.custom_steps." * _is_ours(x) + x.__name__ for x in classes)
            cure = f"Sample again with `without=[{', '.join(names)}]`"
        raise RuntimeError(
            f"{self!r} assumes a density for {term.name} that is the model's near the start, but "
            f"not where the chain has arrived, so its draws would be wrong. {cure}."
        )

    def _repeat(self, point: Point, times: int) -> Update:
        """Several updates in one compiled call, for a step that is the whole of a thinned sweep."""
        raise NotImplementedError

    @classmethod
    def _proposal_candidates(cls, graph: ModelGraph) -> Iterable[list[Variable]]:
        """The `candidates` for a step that only proposes."""
        return cls.candidates(graph)

    def _correctable(self) -> Sequence[Variable]:
        """The variables whose every change `_corrected_update` submits for acceptance."""
        return self.variables

    def _corrected_update(self, point: Point, accepts: Accepts) -> Point:
        """The changes of an update in which each reversible part is taken only if accepted."""
        changes, _ = self.update(point)
        return changes if accepts(point | changes) else {}

    @classmethod
    @abstractmethod
    def candidates(cls, graph: ModelGraph) -> Iterable[list[Variable]]:
        """Lists of the model's free variables, each worth trying as one step's `vars`."""

    @abstractmethod
    def bind(self, graph: ModelGraph) -> None:
        """Read the structure and the hyperparameters, or raise `StepDoesNotApply`.

        It is called again after `pm.set_data`.
        """

    @abstractmethod
    def log_density(self, point: Point, given: Point) -> Density:
        """Each term that involves the step's variables, up to a constant, in PyMC's coordinates.

        The result maps a random variable or a potential to its part of the log density, with the
        Jacobian of any transform. The variables are read from `point`, and the hyperparameters
        from `given`.
        """

    @abstractmethod
    def update(self, point: Point) -> Update:
        """The new transformed values by name, and the statistics in `stats_dtypes_shapes`."""
