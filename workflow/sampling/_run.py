"""One call of `sample`, as the stages that it goes through."""

import logging
import math
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from numbers import Integral
from typing import Any

import pymc as pm
from pymc.step_methods import STEP_METHODS
from pymc.step_methods.compound import BlockedStep, CompoundStep

from ...custom_steps import fallback_steps, fast_steps
from ...custom_steps.core import Thinned
from ...custom_steps.graph import ModelGraph
from ...models.inputs import require_count
from .. import _compat
from .._types import Fit
from ..fit import THIN_ATTRIBUTE, Kind, Outcome, Verdict, classify, outcomes_in, verdict
from ._annotation import annotate, describe_step, rename_for_arviz, store_call
from ._checkpoint import Checkpoint
from ._fingerprint import what_decides
from ._jobs import job_seeds, run_jobs
from ._length import LeftOut, fewest_draws
from ._memory import bytes_of_a_draw, require_room_for_data, require_room_for_draws
from ._processes import chains_and_cores, lean_chains
from ._replay import InMemory, Recorded, Store, Stretch
from ._storage import stored_names
from ._trace import lean_trace

_log = logging.getLogger("pymc_multiway")

_DEFAULT_TUNE = 1000


@dataclass
class Run:
    """Each stage reads the arguments, and fills in the `options` that go to `pm.sample`."""

    model: pm.Model
    draws: int
    thin: int
    without: type | Iterable[type]
    extra_steps: type | Iterable[type]
    keep_latent: bool
    options: dict[str, Any]
    # Whether the chains will go on in rounds until they converge.
    is_open_ended: bool = False
    # Where the chains' draws are recorded or replayed from, if anywhere.
    store: Store | None = None
    # Whether `options` already say what to store, as they do for a chain that runs elsewhere.
    is_storage_chosen: bool = False
    # The caller's own arguments as Python, for the report.
    given: dict[str, str] = field(default_factory=dict)
    # Whether the caller has left the number of draws to an open-ended run.
    _may_shorten: bool = False

    def check_arguments(self) -> None:
        require_count("draws", self.draws, 0)
        require_count("thin", self.thin, 1)
        self._may_shorten = self.is_open_ended and isinstance(self.draws, LeftOut)
        # NumPy's small integers would overflow in sums.
        self.draws = int(self.draws)
        self.thin = int(self.thin)
        for name, least in [("tune", 0), ("chains", 1), ("cores", 1)]:
            if self.options.get(name) is not None:
                require_count(name, self.options[name], least)
                self.options[name] = int(self.options[name])

    def choose_seed(self, checkpoint: Checkpoint | None, is_elsewhere: bool) -> None:
        """A recorded run needs a whole number for its seed, and a known length of tuning."""
        options = self.options
        seed = options.get("random_seed")
        if checkpoint is not None:
            self.store = None if self.is_open_ended else checkpoint
            seed = checkpoint.seed() if seed is None else seed
        is_recorded = checkpoint is not None or is_elsewhere or self.is_open_ended
        if seed is None or (is_recorded and not isinstance(seed, Integral)):
            seed = job_seeds(seed, 1)[0]
        options["random_seed"] = int(seed) if isinstance(seed, Integral) else seed
        if is_recorded and options.get("tune") is None:
            options["tune"] = _DEFAULT_TUNE

    def run_chains_elsewhere(self, executor: Any) -> None:
        """Run each chain as a job. The later stages then replay their draws here."""
        chains = self.options.get("chains") or _compat.default_chains(self.options)
        # This machine's memory decides for all. A copy reads the model, since `self` is pickled.
        here = replace(self)
        here.read_model()
        here.choose_what_to_store()
        self.is_storage_chosen = True
        stretches = run_jobs(partial(_one_chain, self), range(chains), executor=executor)
        self.store = store = InMemory()
        store.chains = dict(enumerate(stretches))
        self.options |= {"chains": chains, "cores": 1, "progressbar": False}

    def read_model(self) -> None:
        require_room_for_data(self.model)
        self.graph = ModelGraph(self.model)
        self.outcomes = outcomes_in(self.graph)
        self.kinds = classify(self.graph)

    def choose_what_to_store(self) -> None:
        if self.is_storage_chosen:
            return
        options = self.options
        keep_latent = self.keep_latent
        if (options.get("idata_kwargs") or {}).get("log_likelihood"):
            for outcome in self.outcomes:
                outcome.require_pymc_likelihood()
            # PyMC's log likelihood reads every free variable.
            keep_latent |= any(self.kinds[rv.name] is Kind.LATENT for rv in self.model.free_RVs)
        names = stored_names(self.graph, self.kinds, keep_latent, self.draws, options)
        options["var_names"] = names
        if self._may_shorten:
            self._shorten_to_save_memory()
        if options.get("trace") is None:
            require_room_for_draws(self.graph, self.draws, options, self.is_open_ended)

    def _shorten_to_save_memory(self) -> None:
        """Keep fewer draws if they would pass an outcome's limit. The thinning makes up for it."""
        limit = min((x.most_bytes_of_draws for x in self.outcomes), default=math.inf)
        if limit == math.inf:
            return
        chains = chains_and_cores(self.options)["chains"]
        size = chains * sum(bytes_of_a_draw(self.graph, self.options["var_names"]).values())
        draws = max(int(limit / max(size, 1)), fewest_draws(chains))
        if draws >= self.draws:
            return
        _log.warning(
            "Each chain keeps %d draws, since %d would take %.1f GB. To keep more, give `draws` "
            'with thin="auto" (on the command line, --draws with --thin auto).',
            draws,
            self.draws,
            self.draws * size / 1e9,
        )
        self.draws = draws

    def choose_steps(self) -> None:
        given = self.options.pop("step", None) or []
        given = [given] if isinstance(given, BlockedStep | CompoundStep) else list(given)
        self.steps = [*fast_steps(self.graph, self.without, given, self.extra_steps), *given]
        has_latent = Kind.LATENT in self.kinds.values()
        is_recorded = self.store is not None or self.is_open_ended
        # With nothing of ours to add, pm.sample's own start and adaptation for NUTS are the best.
        if self.steps or self.thin > 1 or is_recorded or has_latent:
            compile_kwargs = _compat.compile_options(self.options)
            self.step_options = _pop_step_options(self.options)
            self.steps += fallback_steps(
                self.graph, self.steps, self.step_options, compile_kwargs, self.options
            )
            self.options["step"] = Thinned(self.steps, self.thin) if self.thin > 1 else self.steps

    def set_up_recording(self) -> None:
        """The trace, the outcomes' watchers, and the store of a checkpoint or an executor."""
        self.watched: list[Outcome] = []
        if not self.steps:
            return
        options = self.options
        watchers = {x: watcher for x in self.outcomes if (watcher := x.watcher()) is not None}
        self.watched = list(watchers)
        # The values that a store must hold to give a draw again.
        self.names = [value.name for value in self.model.value_vars]
        keeps_tuning = not options.get("discard_tuned_samples", True)
        self._needs_tuning = keeps_tuning or options.get("callback") is not None
        if options.get("trace") is None and (trace := lean_trace(self.graph, options)) is not None:
            options["trace"] = trace
            self.names = self.names if watchers else trace.stored.names
        if self.store is not None:
            self._record_in(self.store)
        if watchers:
            options["callback"] = partial(call_each, [*watchers.values(), options.get("callback")])

    def skipped(self, tune: int) -> int:
        """How many of a chain's first draws nothing looks at, so that no store holds them."""
        return 0 if self._needs_tuning else tune

    def _record_in(self, store: Store) -> None:
        tune = self.options["tune"]
        skipped = self.skipped(tune)
        total = tune + self.draws
        self.options["step"] = Recorded(self.steps, self.thin, store, self.names, skipped, total)
        if isinstance(store, Checkpoint):
            self.open_checkpoint(store, {"thin": self.thin})

    def open_checkpoint(self, checkpoint: Checkpoint, course: dict[str, Any]) -> None:
        """Start or resume the checkpoint. `course` names whatever else decides the draws."""
        options = self.options
        about = what_decides(self.graph, self.steps, options, self.step_options) | course
        about["set of variables"] = (sorted(self.names), self.skipped(options["tune"]))
        about["number of draws"] = self.draws
        checkpoint.open(options["random_seed"], about)

    def add_records(self, idata: Fit) -> None:
        """Add to the fit how it was made, and what the analysis needs."""
        described = [describe_step(step, self.model) for step in self.steps]
        annotate(idata, self.graph, self.kinds, described, self.options["random_seed"])
        store_call(idata, self.given, self.options["random_seed"])
        for outcome in self.watched:
            outcome.store_watched(idata)
        rename_for_arviz(idata)

    def log_verdict(self, idata: Fit, known: Verdict | None = None) -> None:
        """Log the fit's problems and notes, unless the options ask for silence."""
        if not self.options.get("compute_convergence_checks", True) or self.options.get("quiet"):
            return
        result = verdict(idata) if known is None else known
        for problem in result.problems:
            _log.warning(problem)
        for note in result.notes:
            _log.info(note)

    def finish(self, idata: Fit) -> None:
        """Add the records to the fit, and log its verdict."""
        if not _compat.has_posterior(idata):
            return
        idata["posterior"].attrs[THIN_ATTRIBUTE] = self.thin
        with keeping_the_draws():
            self.add_records(idata)
            self.log_verdict(idata)

    def prepare(self) -> None:
        """Every stage from the model to the steps and the trace."""
        self.read_model()
        self.choose_what_to_store()
        self.choose_steps()
        self.set_up_recording()

    def sample_here(self) -> Fit:
        self.prepare()
        return draw(self.model, self.draws, self.options)


