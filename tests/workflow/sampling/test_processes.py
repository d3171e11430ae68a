"""Which processes a run starts, and what it leaves of the caller's settings."""

import gc
import os
import sys
from concurrent.futures import ThreadPoolExecutor

import pymc as pm
import pytest
from distributed import LocalCluster
from networks import small_ame

import pymc_multiway as pmw
from pymc_multiway.workflow import _compat
from pymc_multiway.workflow.cli._app import _chain_options
from pymc_multiway.workflow.sampling import _jobs
from pymc_multiway.workflow.sampling._processes import chains_and_cores, lean_chains


def test_a_process_bound_to_one_core_starts_no_others(monkeypatch):
    monkeypatch.setattr(os, "cpu_count", lambda: 64)
    monkeypatch.setattr(os, "sched_getaffinity", lambda pid: {5}, raising=False)
    assert pmw.run_jobs(lambda job: os.getpid(), range(2)) == [os.getpid()] * 2
    assert _chain_options(4, seed=1)["cores"] == 1
    assert chains_and_cores({"cores": 3}) == {"chains": 3, "cores": 3}

    given = {}
    monkeypatch.setattr(pm, "sample", lambda draws, **options: given.update(options))
    pmw.sample(small_ame("normal", rank=0), 10)
    assert (given["chains"], given["cores"]) == (4, 1)


@pytest.mark.parametrize("count", [2, 6, 64])
def test_the_default_cores_are_those_of_pymc(count, monkeypatch):
    monkeypatch.setattr(os, "cpu_count", lambda: count)
    assert _compat.default_cores() == min(4, pm.sampling.parallel._cpu_count())


def test_windows_gets_at_most_61_workers(monkeypatch):
    sizes = []

    def pool(size):
        sizes.append(size)
        return ThreadPoolExecutor(1)

    monkeypatch.setattr(_jobs, "ProcessPoolExecutor", pool)
    monkeypatch.setattr(_jobs, "_run", lambda packed: packed)
    monkeypatch.setattr(sys, "platform", "win32")
    pmw.run_jobs(abs, range(70), executor=70)
    assert sizes == [61]
    assert chains_and_cores({"cores": 70}) == {"chains": 70, "cores": 61}


def test_a_cluster_is_an_executor_and_stays_open():
    options = {"n_workers": 1, "processes": False, "host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(protocol="tcp://", **options) as cluster:
        for _ in range(2):
            assert pmw.run_jobs(abs, [-1, -2], executor=cluster) == [1, 2]
    with pytest.raises(ValueError, match="a Dask client, cluster or address"):
        pmw.run_jobs(abs, [1], executor=LocalCluster)


def is_frozen(thing):
    return not any(x is thing for x in gc.get_objects())


def test_a_caller_s_freeze_is_left_alone():
    early = [[]]
    gc.collect()
    with lean_chains(True):
        assert is_frozen(early)
    assert not is_frozen(early)

    gc.freeze()
    try:
        late = [[]]
        with lean_chains(True):
            pass
        assert is_frozen(early)
        assert not is_frozen(late)
    finally:
        gc.unfreeze()
