"""A network's pointwise likelihood, against a calculation for one pair at a time."""

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
import pytest
from given_draws import fit_with
from pointwise import from_saved_fit, last_draw, last_values, parameters_at
from scipy import stats

import pymc_multiway as pmw
from pymc_multiway.distributions import DyadicNormal, IntervalFamily, Relations, UndirectedNormal
from pymc_multiway.workflow.fit import NoPointwiseLikelihood, data_checksum, fitted_data

slow = pytest.mark.slow
OFF = ~np.eye(5, dtype=bool)


def network(family, structure="directed", layers=()):
    """With a missing pair, and a tie that is missing in one direction."""
    Z = np.random.default_rng(1).standard_normal((*layers, 5, 5))
    Z[..., [0, 1, 2, 4], [1, 0, 3, 1]] = np.nan
    if structure == "undirected":
        Z = np.tril(Z) + np.tril(Z, -1).swapaxes(-1, -2)
    if structure != "bipartite":
        Z[..., ~OFF] = np.nan
    return {"normal": Z, "binary": np.heaviside(Z, 0), "tobit": np.maximum(Z, 0)}[family]


def brute_force(family, ties, means, rho, sigma2):
    """The log likelihood of one or two ties, by a grid over each latent relation that is hidden."""
    nodes, weights = np.polynomial.legendre.leggauss(120)
    seen = ~np.isnan(ties)
    grids = []
    volume = 1
    for tie in ties[seen]:
        is_shown = family == "normal" or (family == "tobit" and tie > 0)
        grids.append([tie] if is_shown else 8 * (nodes + 1) * (1 if tie > 0 else -1))
        volume = np.multiply.outer(volume, [1] if is_shown else 8 * weights)
    covariance = sigma2 * (rho + (1 - rho) * np.eye(seen.sum()))
    points = np.stack(np.meshgrid(*grids, indexing="ij"), -1).reshape(-1, seen.sum())
    density = stats.multivariate_normal(means[seen], covariance).pdf(points)
    return np.log(np.sum(density * volume.ravel()))


def expected_values(model, idata, family, structure, Y):
    mean, *rho, sigma2 = parameters_at(model, "Y" if family == "normal" else "Z", idata)
    mean = np.broadcast_to(mean, Y.shape)
    values = []
    for *layer, i, j in np.ndindex(Y.shape):
        cells = (*layer, [i, j], [j, i]) if structure == "directed" else (*layer, [i], [j])
        if (j < i or structure == "bipartite") and not np.isnan(Y[cells]).all():
            values.append(brute_force(family, Y[cells], mean[cells], sum(rho), sigma2))
    return values


@pytest.mark.parametrize(
    ("family", "structure", "layers", "measure"),
    [
        ("tobit", "directed", (2,), "mixed"),
        pytest.param("binary", "directed", (), "probability", marks=slow),
        pytest.param("normal", "directed", (), "density", marks=slow),
        pytest.param("binary", "undirected", (2,), "probability", marks=slow),
        pytest.param("normal", "bipartite", (), "density", marks=slow),
    ],
)
def test_the_latent_relations_are_integrated_out(family, structure, layers, measure, tmp_path):
    Y = network(family, structure, layers)
    covariate = np.add.outer(np.arange(5), np.arange(5)) % 3
    model = pmw.models.ame(Y, family, 1, dyad={"x": covariate}, structure=structure)
    idata = fit_with(model, 2, **({"rho": 0.7} if structure == "directed" else {}))
    pointwise = from_saved_fit(idata, model, tmp_path)
    expected = expected_values(model, idata, family, structure, Y)
    np.testing.assert_allclose(last_values(pointwise), expected, atol=1e-7)
    assert pointwise.attrs["measure"] == measure
    assert pointwise.attrs["unit"] == ("cell" if structure == "bipartite" else "pair")


@slow
def test_attributes_are_taken_as_known(tmp_path):
    Y = network("binary")
    model = pmw.models.ame_attributes(Y, pd.DataFrame({"x": [1, 3, np.nan, 2, 7]}), "binary")
    idata = fit_with(model, 2)
    pointwise = from_saved_fit(idata, model, tmp_path)
    expected = expected_values(model, idata, "binary", "directed", Y)
    np.testing.assert_allclose(last_values(pointwise), expected, atol=1e-7)
    assert pointwise.attrs["data"] == data_checksum(fit_with(pmw.models.ame(Y, "binary"), 2))


