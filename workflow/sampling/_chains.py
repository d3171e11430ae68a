"""Chains that can go on: each round is one call of `pm.sample`, here or on an executor."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

from ...custom_steps.core import Thinned
from .._types import Fit
from ._checkpoint import Checkpoint
from ._jobs import job_seeds, run_jobs, worker_count
from ._leg import End, LastStats, Leg
from ._length import AUTO
from ._processes import chains_and_cores
from ._replay import InMemory, Recorded, Stretch
from ._run import Run, call_each, draw, options_of_chain
from ._schedule import Round


class Chains:
    """The chains of a prepared run, and where each stands. All rounds share the run's steps."""

    def __init__(self, run: Run, checkpoint: Checkpoint | None, executor: Any) -> None:
        self._run = run
        self._checkpoint = checkpoint
        self._executor = executor
        processes = chains_and_cores(run.options)
        self.count = processes["chains"]
        workers = processes["cores"] if executor is None else worker_count(executor)
        # How many chains run one after another, and so must share the time.
        self.waves = math.ceil(self.count / workers)
        self.ends: dict[int, End] = {}
        if checkpoint is not None:
            # The verdict, and so the course of each chain, depends on the other chains.
            run.open_checkpoint(checkpoint, {"thin": AUTO, "number of chains": self.count})

    def advance(self, plan: Round, seconds: float, callback: Callable[..., None] | None) -> Fit:
        """The round's new draws. After Ctrl-C, some chain has no entry in `ends`."""
        if plan.number == 1 and self.waves < self.count:
            self._load_kernels()
        options = self._options(plan)
        leg = self._leg(plan, seconds / self.waves)
        self.ends = {}
        if self._executor is None:
            options["step"] = leg
        else:
            options["step"] = self._run_elsewhere(leg, plan, options)
            options |= {"cores": 1, "progressbar": False}
        callbacks = [options.get("callback"), partial(_note_end, self.ends), callback]
        options["callback"] = partial(call_each, callbacks)
        return draw(self._run.model, plan.draws, options)

    def _options(self, plan: Round) -> dict[str, Any]:
        options = self._run.options | {"chains": self.count, "tune": plan.tune}
        if plan.number:
            options |= {"quiet": True, "discard_tuned_samples": True}
            # A step whose state lacks its generator would otherwise repeat an earlier round.
            options["random_seed"] = job_seeds(options["random_seed"], plan.number)[-1]
        return options

    def _leg(self, plan: Round, seconds: float) -> Leg:
        run = self._run
        if self._checkpoint is None:
            return Leg(run.steps, plan, InMemory(), (), 0, self.ends, seconds)
        self._checkpoint.begin_round(plan.number)
        skipped = run.skipped(plan.tune)
        return Leg(run.steps, plan, self._checkpoint, run.names, skipped, self.ends, seconds)

    def _run_elsewhere(self, leg: Leg, plan: Round, options: dict[str, Any]) -> Recorded:
        """Run each chain as a job, and return the step that replays their draws here."""
        run = self._run
        store = InMemory()
        step = Recorded([leg], 1, store, run.names, run.skipped(plan.tune), plan.tune + plan.draws)
        sent = options | {"step": step, "callback": None, "idata_kwargs": None}
        job = partial(_one_leg, partial(draw, run.model, plan.draws), sent, store)
        results = run_jobs(job, range(self.count), executor=self._executor)
        for chain, (stretches, end) in enumerate(results):
            store.chains[chain] = stretches
            self.ends[chain] = end
        return step

    def _load_kernels(self) -> None:
        """Make a draw here and drop it, or each round's processes would compile for themselves."""
        end = self.ends[0]
        sweep = Thinned(self._run.steps, 2)
        sweep.sampling_state = end.state
        sweep.step({name: value.copy() for name, value in end.point.items()})


def _note_end(ends: dict[int, End], trace: Any, draw: Any) -> None:
    if isinstance(draw.stats[0], LastStats):
        ends[draw.chain] = draw.stats[0].end


def _one_leg(
    sample: Callable[[dict[str, Any]], Fit], options: dict[str, Any], store: InMemory, chain: int
) -> tuple[list[Stretch], End]:
    ends: dict[int, End] = {}
    sample(options_of_chain(options, chain) | {"callback": partial(_note_end, ends)})
    if not ends:
        # pm.sample has caught a Ctrl-C.
        raise KeyboardInterrupt
    return store.chains[chain], ends[0]
