"""One call of `sample`, as the stages that it goes through."""

import logging
from collections.abc import Iterable
from dataclasses import dataclass, replace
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
from ..fit import THIN_ATTRIBUTE, Kind, Outcome, classify, outcomes_in, verdict
from ._annotation import annotate, describe_step, rename_for_arviz
from ._checkpoint import Checkpoint
from ._fingerprint import what_decides
from ._jobs import job_seeds, run_jobs
from ._memory import require_room_for_data, require_room_for_draws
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
    # Where the chains' draws are recorded or replayed from, if anywhere.
    store: Store | None = None
    # Whether `options` already say what to store, as they do for a chain that runs elsewhere.
    is_storage_chosen: bool = False

    def check_arguments(self) -> None:
        require_count("draws", self.draws, 0)
        require_count("thin", self.thin, 1)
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
            self.store = checkpoint
            seed = checkpoint.seed() if seed is None else seed
        is_recorded = checkpoint is not None or is_elsewhere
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
        if options.get("trace") is None:
            require_room_for_draws(self.graph, self.draws, options)

    def choose_steps(self) -> None:
        given = self.options.pop("step", None) or []
        given = [given] if isinstance(given, BlockedStep | CompoundStep) else list(given)
        self.steps = [*fast_steps(self.graph, self.without, given, self.extra_steps), *given]
        has_latent = Kind.LATENT in self.kinds.values()
        # With nothing of ours to add, pm.sample's own start and adaptation for NUTS are the best.
        if self.steps or self.thin > 1 or self.store is not None or has_latent:
            compile_kwargs = _compat.compile_options(self.options)
            self.step_options = _pop_step_options(self.options)
            self.steps += fallback_steps(self.graph, self.steps, self.step_options, compile_kwargs)
            self.options["step"] = Thinned(self.steps, self.thin) if self.thin > 1 else self.steps

    def set_up_recording(self) -> None:
        """The trace, the outcomes' watchers, and the store of a checkpoint or an executor."""
        self.watched: list[Outcome] = []
        if not self.steps:
            return
        options = self.options
        watchers = {x: watcher for x in self.outcomes if (watcher := x.watcher()) is not None}
        self.watched = list(watchers)
        names = [value.name for value in self.model.value_vars]
        if options.get("trace") is None and (trace := lean_trace(self.graph, options)) is not None:
            options["trace"] = trace
            names = names if watchers else trace.stored.names
        if self.store is not None:
            self._record_in(self.store, names)
        if watchers:
            options["callback"] = partial(_call_each, [*watchers.values(), options.get("callback")])

    def _record_in(self, store: Store, names: list[str]) -> None:
        options = self.options
        needs_tuning = not options.get("discard_tuned_samples", True) or options.get("callback")
        skipped = 0 if needs_tuning else options["tune"]
        total = options["tune"] + self.draws
        options["step"] = Recorded(self.steps, self.thin, store, names, skipped, total)
        if isinstance(store, Checkpoint):
            about = what_decides(self.graph, self.steps, options, self.step_options)
            about["thin"] = self.thin
            about["set of variables"] = (sorted(names), skipped)
            about["number of draws"] = self.draws
            store.open(options["random_seed"], about)

    def draw(self) -> Fit:
        options = self.options | {"compute_convergence_checks": False}
        options |= chains_and_cores(options)
        with lean_chains(bool(self.steps) and options.get("blas_cores", "auto") == "auto"):
            return pm.sample(self.draws, model=self.model, **options)

    def finish(self, idata: Fit) -> None:
        """Add the records to the fit, and log its verdict."""
        if not _compat.is_fit(idata) or _compat.group(idata, "posterior") is None:
            return
        options = self.options
        try:
            described = [describe_step(step, self.model) for step in self.steps]
            annotate(idata, self.graph, self.kinds, described, options["random_seed"])
            idata["posterior"].attrs[THIN_ATTRIBUTE] = self.thin
            for outcome in self.watched:
                outcome.store_watched(idata)
            rename_for_arviz(idata)
            if options.get("compute_convergence_checks", True) and not options.get("quiet"):
                _log_verdict(idata)
        except Exception:
            # The draws may have taken hours, and are sound without these extras.
            _log.exception("The draws are complete, but summarising them failed.")

    def sample_here(self) -> Fit:
        """Every stage from the model to the draws."""
        self.read_model()
        self.choose_what_to_store()
        self.choose_steps()
        self.set_up_recording()
        return self.draw()


def _log_verdict(idata: Fit) -> None:
    result = verdict(idata)
    for problem in result.problems:
        _log.warning(problem)
    for note in result.notes:
        _log.info(note)


def _one_chain(whole: Run, chain: int) -> list[Stretch]:
    """The draws that this chain has in the whole run."""
    options = whole.options | {"chains": 1, "quiet": True}
    options["random_seed"] = _compat.seed_of_chain(options["random_seed"], chain)
    if isinstance(starts := options.get("initvals"), list | tuple):
        options["initvals"] = starts[chain]
    store = InMemory()
    replace(whole, options=options, store=store).sample_here()
    return store.chains[chain]


def _pop_step_options(options: dict[str, Any]) -> dict[str, dict[str, Any]]:
    names = {method.name for method in STEP_METHODS}
    by_step = {name: dict(options.pop(name)) for name in names.intersection(options)}
    if "target_accept" in options:
        by_step.setdefault("nuts", {})["target_accept"] = options.pop("target_accept")
    return by_step


def _call_each(callbacks: list[Any], **arguments: Any) -> None:
    for callback in filter(None, callbacks):
        callback(**arguments)
