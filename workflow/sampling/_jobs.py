"""Independent jobs, on local processes or on a Dask cluster."""

import threading
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Executor, ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import ExitStack
from functools import partial
from itertools import product
from multiprocessing import current_process
from typing import Any

import cloudpickle
import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from ...machine import capped_workers, core_count
from ...models.inputs import require_count
from .._types import Seed

# PyTensor does not build graphs safely in several threads, which a Dask worker may have.
_ONE_AT_A_TIME = threading.RLock()
_inside = threading.local()


def _run(packed: bytes) -> bytes:
    """Run a pickled job on one thread, and return its pickled result."""
    # The number of BLAS threads would change the last digits.
    with _ONE_AT_A_TIME, threadpool_limits(1):
        was_inside = getattr(_inside, "job", False)
        _inside.job = True
        try:
            return cloudpickle.dumps(cloudpickle.loads(packed)())
        finally:
            _inside.job = was_inside


def is_in_job() -> bool:
    """Whether this code runs in a job, which has one core and may be unable to start processes."""
    return getattr(_inside, "job", False) or current_process().daemon


def run_jobs(function: Callable[[Any], Any], jobs: Iterable[Any], *, executor: Any = None) -> list:
    """Compute ``[function(job) for job in jobs]``, side by side.

    Parameters
    ----------
    function
        A function of one argument. It is sent with cloudpickle, so a lambda also does.
    jobs
        The argument of each call.
    executor
        By default a local process for each core. Otherwise a number of processes, where 1 runs the
        jobs here; a Dask `Client`, cluster or scheduler's address; or a `concurrent.futures`
        executor. Dask runs a lost worker's jobs again.

    Returns
    -------
    list
        The results, in the order of the jobs.
    """
    packed = [cloudpickle.dumps(partial(function, job)) for job in jobs]
    with ExitStack() as stack:
        # Every kind of Dask cluster has an address.
        if isinstance(getattr(executor, "scheduler_address", executor), str):
            executor = stack.enter_context(_client(executor))
        if hasattr(executor, "gather"):
            results = executor.gather(executor.map(_run, packed, pure=False))
        elif isinstance(executor, Executor):
            results = list(executor.map(_run, packed))
        else:
            processes = min(_process_count(executor), len(packed))
            if processes <= 1 or is_in_job():
                results = list(map(_run, packed))
            else:
                pool = ProcessPoolExecutor(processes)
                stack.callback(pool.shutdown, cancel_futures=True)
                results = list(pool.map(_run, packed))
    return list(map(cloudpickle.loads, results))


def worker_count(executor: Any) -> int:
    """How many jobs `run_jobs` runs at once on this executor, as far as it tells."""
    if isinstance(getattr(executor, "scheduler_address", executor), str):
        with _client(executor) as client:
            return worker_count(client)
    if hasattr(executor, "gather"):
        return max(len(executor.nthreads()), 1)
    if isinstance(executor, ThreadPoolExecutor) or (is_in_job() and isinstance(executor, int)):
        return 1
    if isinstance(executor, Executor):
        return getattr(executor, "_max_workers", 1)
    return _process_count(executor)


def _process_count(executor: Any) -> int:
    if executor is None:
        return core_count()
    if not isinstance(executor, int | float | np.number):
        raise ValueError(
            "`executor` must be a whole number of processes, a Dask client, cluster or address, "
            f"or a concurrent.futures executor, not {executor!r}."
        )
    require_count("executor", executor, 1)
    return capped_workers(int(executor))


def _client(cluster: Any) -> Any:
    """A client of a cluster or an address. Closing it leaves the cluster running."""
    try:
        from distributed import Client
    except ImportError:
        raise ValueError(
            "A scheduler's address needs Dask. Install pymc-multiway's extra 'dask'."
        ) from None
    return Client(cluster, set_as_default=False)


def job_seeds(random_seed: Seed, count: int) -> list[int]:
    """A seed for each of `count` jobs, drawn from `random_seed`."""
    return np.random.default_rng(random_seed).integers(2**31, size=count).tolist()


def simulation_study(
    trial: Callable[..., Any],
    replicates: int,
    settings: Mapping[str, Iterable[Any]] | None = None,
    *,
    random_seed: Seed = None,
    executor: Any = None,
) -> pd.DataFrame:
    """Call ``trial(random_seed=..., **setting)`` for each replicate of each setting.

    A replicate has the same seed in every setting, so settings can be compared in pairs.

    Parameters
    ----------
    trial
        A function that returns a dict of results, or a list of such dicts.
    replicates
        The number of trials of each setting.
    settings
        The values to try for each of the trial's arguments. Every combination is a setting.
    random_seed
        A seed or a NumPy generator, for repeatable results.
    executor
        Where the trials run, as for `run_jobs`; by default a local process for each core.

    Returns
    -------
    pd.DataFrame
        A row for each dict of results, beside its setting and its `replicate`.

    Examples
    --------
    >>> import pymc_multiway as pmw
    >>> def trial(random_seed, nodes):
    ...     Y = pmw.datasets.simulate_ame(nodes, random_seed=random_seed)["Y"]
    ...     return {"density": float(Y.mean())}
    >>> table = pmw.simulation_study(trial, 3, {"nodes": [10, 20]}, random_seed=1, executor=1)
    """
    require_count("replicates", replicates, 1)
    seeds = job_seeds(random_seed, replicates)
    settings = settings or {}
    grid = [dict(zip(settings, values, strict=True)) for values in product(*settings.values())]
    jobs = list(product(grid, range(replicates)))
    arguments = [setting | {"random_seed": seeds[replicate]} for setting, replicate in jobs]
    results = run_jobs(partial(_trial, trial), arguments, executor=executor)
    rows: list[dict[str, Any]] = []
    for (setting, replicate), result in zip(jobs, results, strict=True):
        own_rows = result if isinstance(result, list) else [result]
        rows.extend(setting | {"replicate": replicate} | dict(row) for row in own_rows)
    return pd.DataFrame(rows)


def _trial(trial: Callable[..., Any], arguments: dict[str, Any]) -> Any:
    return trial(**arguments)
