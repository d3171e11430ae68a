"""Sampling: `pm.sample` with the fast steps that are valid for the model."""

import gc
import logging
import os
import zlib
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from importlib.metadata import version
from numbers import Integral
from pathlib import Path
from typing import Any

import numpy as np
import pymc as pm
from pymc.step_methods import STEP_METHODS
from pymc.step_methods.compound import BlockedStep, CompoundStep
from threadpoolctl import threadpool_limits

from ...custom_steps import fallback_steps, fast_steps
from ...custom_steps.core import CheckedStep, Thinned
from ...custom_steps.graph import ModelGraph
from ...custom_steps.views import latent_classes, networks
from ...models.inputs import require_count, require_nonnegative
from .. import _compat
from .._types import Fit
from ..classes import GROUP, ClassRecorder
from ..fit import FORMAT, FORMAT_ATTRIBUTE, KIND_ATTRIBUTE, Kind, classify, problems, store_record
from ._jobs import is_in_job, job_seeds, run_jobs
from ._memory import require_room_for_data, require_room_for_draws
from ._replay import Checkpoint, InMemory, Recorded, Stretch
from ._trace import lean_trace

_log = logging.getLogger("pymc_multiway")

STEPS_ATTRIBUTE = "multiway_steps"
SEED_ATTRIBUTE = "multiway_seed"
VERSION_ATTRIBUTE = "multiway_version"


def steps(
    model: pm.Model | None = None, *, without: type | Iterable[type] = ()
) -> list[BlockedStep]:
    """A step for every free variable of the model, for ``pm.sample(step=...)``.

    Each fast step is checked against the model's own logp. A variable that none fits gets NUTS or
    another of PyMC's samplers, and one logged line says why.

    Parameters
    ----------
    model
        Any PyMC model; by default the one of the enclosing ``with`` block.
    without
        Classes from `pymc_multiway.custom_steps` to leave out, such as ``[ScaleMove]``.
    """
    graph = ModelGraph(require_model(model))
    fast = fast_steps(graph, without)
    return [*fast, *fallback_steps(graph, fast, {}, {})]


