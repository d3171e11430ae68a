"""Independent jobs, on local processes or on a Dask cluster."""

import os
import threading
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Executor, ProcessPoolExecutor
from contextlib import ExitStack
from functools import partial
from itertools import product
from multiprocessing import current_process
from typing import Any

import cloudpickle
import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from ...models.inputs import require_count
from .._types import Seed

# PyTensor does not build graphs safely in several threads, which a Dask worker may have.
_ONE_AT_A_TIME = threading.RLock()
_inside = threading.local()


def _run(packed: bytes) -> bytes:
    # The number of BLAS threads would change the last digits.
    with _ONE_AT_A_TIME, threadpool_limits(1):
        was_inside = getattr(_inside, "job", False)
        _inside.job = True
        try:
            return cloudpickle.dumps(cloudpickle.loads(packed)())
        finally:
            _inside.job = was_inside


def is_in_job() -> bool:
    """A job has one core, and may be in a process that cannot start others."""
    return getattr(_inside, "job", False) or current_process().daemon


def run_jobs(function: Callable[[Any], Any], jobs: Iterable[Any], *, executor: Any = None) -> list:
    """``[function(job) for job in jobs]``, side by side.

    Parameters
    ----------
    executor
        By default a local process for each core. Otherwise a number of processes, where 1 runs
        the jobs here; a Dask `Client` or its scheduler's address; or a `concurrent.futures`
        executor. Dask runs a lost worker's jobs again.
    """
    packed = [cloudpickle.dumps(partial(function, job)) for job in jobs]
    with ExitStack() as stack:
        if isinstance(executor, str):
            executor = stack.enter_context(_client(executor))
        if hasattr(executor, "gather"):
            results = executor.gather(executor.map(_run, packed, pure=False))
        elif isinstance(executor, Executor):
            results = list(executor.map(_run, packed))
        else:
            require_count(
                "executor", count := (os.cpu_count() or 1) if executor is None else executor, 1
            )
            if min(count, len(packed)) <= 1 or is_in_job():
                results = list(map(_run, packed))
            else:
                pool = ProcessPoolExecutor(min(count, len(packed)))
                stack.callback(pool.shutdown, cancel_futures=True)
                results = list(pool.map(_run, packed))
    return list(map(cloudpickle.loads, results))


def _client(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise ValueError(
            "A scheduler's address needs Dask. Install pymc-multiway's extra 'dask'."
        ) from None
    return Client(address, set_as_default=False)


def job_seeds(random_seed: Seed, count: int) -> list[int]:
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

    A trial returns a dict of results, or a list of them, and each becomes a row beside its setting
    and `replicate`. A replicate has the same seed in every setting, so settings can be compared in
    pairs. `executor` is as for `run_jobs`.
    """
    require_count("replicates", replicates, 1)
    seeds = job_seeds(random_seed, replicates)
    names = list(settings or {})
    grid = [dict(zip(names, own, strict=True)) for own in product(*(settings or {}).values())]
    jobs = list(product(grid, range(replicates)))
    found = run_jobs(
        partial(_trial, trial), [x | {"random_seed": seeds[k]} for x, k in jobs], executor=executor
    )
    rows = (
        setting | {"replicate": k} | dict(row)
        for (setting, k), result in zip(jobs, found, strict=True)
        for row in (result if isinstance(result, list) else [result])
    )
    return pd.DataFrame(rows)


def _trial(trial: Callable[..., Any], arguments: dict[str, Any]) -> Any:
    return trial(**arguments)
