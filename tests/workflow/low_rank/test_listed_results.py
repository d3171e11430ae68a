"""What a fit to listed cells gives, beside what the same draws give for the whole array."""

import math
import tracemalloc

import numpy as np
import pandas as pd
import pymc as pm
import pytest
import xarray as xr
from low_rank import small_hollow, small_listed
from monte_carlo import QUIET, assert_same_posterior
from networks import assigned, left_over
from scipy import sparse, stats
from typer.testing import CliRunner

import pymc_multiway as pmw
from pymc_multiway.distributions import IndependentNormal, cp_product
from pymc_multiway.workflow.cli._app import app
from pymc_multiway.workflow.low_rank._cell_prediction import CellDraws

ONE_CHAIN = {"chains": 1, "random_seed": 0, **QUIET}
MODES = ["user", "item", "day"]


def long_frame(shape, count, rank=2, deviation=0.3):
    """Random cells with text labels, and their true means."""
    rng = np.random.default_rng(0)
    codes = np.unravel_index(rng.choice(math.prod(shape), count, replace=False), shape)
    rows = [rng.normal(0.5, 1, (size, rank))[own] for size, own in zip(shape, codes, strict=True)]
    mean = np.prod(rows, 0).sum(1)
    labels = {dim: [f"{dim}{k}" for k in own] for dim, own in zip(MODES, codes, strict=True)}
    return pd.DataFrame(labels | {"y": rng.normal(mean, deviation)}), mean


FRAME, MEAN = long_frame((20, 15, 10), 800)
SEEN = FRAME[:500]


@pytest.fixture(scope="module")
def fit():
    model = pmw.models.multilinear(SEEN, 2)
    return model, pmw.sample(model, 100, tune=50, **ONE_CHAIN)


def mean_draws(idata, frame):
    rows = (idata["posterior"][f"U_{x}"].sel({x: xr.DataArray(frame[x])}).values for x in MODES)
    return math.prod(rows).sum(-1)[0]


def test_predictions_are_those_of_the_draws_and_near_the_truth(fit):
    _, idata = fit
    table = pmw.predict_cells(idata, FRAME[500:], prob=0.9)
    assert table.index.to_list() == list(FRAME[500:][MODES].itertuples(index=False))
    means = mean_draws(idata, FRAME[500:])
    np.testing.assert_allclose(table["mean"], means.mean(0))
    assert np.mean((table["mean"] - MEAN[500:]) ** 2) < 0.3**2
    errors = stats.norm(means, np.sqrt(idata["posterior"]["sigma2"].values.T))
    np.testing.assert_allclose(errors.cdf(table["lower"]).mean(0), 0.05, atol=1e-6)
    np.testing.assert_allclose(errors.cdf(table["upper"]).mean(0), 0.95, atol=1e-6)
    narrow = pmw.predict_cells(idata, FRAME[500:], prob=0.9, noise=False)
    np.testing.assert_allclose(narrow["upper"], np.quantile(means, 0.95, axis=0))


def test_a_quantile_of_distant_normals():
    means = np.repeat([[0.0], [1000.0]], [90, 10], axis=0)
    found = CellDraws(1, lambda batch: means, np.ones(100)).summary([0.45, 0.95])
    np.testing.assert_allclose([found["lower"], found["upper"]], [[0], [1000]], atol=1e-3)


def test_every_way_to_name_cells(fit):
    _, idata = fit
    frame = FRAME.iloc[[3, 600, 3]]
    expected = pmw.predict_cells(idata, frame)
    indexed = frame.set_index(MODES[::-1])
    for cells in [frame.to_dict("list"), indexed, indexed["y"], expected.index.to_list()]:
        pd.testing.assert_frame_equal(pmw.predict_cells(idata, cells), expected)
    assert pmw.predict_cells(idata, frame[:0]).empty
    with pytest.raises(ValueError, match="'stranger' for 'user'"):
        pmw.predict_cells(idata, frame.assign(user="stranger"))
    for cells in [frame[["user", "item"]], [("user1", "item1")], 3]:
        with pytest.raises(ValueError, match="a label for each of"):
            pmw.predict_cells(idata, cells)


def test_a_saved_fit_gives_the_same_results(fit, tmp_path):
    _, idata = fit
    loaded = pmw.load(pmw.save(idata, tmp_path / "fit.nc"))
    np.testing.assert_array_equal(*(pmw.predict_cells(x, FRAME) for x in (idata, loaded)))
    pointwise = pmw.log_likelihood(loaded)
    deviations = np.sqrt(idata["posterior"]["sigma2"].values.T)
    expected = stats.norm.logpdf(SEEN["y"], mean_draws(idata, SEEN), deviations)
    np.testing.assert_allclose(pointwise["log_likelihood"][0], expected)
    assert list(pointwise["item"].values) == list(SEEN["item"])


