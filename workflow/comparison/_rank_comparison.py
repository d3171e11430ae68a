"""Choosing a model's rank."""

import logging
from collections.abc import Callable, Hashable, Iterable, Sequence
from functools import partial
from numbers import Real
from typing import Any

import pandas as pd
import pymc as pm
import xarray as xr
from numpy.typing import ArrayLike
from threadpoolctl import threadpool_limits

from ...models import multilinear
from .. import _compat
from ..fit import summary
from ..sampling import run_jobs, sample
from ._compare import Candidate, Method, Plan, candidate, comparison
from ._information_criteria import information_criteria

_log = logging.getLogger("pymc_multiway")

# A refit has one chain, whose length follows from that of the fit.
_OPTIONS_OF_REFITS = ("draws", "tune", "without", "extra_steps", "target_accept", "nuts")


def compare_ranks(
    Y: ArrayLike | xr.DataArray | Callable[[Any], pm.Model],
    ranks: Iterable[Any],
    *,
    hierarchical: bool = True,
    method: Method | None = None,
    folds: int = 5,
    executor: Any = None,
    **options: Any,
) -> pd.DataFrame:
    """Fit a model at each rank, and choose the lowest within a standard error of the best.

    Parameters
    ----------
    Y
        A function that builds any model from a rank; or an array, for `models.multilinear`.
    ranks
        The ranks to fit, such as ``range(5)``. Any that are not numbers, such as the tuples of
        `models.separable_factor`, are taken to be in order, with the simplest first.
    hierarchical
        As for `models.multilinear`, if `Y` is an array.
    method, folds
        As for `compare`. The default method is "auto" for a function, and "loo" for an array.
    executor
        As for `run_jobs`, to fit the ranks side by side. By default they are fitted here in turn,
        and any refits run in a local process for each core.
    **options
        For `sample`. By default a function's models are sampled until they converge, and an
        array's have 1,000 draws in each chain.

    Returns
    -------
    pd.DataFrame
        For each rank, in the order given, the columns of `compare` and `chosen`, which is True in
        one row: ``table["chosen"].idxmax()`` is the rank. For an array it also has the
        `information_criteria` and the largest R-hat, and ``table["dic"].idxmin()`` is the choice
        of Hoff (2011).

    Examples
    --------
    >>> import pymc_multiway as pmw
    >>> Y = pmw.datasets.simulate_ame(20, family="normal", rank=1, random_seed=1)["Y"]
    >>> table = pmw.compare_ranks(lambda rank: pmw.models.ame(Y, rank=rank), [0, 1])
    >>> rank = table["chosen"].idxmax()
    """
    is_array = not callable(Y)
    if isinstance(Y, pm.Model):
        raise ValueError(
            "`Y` must be a function from a rank to a model, such as "
            "lambda rank: pmw.models.ame(Y, rank=rank), and not a model."
        )
    if not (is_array or hierarchical):
        raise ValueError("`hierarchical` is for an array. Give it to the builder in your function.")
    method = method or ("loo" if is_array else "auto")
    refits = {name: options[name] for name in _OPTIONS_OF_REFITS if name in options}
    plan = Plan(method, folds, options.get("random_seed"), executor, refits)
    build = Y if callable(Y) else partial(multilinear, Y, hierarchical=hierarchical)
    models = {rank: _built(build, rank) for rank in ranks}
    if not models:
        raise ValueError("`ranks` is empty; give some, such as range(1, 9).")

    if is_array:
        # A rank that is too high may never converge, and would use up the whole time limit.
        options.setdefault("draws", 1000)
    options.setdefault("compute_convergence_checks", False)
    judge = partial(_judge, options, method, is_array)
    if executor is None:
        # Even a job that runs here works on a copy, in which a callback's effects would be lost.
        results = list(map(judge, models.items()))
    else:
        options.setdefault("progressbar", False)
        # Each rank has a core of its own, but its chains are as many as pm.sample would run.
        options.setdefault("chains", _compat.default_chains(options))
        results = run_jobs(judge, models.items(), executor=executor)

    index = pd.Index(list(models), name="rank", tupleize_cols=False)
    criteria = pd.DataFrame([own for own, _ in results], index)
    candidates = {x: own for x, (_, own) in zip(models, results, strict=True) if own is not None}
    if len(candidates) < len(models):
        return criteria
    table = with_chosen_rank(comparison(candidates, models, plan), list(models))
    return criteria.join(table.drop(columns=criteria.columns, errors="ignore"))


def with_chosen_rank(table: pd.DataFrame, ranks: Sequence[Hashable]) -> pd.DataFrame:
    """The table of `compare` in the order of the ranks, with the column `chosen`."""
    # ArviZ's `rank` is a model's place in the table, which would be misread here.
    table = table.drop(columns="rank").reindex(pd.Index(ranks, tupleize_cols=False))
    close = list(table.index[-table["elpd_diff"] <= table["dse"]])
    chosen = min(close) if all(isinstance(rank, Real) for rank in ranks) else close[0]
    return table.assign(chosen=[rank == chosen for rank in ranks]).rename_axis("rank")


def _built(build: Callable[[Any], pm.Model], rank: Any) -> pm.Model:
    if not pd.api.types.is_hashable(rank):
        raise ValueError(f"Each of `ranks` must be a number or a tuple, not {rank!r}.")
    if pm.Model.get_context(error_if_none=False) is None:
        model = build(rank)
    else:
        # Inside a caller's `with` block, the variables would join the caller's model.
        with pm.Model(model=None):
            model = build(rank)
    if not isinstance(model, pm.Model):
        raise ValueError(f"`Y` must return a pm.Model, but for rank {rank!r} it gave {model!r}.")
    return model


def _judge(
    options: dict[str, Any], method: str, is_array: bool, job: tuple[Hashable, pm.Model]
) -> tuple[dict[str, float], Candidate | None]:
    """Fit one rank. Returns an array's criteria, and what the comparison needs."""
    rank, model = job
    idata = sample(model, **options)
    # As in a job, since the number of BLAS threads would change the last digits.
    with threadpool_limits(1):
        if not is_array:
            return {}, candidate(rank, idata, model, method)
        criteria = dict(information_criteria(idata)) | {"r_hat": summary(idata)["r_hat"].max()}
        try:
            return criteria, candidate(rank, idata, model, method)
        except ValueError as error:
            # The DIC needs little memory, and so may be had where LOO cannot.
            _log.warning("No rank is chosen. Rank %s", error)
            return criteria, None
