import itertools

import numpy as np
import pymc as pm
import pytest
import xarray as xr
from arrays import correlated_array
from monte_carlo import QUIET, assert_agree, assert_same_posterior, chain_means, weighted_means
from networks import assigned

import pymc_multiway as pmw
from pymc_multiway.models.inputs import prepare_replicated

X = correlated_array(np.random.default_rng(0), (3, 2, 4))
ONE_CHAIN = {"chains": 1, "random_seed": 0, **QUIET}


def test_labels_and_kinds():
    array = xr.DataArray(X, {"site": list("abc")}, ("site", "sex", "day"))
    model = pmw.models.array_normal(array, replicates="day", modes={"sex": "diagonal"})
    posterior = pmw.sample(model, 5, tune=0, **ONE_CHAIN)["posterior"]
    assert set(posterior.data_vars) == {"sigma2", "Sigma_site", "Sigma_sex"}
    assert list(posterior["site_"].values) == ["a", "b", "c"]
    np.testing.assert_allclose(np.linalg.det(posterior["Sigma_site"]), 1)
    np.testing.assert_allclose(posterior["Sigma_sex"].prod("sex"), 1)


@pytest.mark.slow
def test_an_edited_prior_on_sigma2_matches_reweighted_draws():
    def features(model):
        posterior = pmw.sample(model, 8000, tune=100, **ONE_CHAIN)["posterior"]
        sigma2 = posterior["sigma2"].values
        entry = posterior["Sigma_mode0"].values[..., 2, 2]
        return sigma2, np.tanh(np.log(np.stack([sigma2, entry], axis=-1)))

    sigma2, plain = features(pmw.models.array_normal(X, replicates=2))
    priors = {"sigma2": pm.InverseGamma.dist(4, 2)}
    _, edited = features(pmw.models.array_normal(X, replicates=2, priors=priors))
    # Every fifth draw is as good as independent.
    weights = (sigma2**-4 * np.exp(-2 / sigma2))[0, ::5]
    assert_agree(chain_means(edited), weighted_means(plain[0, ::5], weights))
    assert abs(edited[..., 0].mean() - plain[..., 0].mean()) > 0.1


def test_a_scale_at_odds_with_the_data_does_not_freeze_the_modes():
    model = pmw.models.array_normal(10 * X, priors={"sigma2": 1.0})
    assert pmw.sample(model, 50, tune=50, **ONE_CHAIN)["sample_stats"]["mirror_accept"].mean() > 0.8


def test_propriety_follows_the_priors(rng):
    haar = pmw.distributions.RightHaar
    with pm.Model() as model:
        scale = pmw.distributions.RightHaarScale("scale")
        pmw.distributions.ArrayNormal(
            "X", 0, [haar("A", 4), haar("B", 4)], scale, observed=rng.random((4, 4))
        )
    with pytest.raises(ValueError, match="improper"):
        assigned(model)
    priors = {"Sigma_mode0": pmw.distributions.InverseWishart.dist(12, np.eye(10))}
    assert assigned(pmw.models.array_normal(rng.standard_normal((10, 3)), priors=priors))


def test_another_prior_on_one_mode_costs_only_that_mode():
    priors = {"Sigma_mode1": pmw.distributions.InverseWishart.dist(4, np.eye(2))}
    assert list(map(repr, assigned(pmw.models.array_normal(X, priors=priors)))) == [
        "MirrorWishartStep(Sigma_mode0, Sigma_mode2, sigma2)",
        "InverseWishartStep(Sigma_mode1)",
        "ModeScaleMove(Sigma_mode1, sigma2)",
    ]
    with pmw.models.array_normal(X) as model:
        pm.Potential("pull", -(model["Sigma_mode2"][0, 1] ** 2))
    assert list(map(repr, assigned(model))) == [
        "MirrorWishartStep(Sigma_mode0, Sigma_mode1, sigma2)"
    ]


@pytest.mark.slow
def test_matches_nuts(rng):
    model = pmw.models.array_normal(correlated_array(rng, (3, 2, 5)), modes={2: "diagonal"})
    nuts = pm.sample(3000, model=model, nuts_sampler="pymc", **ONE_CHAIN)
    names = [rv.name for rv in model.free_RVs]
    assert_same_posterior(pmw.sample(model, 10_000, **ONE_CHAIN), nuts, names)


def has_a_fixed_direction(rng, shape, diagonal):
    """Whether some change of the triangular factors leaves a random array as it is."""
    array = rng.standard_normal(shape)
    changes = [array.ravel()]
    for axis, is_diagonal in enumerate(diagonal):
        for row in range(1, shape[axis]):
            for column in [row] if is_diagonal else range(row + 1):
                change = np.zeros(shape)
                np.moveaxis(change, axis, 0)[row] = np.moveaxis(array, axis, 0)[column]
                changes.append(change.ravel())
    return np.linalg.matrix_rank(changes) < len(changes)


def test_dimensions_are_refused_exactly_when_the_posterior_is_improper(rng):
    for sizes in itertools.combinations_with_replacement([1, 2, 3, 5, 7], 3):
        for diagonal, count in itertools.product(itertools.product([0, 1], repeat=3), [1, 2]):
            kinds = [*(("unstructured", "diagonal")[flag] for flag in diagonal), "identity"]
            arguments = rng.standard_normal((*sizes, count)), None, False, kinds
            if has_a_fixed_direction(rng, (*sizes, count), diagonal):
                with pytest.raises(ValueError, match=r"improper.*separable factor analysis"):
                    prepare_replicated(*arguments)
            else:
                prepare_replicated(*arguments)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"X": X - X.mean(0)}, "combination of the others"),
        ({"X": np.where(X > 1, np.nan, X)}, "missing cells"),
        ({"X": np.where(X > 1, np.inf, X)}, "infinite"),
        ({"X": 0 * X}, "does not vary"),
        ({"center": True}, "`replicates`"),
        ({"replicates": "day"}, "dimensions are 'mode0'"),
        ({"modes": ["diagonal"]}, "one choice for each"),
        ({"modes": {0: "ar1"}}, "`modes` takes"),
    ],
)
def test_bad_input_is_named(options, message):
    with pytest.raises(ValueError, match=message):
        pmw.models.array_normal(**{"X": X} | options)