@pytest.mark.slow
def test_the_same_draws_give_the_results_of_the_whole_array(fit):
    _, idata = fit
    Y = pmw.models.inputs.prepare_low_rank(SEEN, 2).values
    whole = pmw.models.multilinear(Y, 2)
    posterior = xr.Dataset(dict(idata["posterior"].data_vars))
    bare = pmw.workflow._compat.from_groups({"posterior": posterior})
    for result in (pmw.fitted, pmw.impute):
        xr.testing.assert_allclose(result(idata), result(bare, whole))
    xr.testing.assert_allclose(pmw.loadings(idata, "day"), pmw.loadings(bare, "day", model=whole))
    pd.testing.assert_frame_equal(
        pmw.predict_cells(idata, FRAME), pmw.predict_cells(bare, FRAME, model=whole)
    )
    pd.testing.assert_series_equal(
        pmw.information_criteria(idata, loo=False), pmw.information_criteria(bare, whole, loo=False)
    )


@pytest.mark.parametrize("count", [6, 25, 36], ids=["listed", "with holes", "complete"])
def test_a_list_in_any_order_gives_the_sweeps_of_its_array(count, rng):
    Y = xr.DataArray(rng.standard_normal((4, 3, 3)), dims=MODES)
    cells = Y.to_series().sample(count, random_state=0)
    whole = Y.where(Y.isin(cells.to_numpy()))
    priors = {f"U_{x}": pm.Normal.dist(0, 1) for x in MODES}
    priors["sigma2"] = pm.InverseGamma.dist(4, 3)
    points = []
    for data in (cells, whole):
        model = pmw.models.multilinear(data, 2, hierarchical=False, priors=priors)
        point = model.initial_point()
        for step in assigned(model, pmw.custom_steps.MOVES):
            step.set_rng(np.random.default_rng(0))
            point, _ = step.step(point)
        points.append(point)
    for name, value in points[0].items():
        np.testing.assert_allclose(value, points[1][name], rtol=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("priors", "expected"),
    [
        ({"U_mode1": pm.HalfNormal.dist(1)}, {"U_mode1"}),
        ({"U_mode1": np.arange(8.0).reshape(4, 2)}, set()),
        ({"sigma2": pm.HalfNormal.dist(1)}, {"sigma2"}),
    ],
)
def test_an_edit_costs_only_its_variable(priors, expected):
    assert left_over(small_listed(priors=priors, hierarchical=False)) == expected


@pytest.mark.slow
@pytest.mark.parametrize("build", [small_listed, small_hollow])
def test_matches_nuts(build):
    model = build(rank=1)
    nuts = pm.sample(3000, model=model, nuts_sampler="pymc", target_accept=0.9, **ONE_CHAIN)
    assert_same_posterior(pmw.sample(model, 10_000, **ONE_CHAIN), nuts, ["sigma2", "Theta_rms"])


@pytest.mark.slow
def test_a_mean_with_further_terms_is_predicted_only_in_its_listed_cells(rng):
    x = rng.standard_normal(len(FRAME))
    data = FRAME[:700].assign(y=(FRAME["y"] + 2 * x).where(FRAME.index < 500))
    array = pmw.models.inputs.prepare_low_rank(data, 2)
    with pm.Model(coords=array.coords) as model:
        U = [pm.Normal(f"U_{k}", dims=(k, "factor")) for k in MODES]
        mean = cp_product(*U, cells=array.cells) + pm.Normal("slope", 0, 5) * x[:700]
        IndependentNormal("Y", mean, pm.InverseGamma("sigma2", 1, 1), observed=array.observed)
    idata = pmw.sample(model, 200, tune=100, **ONE_CHAIN)
    slopes = idata["posterior"]["slope"].values.T
    expected = mean_draws(idata, FRAME[500:700]) + slopes * x[500:700]
    np.testing.assert_allclose(pmw.predict_cells(idata, FRAME[500:700])["mean"], expected.mean(0))
    assert slopes.mean() == pytest.approx(2, abs=0.1)
    for refused in (lambda: pmw.predict_cells(idata, FRAME[700:]), lambda: pmw.fitted(idata)):
        with pytest.raises(ValueError, match="Add a row with the value NaN"):
            refused()


