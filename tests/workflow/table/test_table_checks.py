import numpy as np
import pytest
import xarray as xr

from pymc_multiway.workflow.table._checks import table_checks


def gap_check(sample_means, means, rng):
    """The observed gap and its replicates, for cells of one row each with unit variance."""
    record = xr.Dataset(
        {
            "count": ("cell", np.ones(len(sample_means))),
            "sample_mean": (("cell", "response"), sample_means),
        },
        {"response": ["y"]},
    )
    checks = table_checks(record, means, np.ones((len(means), 1, 1)), rng)
    own = checks.sel(statistic="largest standard gap")
    return own["observed"].item(), own["replicated"].values


@pytest.mark.parametrize("prior_variance", [0.1, 100])
def test_a_right_model_passes_however_closely_it_fits(prior_variance, rng):
    sample_means = rng.normal(0, np.sqrt(1 + prior_variance), (40, 1))
    weight = prior_variance / (1 + prior_variance)
    means = rng.normal(weight * sample_means, np.sqrt(weight), (200, 40, 1))
    observed, replicated = gap_check(sample_means, means, rng)
    assert 0.01 < (replicated > observed).mean() < 0.99


def test_a_cell_far_from_its_mean_fails(rng):
    sample_means = rng.standard_normal((40, 1))
    sample_means[0] = 7
    observed, replicated = gap_check(sample_means, rng.normal(0, 0.1, (200, 40, 1)), rng)
    assert observed > replicated.max()