def test_a_term_of_the_users_is_followed_or_asked_for():
    offset = np.tril(np.full((5, 5), 5.0), -1)
    Y = network("normal", "undirected")
    with pm.Model() as model:
        UndirectedNormal("Y", pt.exp(pm.Normal("level")) + offset, 4.0, observed=Y)
    idata = fit_with(model, 2, level=1)
    below = Y[np.tri(5, k=-1, dtype=bool)]
    expected = stats.norm.logpdf(below[~np.isnan(below)], np.e + 5, 2)
    np.testing.assert_allclose(last_values(pmw.log_likelihood(idata, model=model)), expected)
    with pytest.raises(ValueError, match="Pass its model"):
        pmw.log_likelihood(idata)


def test_counts_on_latent_relations_have_their_own_likelihood():
    Y = np.random.default_rng(0).poisson(3, (5, 5))
    with pm.Model() as model:
        Z = DyadicNormal("Z", pm.Normal("level") + np.zeros((5, 5)), 0.3, 0.16)
        pm.Poisson("Y", pt.exp(Z[OFF]), observed=Y[OFF])
    idata = fit_with(model, 2)
    pointwise = pmw.log_likelihood(idata, model=model)
    by_tie = stats.poisson.logpmf(Y, np.exp(last_draw(idata)["Z"]))
    expected = (by_tie + by_tie.T)[pointwise["sender"], pointwise["receiver"]]
    assert expected.size == 10
    np.testing.assert_allclose(last_values(pointwise), expected)
    assert pointwise.attrs["measure"] == "probability"
    with pytest.raises(ValueError, match="Pass its model"):
        pmw.log_likelihood(idata)


class Doubled(IntervalFamily):
    """y = 2 z, so that the density of a tie is half that of its latent relation."""

    name = "doubled"
    values = "numbers"
    has_scale = True
    moves = frozenset()

    def is_valid(self, ties):
        return np.isfinite(ties)

    def tie(self, latent):
        return 2 * latent

    def bounds(self, ties):
        return ties / 2, ties / 2

    def expected(self, mean, deviation):
        return 2 * mean


@slow
def test_a_users_family_has_the_density_of_its_ties():
    Y = network("normal")
    with pm.Model() as model:
        Z = DyadicNormal("Z", pm.Normal("level") + np.zeros((5, 5)))
        Relations("Y", Z, family=Doubled(), observed=Y)
    total = last_values(pmw.log_likelihood(fit_with(model, 2, level=1))).sum()
    assert total == pytest.approx(np.nansum(stats.norm.logpdf(Y, 2, 2)))


def test_ranks_have_no_likelihood_but_still_a_checksum():
    Y = network("binary")
    fits = []
    for family in ("ordinal", "binary"):
        with pm.Model() as model:
            Z = DyadicNormal("Z", pm.Normal("level") + np.zeros((5, 5)))
            Relations("Y", Z, family=family, observed=Y)
        fits.append(fit_with(model, 2))
    with pytest.raises(NoPointwiseLikelihood, match=r"ordinal.*pmw\.cross_validate"):
        pmw.log_likelihood(fits[0])
    assert data_checksum(fits[0]) == pmw.log_likelihood(fits[1]).attrs["data"]
    np.testing.assert_array_equal(fitted_data(fits[0]), Y)


def test_a_second_measurement_of_the_relations_is_refused():
    with pm.Model() as model:
        Z = DyadicNormal("Z", pm.Normal("level") + np.zeros((5, 5)))
        Relations("Y", Z, family="binary", observed=network("binary"))
        pm.Normal("diary", Z[0, 2], 0.3, observed=2.0)
    idata = fit_with(model, 2)
    for given in (None, model):
        with pytest.raises(NoPointwiseLikelihood, match="'diary' depends on 'Z'"):
            pmw.log_likelihood(idata, model=given)