@pytest.mark.slow
@pytest.mark.parametrize("form", ["frame", "series", "sparse"])
def test_cross_validation_predicts_each_cell_without_it(form, rng):
    data = {"frame": SEEN, "series": SEEN.set_index(MODES)["y"]}.get(form)
    values = SEEN["y"]
    if data is None:
        matrix = np.outer(*rng.normal(1, 1, (2, 30))) + rng.normal(0, 0.3, (30, 30))
        data = sparse.coo_array(matrix * (rng.random((30, 30)) < 0.5))
        values = data.data
    options = {"draws": 100, "tune": 50, "random_seed": 0, "executor": 1}
    table = pmw.cross_validate(lambda Y: pmw.models.multilinear(Y, 2), data, 3, **options)
    np.testing.assert_array_equal(table["observed"], values)
    assert form == "sparse" or table.index.equals(pd.MultiIndex.from_frame(SEEN[MODES]))
    # A fit that had seen the cells would beat the noise.
    assert 0.3**2 < table["error"].mean() < 3 * 0.3**2
    assert np.isfinite(table["log_score"]).all()


@pytest.mark.slow
@pytest.mark.parametrize("method", ["loo", "kfold"])
def test_the_true_rank_is_chosen(method):
    options = {"draws": 200, "tune": 100, "folds": 3, "executor": 1, **ONE_CHAIN}
    assert pmw.compare_ranks(FRAME, [1, 2], method=method, **options)["chosen"].idxmax() == 2


@pytest.mark.slow
def test_no_stage_forms_an_array_of_a_billion_cells(tmp_path):
    frame, _ = long_frame((1000, 1000, 1000), 30_000, rank=1)
    frame.to_csv(tmp_path / "long.csv", index=False)
    command = f"fit multilinear {tmp_path / 'long.csv'} --rank 1 --output {tmp_path / 'out'}"
    tracemalloc.start()
    try:
        options = "--draws 50 --tune 20 --chains 1 --seed 0"
        result = CliRunner().invoke(app, [*command.split(), *options.split()])
        assert result.exit_code == 0, result.output
        idata = pmw.load(tmp_path / "out" / "fit.nc")
        predicted = pmw.predict_cells(idata, frame)
        pmw.log_likelihood(idata)
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    # Even a mask of the whole array would take a gigabyte.
    assert peak < 0.5e9
    table = pd.read_csv(tmp_path / "out" / "fitted.csv")
    np.testing.assert_allclose(table["fitted"], predicted["mean"], atol=1e-4)
    assert (tmp_path / "out" / "loadings.csv").exists()
    assert "30,000 of 1,000,000,000" in (tmp_path / "out" / "report.html").read_text()
    for result in (pmw.fitted, pmw.impute, pmw.prediction_interval, pmw.point_estimate):
        with pytest.raises(ValueError, match=r"Use pmw\.predict_cells"):
            result(idata)


@pytest.mark.slow
def test_a_short_search_goes_on_until_no_component_is_left_on_noise(monkeypatch):
    monkeypatch.setattr("pymc_multiway.custom_steps.low_rank._tempering._LARGEST_SEARCH", 1)
    rng = np.random.default_rng(0)
    shape = 600, 400, 30
    codes = np.unravel_index(rng.choice(math.prod(shape), 60_000, replace=False), shape)
    rows = [rng.standard_normal((size, 6))[own] for size, own in zip(shape, codes, strict=True)]
    cells = pd.Series(rng.normal(np.prod(rows, 0).sum(1)), pd.MultiIndex.from_arrays(codes))
    model = pmw.models.multilinear(cells, 6)

    def variances():
        idata = pmw.sample(model, 10, tune=10, **ONE_CHAIN | {"chains": 6})
        return idata["posterior"]["sigma2"].mean("draw").values

    # Each component explains about as much as the noise does.
    assert variances().max() < 1.2
    monkeypatch.setattr("pymc_multiway.custom_steps.low_rank._search._REDRAWS_OF_THE_WEAKEST", 0)
    assert variances().max() > 1.2


def test_a_long_list_has_the_same_product_in_parts(monkeypatch, rng):
    monkeypatch.setattr("pymc_multiway.distributions.low_rank._cp_product._CELLS_AT_ONCE", 10)
    U, V = rng.standard_normal((2, 6, 3))
    rows, columns = rng.integers(6, size=(2, 47))
    product = cp_product(U, V, cells=[rows, columns]).eval(mode="FAST_COMPILE")
    np.testing.assert_allclose(product, (U @ V.T)[rows, columns])


@pytest.mark.slow
@pytest.mark.parametrize(("given", "kept"), [({}, 400), ({"draws": 500, "thin": "auto"}, 500)])
def test_large_draws_are_fewer_unless_they_are_asked_for(given, kept, monkeypatch, caplog):
    outcome = "pymc_multiway.workflow.low_rank._listed_outcome.ListedOutcome"
    monkeypatch.setattr(f"{outcome}.most_bytes_of_draws", 1000)
    model = pmw.models.multilinear(SEEN, 2)
    idata = pmw.sample(model, chains=2, random_seed=0, **given, **QUIET)
    assert idata["posterior"].sizes["draw"] == kept
    assert ("Each chain keeps 400 draws" in caplog.text) == (not given)
    assert pmw.verdict(idata).converged