def draw(model: pm.Model, draws: int, options: dict[str, Any]) -> Fit:
    """Call `pm.sample`, within this process's limits and without PyMC's own checks."""
    options = options | {"compute_convergence_checks": False} | chains_and_cores(options)
    with lean_chains("step" in options and options.get("blas_cores", "auto") == "auto"):
        return pm.sample(draws, model=model, **options)


@contextmanager
def keeping_the_draws() -> Iterator[None]:
    """Log an error and go on. The draws may have taken hours, and are sound without extras."""
    try:
        yield
    except Exception:
        _log.exception("The draws are complete, but summarising them failed.")


def options_of_chain(options: dict[str, Any], chain: int) -> dict[str, Any]:
    """The options with which `pm.sample` runs this chain alone, as it would among the others."""
    own = options | {"chains": 1, "quiet": True}
    own["random_seed"] = _compat.seed_of_chain(options["random_seed"], chain)
    if isinstance(starts := options.get("initvals"), list | tuple):
        own["initvals"] = starts[chain]
    return own


def _one_chain(whole: Run, chain: int) -> list[Stretch]:
    """The draws that this chain has in the whole run."""
    store = InMemory()
    replace(whole, options=options_of_chain(whole.options, chain), store=store).sample_here()
    return store.chains[chain]


def _pop_step_options(options: dict[str, Any]) -> dict[str, dict[str, Any]]:
    names = {method.name for method in STEP_METHODS}
    by_step = {name: dict(options.pop(name)) for name in names.intersection(options)}
    if "target_accept" in options:
        by_step.setdefault("nuts", {})["target_accept"] = options.pop("target_accept")
    return by_step


def call_each(callbacks: list[Any], **arguments: Any) -> None:
    for callback in filter(None, callbacks):
        callback(**arguments)
