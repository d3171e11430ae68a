"""Loadings, from known factors whose draws are permuted, flipped, rescaled and rotated by hand."""

from itertools import combinations

import numpy as np
import pandas as pd
import pymc as pm
import pytest
import xarray as xr
from given_draws import fit_with
from low_rank import small_means, small_probit
from monte_carlo import QUIET

import pymc_multiway as pmw
from pymc_multiway.custom_steps.kernels.low_rank import cp_array
from pymc_multiway.distributions import IndependentNormal, cp_product
from pymc_multiway.workflow._compat import from_groups, groups
from pymc_multiway.workflow.low_rank import covariance_loading_results, factor_results
from pymc_multiway.workflow.low_rank._alignment import aligned
from pymc_multiway.workflow.low_rank._parafac import Parafac
from pymc_multiway.workflow.low_rank._stability import component_stability

COUNT = 40
WEIGHTS = np.array([30.0, 20.0, 10.0])
COORDS = {
    "firm": [f"a firm with a long name, number {k * 7 % 200}" for k in range(200)],
    "year": [1990, 1991, 1992, 1995, 2000],
    "weight": ["pear", "apple", "fig", "plum"],
}


def orthonormal(rng, levels, rank):
    """Columns whose largest entries are positive."""
    columns = np.linalg.qr(rng.standard_normal((levels, rank)))[0]
    return columns * np.sign(columns[np.abs(columns).argmax(0), range(rank)])


def disguised(rng, factors, powers=None):
    """Draws of the same product, each with an order, signs and scales of its own."""
    powers = np.array(powers or [1] * len(factors))
    factors = [np.broadcast_to(x, (COUNT, *x.shape[-2:])) for x in factors]
    shape = len(factors), COUNT, 1, factors[0].shape[2]
    scales = rng.choice([-1, 1], shape) * rng.lognormal(size=shape)
    scales[-1] /= (scales ** powers[:, None, None, None]).prod(0)
    order = rng.random(shape[1:]).argsort(-1)
    return [np.take_along_axis(x * own, order, 2) for x, own in zip(factors, scales, strict=True)]


def array_fit(draws, Y):
    model = pmw.models.multilinear(Y, draws[0].shape[2], hierarchical=False)
    dims = model.named_vars_to_dims["Y"]
    given = {f"U_{dim}": own for dim, own in zip(dims, draws, strict=True)}
    return fit_with(model, COUNT, 2, **given), model


def assert_no_collisions(texts):
    texts = [text for text in texts if text.get_visible() and text.get_text()]
    texts[0].figure.canvas.draw()
    boxes = [text.get_window_extent() for text in texts if text.get_visible()]
    assert len(boxes) > 2
    assert not any(one.overlaps(other) for one, other in combinations(boxes, 2))


@pytest.fixture(scope="module")
def truth():
    rng = np.random.default_rng(0)
    return [orthonormal(rng, len(levels), 3) for levels in COORDS.values()]


@pytest.fixture(scope="module")
def fitted(truth):
    rng = np.random.default_rng(1)
    factors = [truth[0] * WEIGHTS, *truth[1:]]
    mean = cp_array(factors)
    # The errors have a sum of squares of 600, and the three components 1,400.
    errors = rng.choice([-1, 1], mean.shape) * np.sqrt(600 / mean.size)
    return array_fit(disguised(rng, factors), xr.DataArray(mean + errors, COORDS, list(COORDS)))


@pytest.mark.parametrize("has_model", [False, True])
def test_a_saved_fit_gives_the_true_factors(fitted, truth, has_model, tmp_path, caplog):
    idata = pmw.load(pmw.save(fitted[0], tmp_path / "fit.nc"))
    for mode, expected in zip(COORDS, truth, strict=True):
        result = pmw.loadings(idata, mode, model=fitted[1] if has_model else None)
        for part in ("mean", "lower", "upper"):
            np.testing.assert_allclose(result[part], expected, atol=1e-10)
        assert result["mean"].to_pandas().index.tolist() == COORDS[mode]
    assert result["mean"].dims == ("level", "component")
    np.testing.assert_allclose(result["weight"], WEIGHTS)
    np.testing.assert_allclose(result["share"], WEIGHTS**2 / 2000)
    assert result["is_stable"].all()
    assert not result.attrs["problems"]
    assert not caplog.text


