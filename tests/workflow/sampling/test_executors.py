"""Cross-validation, studies and chains give the same results wherever they run."""

import os
import signal
import sys
from concurrent.futures import ThreadPoolExecutor

import cloudpickle
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from contingency import small_classes
from distributed import Client, LocalCluster
from monte_carlo import QUIET

import pymc_multiway as pmw

SHORT = {"draws": 40, "tune": 30, "random_seed": 1}


def held_out_cells(executor):
    Y = pmw.datasets.simulate_multilinear((5, 4, 3), 1, error_variance=0.05, random_seed=1)["Y"]
    return pmw.cross_validate(
        lambda Y: pmw.models.multilinear(Y, 1), Y, 3, executor=executor, **SHORT
    )


def chains(executor):
    idata = pmw.sample(small_classes(), chains=2, executor=executor, **SHORT, **QUIET)
    return xr.merge([idata["posterior"]["weights"], pmw.cramers_v(idata)])


def study(executor):
    def trial(size, random_seed):
        return {"mean": np.random.default_rng(random_seed).standard_normal(size).mean()}

    return pmw.simulation_study(trial, 3, {"size": [1, 100]}, random_seed=1, executor=executor)


@pytest.fixture(scope="module")
def here():
    return held_out_cells(1), study(1), chains(None)


def assert_as_here(executor, here):
    pd.testing.assert_frame_equal(held_out_cells(executor), here[0], check_exact=True)
    pd.testing.assert_frame_equal(study(executor), here[1], check_exact=True)
    xr.testing.assert_equal(chains(executor), here[2])


def test_what_they_give(here):
    cells, trials, _ = here
    assert cells["fold"].value_counts().tolist() == [20] * 3
    # Below the noise, a prediction would have seen its cell.
    assert 0.03 < cells["error"].mean() < 0.3
    assert trials[["size", "replicate"]].values.tolist() == [
        [n, k] for n in (1, 100) for k in range(3)
    ]
    assert trials["mean"].is_unique


@pytest.mark.slow
@pytest.mark.both_generations
def test_local_processes(here):
    assert_as_here(2, here)
    with ThreadPoolExecutor(2) as threads:
        assert study(threads).equals(here[1])


@pytest.mark.slow
def test_a_dask_cluster_that_loses_a_worker(here, tmp_path):
    # The workers cannot import this file.
    cloudpickle.register_pickle_by_value(sys.modules[__name__])

    def die_once(job):
        if job == 2 and not (tmp_path / "killed").exists():
            (tmp_path / "killed").touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return held_out_cells(1) if job == 2 else job

    options = {
        "n_workers": 2,
        "threads_per_worker": 2,
        "host": "127.0.0.1",
        "dashboard_address": None,
    }
    with LocalCluster(**options) as cluster, Client(cluster) as client:
        first, second, cells, last = pmw.run_jobs(die_once, range(4), executor=client)
        assert (tmp_path / "killed").exists()
        assert (first, second, last) == (0, 1, 3)
        pd.testing.assert_frame_equal(cells, here[0], check_exact=True)
        assert_as_here(cluster.scheduler_address, here)


def test_held_out_ties_and_attributes():
    data = pmw.datasets.simulate_ame(14, family="normal", rank=0, beta=[0] * 5, random_seed=1)
    Y = data["Y"] + data["Y"].values.T
    ties = pmw.cross_validate(
        lambda Y: pmw.models.ame(Y, structure="undirected"), Y, 2, executor=1, **SHORT
    )
    assert len(ties) == 14 * 13 / 2
    assert 2 < ties["error"].mean() < 0.8 * ties["observed"].var()

    X = pd.DataFrame({"x": data["ab"][:, 0]})[::-1]
    found = pmw.cross_validate(
        lambda X: pmw.models.ame_attributes(data["Y"], X), X, 3, executor=1, **SHORT
    )
    assert found["observed"].corr(found["predicted"]) > 0.7