def sample(
    model: pm.Model | None = None,
    draws: int = 1000,
    *,
    thin: int = 1,
    without: type | Iterable[type] = (),
    keep_latent: bool = False,
    checkpoint: str | os.PathLike[str] | None = None,
    checkpoint_seconds: float = 60,
    executor: Any = None,
    **options: Any,
) -> Any:
    """Draw from the posterior with `pm.sample` and the model's `steps`.

    Convergence is checked on the quantities that `summary` shows.

    Parameters
    ----------
    model, without
        As for `steps`.
    draws
        The number of draws to keep from each chain.
    thin
        Sweeps for each draw, in tuning as well.
    keep_latent
        Whether to store arrays as large as the data, such as a binary network's Z.
    checkpoint, checkpoint_seconds
        A folder to which the chains write their progress this often. The same call then goes on
        from there, and gives the draws of an unbroken run.
    executor
        Where to run the chains, as for `run_jobs`. The draws do not depend on it.
    **options
        Whatever `pm.sample` takes. Steps given as `step` keep their variables. `target_accept`
        and `nuts` go to NUTS, if any variable needs it.

    Returns
    -------
    What `pm.sample` returns: an InferenceData in PyMC 5, a DataTree in PyMC 6.
    """
    model = require_model(model)
    require_count("draws", draws, 0)
    require_count("thin", thin, 1)
    for name, least in [("tune", 0), ("chains", 1), ("cores", 1)]:
        if options.get(name) is not None:
            require_count(name, options[name], least)
    store = options.pop("_store", None)
    seed = options.get("random_seed")
    if checkpoint is not None:
        if executor is not None:
            raise ValueError("Give `checkpoint` or `executor`, not both.")
        require_nonnegative("checkpoint_seconds", checkpoint_seconds)
        store = Checkpoint(Path(checkpoint), checkpoint_seconds)
        seed = store.seed() if seed is None else seed
    if seed is None or (
        not isinstance(seed, Integral) and (checkpoint is not None or executor is not None)
    ):
        seed = job_seeds(seed, 1)[0]
    options["random_seed"] = seed
    if store is not None or executor is not None:
        options["tune"] = 1000 if options.get("tune") is None else options["tune"]
    if executor is not None:
        store = _run_elsewhere(
            model,
            executor,
            options
            | {"draws": draws, "thin": thin, "without": without, "keep_latent": keep_latent},
        )
        options |= {"chains": len(store.chains), "cores": 1, "progressbar": False}
    if is_in_job():
        options["cores"] = 1
    require_room_for_data(model)
    graph = ModelGraph(model)
    kinds = classify(graph)
    keep_latent |= bool(
        latent_classes(graph) and (options.get("idata_kwargs") or {}).get("log_likelihood")
    )
    options["var_names"] = _stored(kinds, options.get("var_names"), keep_latent)

    has_constraint = any(network.constraint is not None for network in networks(graph))
    if has_constraint and (options.get("idata_kwargs") or {}).get("log_likelihood"):
        raise ValueError(
            "`idata_kwargs` asks for a log likelihood, but given the latent relations that of the "
            "ties is always 0. Compare models by posterior predictive checks instead."
        )

    if options.get("trace") is None:
        require_room_for_draws(graph, draws, options)
    given = options.pop("step", None) or []
    given = [given] if isinstance(given, BlockedStep | CompoundStep) else list(given)
    methods = [*fast_steps(graph, without, given), *given]
    # With nothing of ours to add, pm.sample's own start and adaptation for NUTS are the best.
    if methods or thin > 1 or store is not None or Kind.LATENT in kinds.values():
        compile_kwargs = _compat.compile_options(options)
        methods += fallback_steps(graph, methods, _pop_step_options(options), compile_kwargs)
        options["step"] = Thinned(methods, thin) if thin > 1 else methods
        names = [value.name for value in model.value_vars]
        if options.get("trace") is None and (trace := lean_trace(graph, options)) is not None:
            options["trace"] = trace
            names = names if latent_classes(graph) else trace.stored.names
        if store is not None:
            skipped = (
                options["tune"]
                if options.get("discard_tuned_samples", True) and not options.get("callback")
                else 0
            )
            options["step"] = Recorded(
                methods, thin, store, names, skipped, options["tune"] + draws
            )
        if isinstance(store, Checkpoint):
            store.open(
                seed,
                _what_decides(graph, methods, options)
                | {
                    "thin": thin,
                    "set of variables": (sorted(names), skipped),
                    "number of draws": draws,
                },
            )

    recorders = [ClassRecorder(graph, view) for view in latent_classes(graph)[:1]]
    if recorders and methods:
        options["callback"] = partial(_call_each, [*recorders, options.get("callback")])

    is_checked = options.pop("compute_convergence_checks", True) and not options.get("quiet")
    with _lean_chains(bool(methods) and options.get("blas_cores", "auto") == "auto"):
        idata = pm.sample(draws, model=model, compute_convergence_checks=False, **options)
    if _compat.is_fit(idata) and _compat.group(idata, "posterior") is not None:
        try:
            annotate(idata, graph, kinds, [_describe(method, model) for method in methods], seed)
            for recorder in recorders if methods else []:
                _compat.add_group(idata, GROUP, recorder.dataset(_compat.posterior(idata)))
            for problem in problems(idata) if is_checked else []:
                _log.warning(problem)
        except Exception:
            # The draws may have taken hours, and are sound without these extras.
            _log.exception("The draws are complete, but summarising them failed.")
    return idata


def _run_elsewhere(model: pm.Model, executor: Any, options: dict[str, Any]) -> InMemory:
    store = InMemory()
    chains = options.get("chains") or _compat.default_chains(options)
    store.chains = dict(
        enumerate(run_jobs(partial(_one_chain, model, options), range(chains), executor=executor))
    )
    return store


def _one_chain(model: pm.Model, options: dict[str, Any], chain: int) -> list[Stretch]:
    # pm.sample spawns a generator for each chain, and this one's next is that chain's.
    rng = np.random.default_rng(
        np.random.SeedSequence(options["random_seed"], n_children_spawned=chain)
    )
    store = InMemory()
    own: dict[str, Any] = {"chains": 1, "quiet": True, "random_seed": rng, "_store": store}
    if isinstance(starts := options.get("initvals"), list | tuple):
        own["initvals"] = starts[chain]
    sample(model, **options | own)
    return store.chains[chain]