def test_intervals_are_those_of_the_undisguised_draws(rng):
    plain = [orthonormal(rng, n, 2) + 0.02 * rng.standard_normal((COUNT, n, 2)) for n in (6, 5, 4)]
    plain[1] *= [3, 1]
    idata, _ = array_fit(disguised(rng, plain), rng.standard_normal((6, 5, 4)))
    for chains, kept in [([0, 1], plain[0]), (1, plain[0][COUNT // 2 :])]:
        result = pmw.loadings(idata.sel(chain=chains), 0, prob=0.8)
        unit = kept / np.linalg.norm(kept, axis=1, keepdims=True)
        np.testing.assert_allclose(result["mean"], unit.mean(0))
        ends = [result["lower"], result["upper"]]
        np.testing.assert_allclose(ends, np.quantile(unit, [0.1, 0.9], axis=0))


@pytest.mark.parametrize(
    ("sizes", "powers"),
    [
        ((4, 3, 5), (1, 1, 1)),
        ((4, 3), (2, 1)),
        ((4, 1), (2, 1)),
        ((4, 1, 2), (1, 1, 1)),
        ((4, 1), (1, 1)),
        ((4,), (2,)),
    ],
)
def test_alignment_keeps_every_product(rng, sizes, powers):
    factors = [rng.standard_normal((COUNT, size, 3)) for size in sizes]
    draws = aligned(factors, np.array(powers))
    modes = np.repeat(range(len(sizes)), powers)
    for k in range(COUNT):
        columns = [draws.columns[mode][k] for mode in modes]
        np.testing.assert_allclose(
            cp_array([columns[0] * draws.weights[k], *columns[1:]]),
            cp_array([factors[mode][k] for mode in modes]),
            atol=1e-10,
        )


def test_shares_of_overlapping_components_add_up(rng):
    columns = np.array([[1, 0.8], [0, 0.6]])
    factors = [columns * [3, -1], columns, columns]
    mean = cp_array(factors)
    idata, _ = array_fit(disguised(rng, factors), mean + 0.5)
    explained = (mean**2).sum() / ((mean**2).sum() + 8 * 0.5**2)
    np.testing.assert_allclose(pmw.loadings(idata, 0)["share"], [0.9 * explained, 0.1 * explained])


def test_a_model_by_hand_is_followed_or_refused(rng):
    truth = [orthonormal(rng, size, 2) for size in (4, 3, 2)]
    factors = [truth[0] * [2, 1], *truth[1:]]

    def by_hand(link):
        with pm.Model() as model:
            U = [pm.Normal(name, shape=x.shape) for name, x in zip("ABC", truth, strict=True)]
            mean = pm.Normal("level") + link(cp_product(*U))
            IndependentNormal("Y", mean, 1.0, observed=7 + cp_array(factors))
        return model

    draws = dict(zip("ABC", disguised(rng, factors), strict=True))
    idata = fit_with(by_hand(lambda x: x), COUNT, level=7, **draws)
    result = pmw.loadings(idata, 1)
    np.testing.assert_allclose(result["mean"], truth[1])
    np.testing.assert_allclose(result["share"], [0.8, 0.2])
    with pytest.raises(ValueError, match="has no loadings"):
        pmw.loadings(idata, 1, model=by_hand(pm.math.tanh))


def test_a_matrix_gives_its_singular_vectors(rng):
    left, right = orthonormal(rng, 6, 2), orthonormal(rng, 5, 2)
    mixing = rng.standard_normal((COUNT, 2, 2))
    draws = [left * [5, 2] @ mixing, right @ np.linalg.inv(mixing).mT]
    idata, _ = array_fit(draws, left * [5, 2] @ right.T + 0.1 * rng.standard_normal((6, 5)))
    for mode, expected in enumerate([left, right]):
        np.testing.assert_allclose(pmw.loadings(idata, mode)["lower"], expected, atol=1e-8)
    np.testing.assert_allclose(pmw.loadings(idata, 0)["weight"], [5, 2])


@pytest.mark.slow
def test_symmetric_relations_keep_the_sign_of_time(rng):
    U, V = orthonormal(rng, 4, 2), np.array([[-0.6, 0.8], [-0.8, -0.6]])
    draws = disguised(rng, [U, V * [2, 1]], [2, 1])
    idata = fit_with(small_probit(), COUNT, U=draws[0], V=draws[1])
    np.testing.assert_allclose(pmw.loadings(idata, "node")["upper"], U)
    np.testing.assert_allclose(pmw.loadings(idata, "time")["lower"], V)
    np.testing.assert_allclose(pmw.loadings(idata, "time")["share"], [0.8, 0.2])
    assert pmw.plot_loadings(idata).shape == (2, 2)


@pytest.mark.slow
def test_a_table_of_means(rng):
    truth = [orthonormal(rng, size, 2) for size in (3, 2, 2)]
    draws = disguised(rng, [truth[0] * [2, 1], *truth[1:]])
    idata = fit_with(small_means(), COUNT, U_a=draws[0], U_b=draws[1], V=draws[2])
    result = pmw.loadings(idata, "response")
    np.testing.assert_allclose(result["mean"].sel(response=["y", "z"]), truth[2])
    assert "product" in result.attrs["share_of"]


@pytest.fixture(scope="module")
def factor_model():
    Y = np.random.default_rng(0).standard_normal((6, 3, 4))
    return pmw.models.separable_factor(Y, (2, "unstructured", 1))


def test_factor_analytic_loadings_are_correlations(rng, factor_model, tmp_path):
    truth = orthonormal(rng, 6, 2) * [0.9, 0.6]
    deviations = rng.lognormal(size=(COUNT, 6))
    turns = np.linalg.qr(rng.standard_normal((COUNT, 2, 2)))[0]
    idata = fit_with(
        factor_model,
        COUNT,
        Lambda_mode0=deviations[..., None] * truth @ turns,
        D2_mode0=deviations**2 * (1 - (truth**2).sum(1)),
    )
    idata = pmw.load(pmw.save(idata, tmp_path / "fit.nc"))
    for model in (None, factor_model):
        result = pmw.loadings(idata, "mode0", model=model)
        np.testing.assert_allclose([result["lower"], result["upper"]], [truth, truth])
        np.testing.assert_allclose(result["share"], np.array([0.81, 0.36]) / 6)
    with pytest.raises(ValueError, match="'mode0', 'mode2', not 'mode1'"):
        pmw.loadings(idata, "mode1")
    assert [ax.get_visible() for ax in pmw.plot_loadings(idata).flat] == [True, True, True, False]
    _, table = covariance_loading_results(idata, None)
    assert len(table.table()) == 6 * 2 + 4


@pytest.mark.slow
def test_a_covariance_of_another_form_is_refused(factor_model):
    parts = groups(fit_with(factor_model))
    posterior = parts["posterior"]
    edited = posterior.assign({x: posterior[x] + 0.1 for x in ("Sigma_mode0", "Sigma_mode2")})
    with pytest.raises(ValueError, match="has no loadings"):
        pmw.loadings(from_groups(parts | {"posterior": edited}), 0)


def test_chains_in_different_modes_are_reported(rng, caplog):
    factors = [np.tile(orthonormal(rng, 8, 2), (COUNT, 1, 1)) for _ in range(3)]
    # The second chain's lighter component is only a little different.
    factors[0][COUNT // 2 :, 0, 1] += 0.2
    factors[1] *= [3, 1]
    idata, _ = array_fit(disguised(rng, factors), rng.standard_normal((8, 8, 8)))
    result = pmw.loadings(idata, 2)
    assert result["is_stable"].values.tolist() == [True, False]
    assert "chains disagree on component 2," in result.attrs["problems"]
    assert result.attrs["problems"] in caplog.text
    assert result.attrs["problems"] in next(factor_results(idata, None)).caption
    assert pmw.plot_loadings(idata)[0, 1].get_title().endswith("not stable")


def test_a_spare_component_is_not_stable(rng):
    factors = [rng.standard_normal((COUNT, 8, 2)) for _ in range(3)]
    for factor in factors:
        factor[..., 0] = 3 * rng.standard_normal(8)
    stability = component_stability(aligned(disguised(rng, factors), np.ones(3, int)), 1)
    assert stability.is_stable.tolist() == [True, False]
    assert "draws disagree on component 2:" in stability.problems[0]


def test_equal_singular_values_are_not_stable(rng):
    turns = np.linalg.qr(rng.standard_normal((400, 2, 2)))[0]
    factors = [orthonormal(rng, 6, 2) @ turns * [1.01, 1], orthonormal(rng, 5, 2) @ turns]
    assert not component_stability(aligned(factors, np.ones(2, int)), 1).is_stable.any()


@pytest.mark.parametrize(("sign", "word"), [(-1, "cancel"), (1, "repeat")])
def test_degenerate_components_are_reported(rng, sign, word):
    factors = [rng.standard_normal((8, 1)) + 0.05 * rng.standard_normal((8, 2)) for _ in range(3)]
    factors[0] *= [1, sign]
    stability = component_stability(aligned(disguised(rng, factors), np.ones(3, int)), 2)
    assert not stability.is_stable.any()
    assert f"degenerate: they nearly {word}" in stability.problems[0]


def test_refusals_name_the_cure(fitted):
    idata = fitted[0]
    parts = groups(idata)
    lacking = from_groups(parts | {"posterior": parts["posterior"].drop_vars("U_year")})
    network = fit_with(pmw.models.ame(np.random.default_rng(0).normal(size=(5, 5)), rank=1), 4)
    for call, message in [
        (lambda: pmw.loadings(idata, "country"), "'firm', 'year', 'weight', not 'country'"),
        (lambda: pmw.loadings(idata, "year", prob=95), "between 0 and 1"),
        (lambda: pmw.loadings(lacking, "firm"), "lacks.*U_year"),
        (lambda: pmw.loadings(network, "node"), "network_factors"),
        (lambda: pmw.plot_loadings(idata, components=[4]), "some of 1 to 3"),
        (lambda: pmw.plot_loadings(idata, []), "at least one"),
    ]:
        with pytest.raises(ValueError, match=message):
            call()


def test_a_plain_fit_needs_its_model(fitted):
    idata, model = fitted
    plain = from_groups({"posterior": groups(idata)["posterior"]})
    with pytest.raises(ValueError, match="Pass its model"):
        pmw.loadings(plain, "year")
    xr.testing.assert_allclose(
        pmw.loadings(plain, "year", model=model), pmw.loadings(idata, "year")
    )


def test_only_ordered_levels_are_joined(fitted, truth):
    def curves(ax):
        return [line.get_xydata() for line in ax.lines if len(line.get_xdata()) > 2]

    firms, years, fruit = pmw.plot_loadings(fitted[0], components=[2])[:, 0]
    np.testing.assert_allclose(curves(years), [np.c_[COORDS["year"], truth[1][:, 1]]])
    assert not curves(firms)
    assert not curves(fruit)
    assert [label.get_text() for label in fruit.get_yticklabels()] == COORDS["weight"]
    np.testing.assert_allclose(fruit.collections[1].get_offsets()[:, 0], truth[2][:, 1])
    highest, lowest = (text.get_text().splitlines()[1] for text in firms.texts)
    for name, position in [(highest, truth[0][:, 1].argmax()), (lowest, truth[0][:, 1].argmin())]:
        assert name.endswith(COORDS["firm"][position][-10:])
    assert curves(pmw.plot_loadings(fitted[0], "weight", components=[1], ordered="weight")[0, 0])


def test_each_mode_has_a_plane_of_its_own(truth):
    components = {"factor": [1, 2, 3]}
    factors = {
        dim: xr.DataArray(own, {dim: COORDS[dim]} | components, (dim, "factor"))
        for dim, own in zip(COORDS, truth, strict=True)
    }
    estimate = Parafac(xr.DataArray(WEIGHTS, components), factors, xr.DataArray())
    firms, *bars = pmw.plot_factors(estimate, profile="year", components=(1, 3))
    fruit = firms.figure.axes[1]
    np.testing.assert_allclose(fruit.collections[0].get_offsets(), truth[2][:, [0, 2]])
    np.testing.assert_allclose([bar.get_height() for bar in bars[1].patches], 10 * truth[1][:, 2])
    assert_no_collisions(firms.texts)
    assert len(pmw.plot_factors(estimate, ["year"], profile="weight", components=(2, 2))) == 3


def test_the_table_has_every_mode(fitted, truth):
    table = next(x for x in factor_results(fitted[0], None) if x.table).table()
    assert isinstance(table, pd.DataFrame)
    assert len(table) == 3 * (200 + 5 + 4)
    assert table.loc[("year", "1995", 2), "mean"] == pytest.approx(truth[1][3, 1])


@pytest.mark.slow
def test_sampled_intervals_cover_the_truth(rng):
    truth = [orthonormal(rng, size, 2) for size in (40, 30, 10)]
    mean = cp_array([truth[0] * [60, 40], *truth[1:]])
    model = pmw.models.multilinear(mean + rng.standard_normal(mean.shape), 2)
    idata = pmw.sample(model, 300, tune=200, chains=2, random_seed=0, **QUIET)
    covered = []
    for mode, expected in enumerate(truth):
        result = pmw.loadings(idata, mode)
        expected = expected * np.sign((expected * result["mean"].values).sum(0))
        covered += [((result["lower"] < expected) & (expected < result["upper"])).values.ravel()]
    assert result["is_stable"].all()
    # Of 160 intervals, 152 should cover, with a standard deviation of 2.8.
    assert 142 <= np.concatenate(covered).sum() < 160
