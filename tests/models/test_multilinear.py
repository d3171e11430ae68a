import numpy as np
import pymc as pm
import pytest
from low_rank import small_multilinear
from monte_carlo import QUIET, assert_same_posterior, independent_means
from networks import assigned, left_over
from tensorly.datasets import load_IL2data

import pymc_multiway as pmw

ONE_CHAIN = {"chains": 1, "random_seed": 0, **QUIET}
DATA = pmw.datasets.simulate_multilinear((6, 5, 4), 2, error_variance=0.05, random_seed=0)


def fit(Y, rank=2, draws=300, **options):
    return pmw.sample(pmw.models.multilinear(Y, rank, **options), draws, tune=200, **ONE_CHAIN)


def test_the_simulator_has_the_stated_rank_and_size():
    assert (DATA["Theta"] ** 2).mean() == pytest.approx(1)
    assert np.linalg.matrix_rank(DATA["Theta"].values.reshape(6, -1)) == 2


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"hierarchical": False}, set()),
        ({"shape": (3, 3, 3), "rank": 1}, set()),
        (
            {"priors": {"U_mode1": pm.HalfNormal.dist(1), "mu_mode1": 0, "Psi_mode1": np.eye(2)}},
            {"U_mode1"},
        ),
        ({"priors": {"mu_mode0": pm.StudentT.dist(4)}}, {"mu_mode0"}),
        ({"priors": {"sigma2": pm.HalfNormal.dist(1)}}, {"sigma2"}),
    ],
)
def test_an_edit_costs_only_its_variable(options, expected):
    assert left_over(small_multilinear(**options)) == expected


def test_many_modes_of_one_size(rng):
    assert not left_over(
        pmw.models.multilinear(rng.standard_normal([2] * 9), 1, hierarchical=False)
    )


def test_a_potential_on_a_hyperparameter_stops_its_mode_being_rescaled():
    with small_multilinear() as model:
        pm.Potential("pull", -(model["mu_mode0"] ** 4).sum())
    (move,) = (step for step in assigned(model) if type(step) is pmw.custom_steps.FactorScaleMove)
    assert "mode0" not in repr(move)


def test_what_lies_under_a_mask_does_not_matter(rng):
    holes = rng.random(DATA["Y"].shape) < 0.2
    first, second = (
        fit(np.ma.array(np.where(holes, x, DATA["Y"]), mask=holes), draws=5) for x in (0, np.inf)
    )
    np.testing.assert_array_equal(pmw.fitted(first), pmw.fitted(second))


@pytest.mark.parametrize("unit", [1e-6, 1e9])
def test_units_and_an_empty_slice(unit, caplog):
    Y = unit * DATA["Y"].copy()
    Y[0] = np.nan
    idata = fit(Y)
    assert "no data for 0 of 'mode0'" in caplog.text
    assert ((pmw.fitted(idata) / unit - DATA["Theta"])[1:] ** 2).mean() < 0.05 / 2
    interval = pmw.prediction_interval(idata)
    assert (interval["upper"] > interval["lower"])[0].all()


def test_an_array_with_no_noise_and_too_high_a_rank():
    np.testing.assert_allclose(pmw.fitted(fit(DATA["Theta"], rank=4)), DATA["Theta"], atol=0.02)


def test_chains_start_apart():
    model = pmw.models.multilinear(DATA["Y"], 2)
    first = pmw.sample(model, 4, tune=0, **ONE_CHAIN | {"chains": 4})["posterior"]["U_mode0"][:, 0]
    assert first.std("chain").mean() > 0.2 * np.abs(first).mean()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"Y": np.full((3, 4), 2.0)}, "constant"),
        ({"Y": np.full((3, 4), np.nan)}, "no observed cell"),
        ({"Y": DATA["Y"] + 1e8}, "Subtract that mean"),
        ({"Y": np.arange(5.0)}, "two modes"),
        ({"rank": 0}, "whole number from 1"),
        ({"rank": 21}, "too high"),
        ({"Y": DATA["Y"].rename(mode0="factor")}, "rename it"),
    ],
)
def test_bad_input_is_named(options, message):
    with pytest.raises(ValueError, match=message):
        pmw.models.multilinear(**{"Y": DATA["Y"], "rank": 2} | options)


@pytest.mark.slow
def test_matches_nuts():
    model = small_multilinear(rank=1)
    nuts = pm.sample(3000, model=model, nuts_sampler="pymc", target_accept=0.9, **ONE_CHAIN)
    assert_same_posterior(pmw.sample(model, 10_000, **ONE_CHAIN), nuts, ["sigma2", "Theta_rms"])


@pytest.mark.slow
def test_least_squares_overfits_and_this_does_not(rng):
    ratios = []
    for _ in range(8):
        data = pmw.datasets.simulate_multilinear(random_seed=rng)
        means = [pmw.fitted(fit(data["Y"], rank, 500)) for rank in (4, 8)]
        means += [pmw.least_squares_parafac(data["Y"], rank, restarts=2).fitted for rank in (4, 8)]
        bayes, high_bayes, least, high_least = (
            float(((x - data["Theta"]) ** 2).sum()) for x in means
        )
        ratios.append([least / bayes, (high_least / least) / (high_bayes / bayes)])
    means, errors = independent_means(np.log(ratios))
    assert (means > 3 * errors).all()


@pytest.mark.slow
def test_il2_is_predicted_as_well_as_by_least_squares(rng):
    responses = np.array(load_IL2data().tensor)
    is_held = (rng.random(responses.shape) < 0.5) & ~np.isnan(responses)
    Y = np.where(is_held, np.nan, responses)
    means = pmw.impute(fit(Y, 5, 2000)), pmw.least_squares_parafac(Y, 5, restarts=5).fitted
    ours, least = (((mean.values - responses)[is_held] ** 2).mean() for mean in means)
    assert ours <= least