def _what_decides(
    graph: ModelGraph, methods: Sequence[BlockedStep], options: dict[str, Any]
) -> dict[str, Any]:
    model = graph.model
    start = graph.initial_point
    data = [np.asarray(graph.live_reader(rv)({})).tobytes() for rv in model.observed_RVs]
    # Away from the start, where effects are zero and covariates would not show.
    rng = np.random.default_rng(0)
    nearby = {
        name: np.asarray(x + rng.random(x.shape) / 2) if x.dtype.kind == "f" else x
        for name, x in start.items()
    }
    terms = [f"{graph.term_logp(term, nearby):.9g}" for term in model.basic_RVs + model.potentials]
    return {
        "model or data": (terms, list(map(zlib.crc32, data))),
        "set of steps": [_describe(method, model) for method in methods],
        "tuning or start": (options["tune"], options.get("initvals")),
        "version": list(map(version, ("pymc-multiway", "pymc", "numpy", "numba"))),
    }


def _call_each(callbacks: list[Any], **arguments: Any) -> None:
    for callback in filter(None, callbacks):
        callback(**arguments)


@contextmanager
def _lean_chains(single_threaded: bool) -> Iterator[None]:
    """Left alone, each forked chain starts a BLAS thread a core, whose number changes the draws,
    and its garbage collector copies every page of the objects that it inherits.
    """
    gc.freeze()
    try:
        with threadpool_limits(1 if single_threaded else None):
            yield
    finally:
        gc.unfreeze()


def require_model(model: Any) -> pm.Model:
    model = pm.Model.get_context(error_if_none=False) if model is None else model
    if not isinstance(model, pm.Model):
        raise ValueError(
            f"`model` must be a pm.Model, such as pmw.models.ame(Y) returns, not {model!r}."
        )
    return model


def _stored(
    kinds: dict[str, Kind], wanted: Sequence[str] | None, keep_latent: bool
) -> list[str] | None:
    """The `var_names` for pm.sample."""
    latent = [name for name, kind in kinds.items() if kind is Kind.LATENT]
    if wanted is None:
        others = [name for name in kinds if name not in latent]
        return others if latent and others and not keep_latent else None
    wanted = [wanted] if isinstance(wanted, str) else list(wanted)
    if unknown := [name for name in wanted if name not in kinds]:
        raise ValueError(f"`var_names` has {unknown}, but the model's variables are {list(kinds)}.")
    return list(dict.fromkeys(wanted + (latent if keep_latent else [])))


def _pop_step_options(options: dict[str, Any]) -> dict[str, dict[str, Any]]:
    names = {method.name for method in STEP_METHODS}
    by_step = {name: dict(options.pop(name)) for name in names.intersection(options)}
    if "target_accept" in options:
        by_step.setdefault("nuts", {})["target_accept"] = options.pop("target_accept")
    return by_step


def annotate(
    idata: Fit, graph: ModelGraph, kinds: dict[str, Kind], described: list[str], seed: Any
) -> None:
    """Record what the analysis functions need, in forms that NetCDF can hold."""
    for name, draws in idata["posterior"].data_vars.items():
        if name in kinds:
            draws.attrs[KIND_ATTRIBUTE] = str(kinds[name])
    idata["posterior"].attrs[STEPS_ATTRIBUTE] = "\n".join(described) or "NUTS"
    idata["posterior"].attrs |= {
        FORMAT_ATTRIBUTE: FORMAT,
        VERSION_ATTRIBUTE: version("pymc-multiway"),
    }
    if isinstance(seed, Integral):
        idata["posterior"].attrs[SEED_ATTRIBUTE] = str(seed)
    store_record(idata, graph)


def _describe(method: BlockedStep, model: pm.Model) -> str:
    if isinstance(method, CheckedStep):
        return repr(method)
    names = ", ".join(model.values_to_rvs[value].name for value in method.vars)
    return f"{type(method).__name__}({names})"
