"""Sampling: `pm.sample` with the fast steps that are valid for the model."""

import os
from collections.abc import Iterable
from contextlib import nullcontext
from pathlib import Path
from typing import Any, Literal

import pymc as pm
from pymc.step_methods.compound import BlockedStep

from ...custom_steps import fallback_steps, fast_steps
from ...custom_steps.graph import ModelGraph
from ...models.inputs import require_nonnegative
from .._types import Fit
from ._annotation import arguments_text
from ._checkpoint import Checkpoint
from ._length import DEFAULT_DRAWS, DEFAULT_SECONDS, DEFAULT_THIN, is_until_converged
from ._rounds import Rounds
from ._run import Run


def steps(
    model: pm.Model | None = None,
    *,
    without: type | Iterable[type] = (),
    extra_steps: type | Iterable[type] = (),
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
    extra_steps
        Subclasses of `custom_steps.CheckedStep` of your own. They choose their variables before
        the library's steps do, and run after them.

    Returns
    -------
    list
        The steps, in the order of a sweep.

    Examples
    --------
    >>> import pymc as pm, pymc_multiway as pmw
    >>> model = pmw.models.ame(pmw.datasets.highschool()["friendship"].sel(year=1958), "binary")
    >>> idata = pm.sample(100, tune=100, step=pmw.steps(model), model=model)
    """
    graph = ModelGraph(require_model(model))
    fast = fast_steps(graph, without, extra=extra_steps)
    return [*fast, *fallback_steps(graph, fast, {}, {})]


def sample(
    model: pm.Model | None = None,
    draws: int = DEFAULT_DRAWS,
    *,
    thin: int | Literal["auto"] = DEFAULT_THIN,
    max_seconds: float = DEFAULT_SECONDS,
    without: type | Iterable[type] = (),
    extra_steps: type | Iterable[type] = (),
    keep_latent: bool = False,
    checkpoint: str | os.PathLike[str] | None = None,
    checkpoint_seconds: float = 60,
    executor: Any = None,
    **options: Any,
) -> Fit:
    """Draw from the posterior with `pm.sample` and the model's `steps`, until it has converged.

    Given any of `draws`, `thin`, `step` and `callback`, it makes a run of fixed length instead,
    unless `thin` is "auto" or `max_seconds` is given too.

    Parameters
    ----------
    model, without, extra_steps
        As for `steps`.
    draws
        The number of draws to keep from each chain.
    thin
        Sweeps for each draw, in tuning as well. With "auto" it starts at 1, and doubles while the
        same chains go on, until the fit's `verdict` passes. The posterior's attributes
        `multiway_thin` and `multiway_stopped` say where and why it ended.
    max_seconds
        The time limit of "auto". A run that it ends is not repeatable from its seed.
    keep_latent
        Whether to store arrays as large as the data, such as a binary network's Z. Those that
        `pm.sample_posterior_predictive` needs are stored anyway, if the memory has room.
    checkpoint, checkpoint_seconds
        A folder to which the chains write their progress this often. The same call then goes on
        from there, and gives the draws of an unbroken run. One run at a time may use it.
    executor
        Where to run the chains, as for `run_jobs`. The draws do not depend on it.
    **options
        Whatever `pm.sample` takes. Steps given as `step` keep their variables. `target_accept`
        and `nuts` go to NUTS, if any variable needs it.

    Returns
    -------
    InferenceData or DataTree
        What `pm.sample` returns: the first in PyMC 5, and the second in PyMC 6.

    Examples
    --------
    >>> import pymc_multiway as pmw
    >>> model = pmw.models.ame(pmw.datasets.highschool()["friendship"].sel(year=1958), "binary")
    >>> idata = pmw.sample(model, random_seed=1)
    >>> short = pmw.sample(model, 200, tune=100, thin=2, random_seed=1)
    """
    is_open_ended = is_until_converged(draws, thin, max_seconds, options)
    first_thin = 1 if isinstance(thin, str) else thin
    model = require_model(model)
    run = Run(model, draws, first_thin, without, extra_steps, keep_latent, options, is_open_ended)
    run.check_arguments()
    length = {"draws": draws, "thin": thin, "max_seconds": max_seconds}
    choices = {"without": without, "extra_steps": extra_steps, "keep_latent": keep_latent}
    run.given = arguments_text(length | {k: x for k, x in choices.items() if x} | options)
    store = _checkpoint(checkpoint, checkpoint_seconds, executor)
    with nullcontext() if store is None else store.held():
        run.choose_seed(store, executor is not None)
        if is_open_ended:
            return Rounds(run, max_seconds, store, executor).sample()
        if executor is not None:
            run.run_chains_elsewhere(executor)
        idata = run.sample_here()
    run.finish(idata)
    return idata


def _checkpoint(
    folder: str | os.PathLike[str] | None, seconds: float, executor: Any
) -> Checkpoint | None:
    if folder is None:
        return None
    if executor is not None:
        raise ValueError("Give `checkpoint` or `executor`, not both.")
    require_nonnegative("checkpoint_seconds", seconds)
    return Checkpoint(Path(folder), seconds)


def require_model(model: Any) -> pm.Model:
    model = pm.Model.get_context(error_if_none=False) if model is None else model
    if not isinstance(model, pm.Model):
        raise ValueError(
            f"`model` must be a pm.Model, such as pmw.models.ame(Y) returns, not {model!r}."
        )
    return model
