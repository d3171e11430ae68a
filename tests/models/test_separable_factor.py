import numpy as np
import pandas as pd
import pymc as pm
import pytest
import xarray as xr
from arrays import correlated_array, small_separable
from monte_carlo import QUIET, assert_agree, assert_same_posterior, independent_means
from networks import assigned, left_over

import pymc_multiway as pmw
from pymc_multiway.models.inputs import prepare_separable

ONE_CHAIN = {"chains": 1, "random_seed": 0, **QUIET}
Y = xr.DataArray(
    correlated_array(np.random.default_rng(0), (5, 4, 2)),
    {"site": list("abcde"), "time": [0.0, 1, 2, 4]},
    ("site", "time", "sex"),
)


@pytest.mark.parametrize(
    "ranks", [(1, "ar1", 2), (0, 0, 0), {1: "unstructured"}, {1: "ar1"}, {}], ids=str
)
def test_every_structure_stays_on_the_fast_path(ranks):
    assert not left_over(small_separable(ranks))


@pytest.mark.parametrize(
    ("priors", "expected"),
    [
        ({"Lambda_mode0": pm.Normal.dist(0, 2)}, set()),
        ({"Lambda_mode0": pm.Laplace.dist(0, 2)}, {"Lambda_mode0"}),
        ({"D2_mode0": pm.HalfNormal.dist(1)}, {"D2_mode0"}),
        ({"beta": pm.StudentT.dist(4)}, set()),
        ({"phi_mode1": pm.Beta.dist(2, 2)}, set()),
    ],
)
def test_an_edited_prior_costs_only_its_variable(priors, expected):
    assert left_over(small_separable((1, "ar1", 2), priors=priors)) == expected


@pytest.mark.parametrize("ranks", [(2, 0, 2), {1: 4}, {1: "ar1"}], ids=str)
def test_the_prior_total_variance_is_centred_on_the_residuals(ranks):
    """The prior has no finite variance, so its mean is built from the hyperparameters."""
    array = prepare_separable(Y, ranks, "1")
    means = [array.prior_scale(mode) * (mode.rank + 1) for mode in array.modes]
    total = np.prod(means) if array.scale_modes else array.variance
    assert total == pytest.approx(float(Y.var()))
    model = pmw.models.separable_factor(Y, ranks)
    for mode in array.scale_modes:
        name = f"Sigma_{mode.dim}" if mode.kind == "unstructured" else f"D2_{mode.dim}"
        draws = pm.draw(model[name], 2000, random_seed=0, mode="FAST_COMPILE")
        first = draws.reshape(2000, -1)[:, 0]
        # Both priors make a variance InverseGamma(3/2, mean / 2).
        assert_agree(independent_means(1 / first), (3 / array.prior_scale(mode), 0))


def test_formulas_and_design_arrays_agree():
    columns = [xr.ones_like(Y), Y["time"] * xr.ones_like(Y)]
    design = xr.concat(columns, xr.DataArray(["intercept", "time"], dims="term"))
    expected = pmw.separable_factor_mle(Y, {}, mean="time").beta
    for mean in (design.isel(site=[4, 2, 0, 1, 3]), design.isel(site=0, sex=0, drop=True)):
        np.testing.assert_allclose(pmw.separable_factor_mle(Y, {}, mean=mean).beta, expected)
    assert list(expected.index) == ["intercept", "time"]
    np.testing.assert_allclose(
        expected[::-1], np.polyfit(design[1].transpose(*Y.dims).values.ravel(), Y.values.ravel(), 1)
    )


def test_the_mortality_mean_spans_equation_2_17(rng):
    ages = np.array([0, 1, *range(5, 110, 5)])
    powers = [(ages == 0) * 1.0]
    powers += [((ages >= 1) & (ages < 20)) * ages**k for k in range(3)]
    powers += [(ages >= 20) * (ages / 100) ** k for k in range(4)]
    phi = sum(rng.standard_normal((*shape, 8)) for shape in [(38, 1, 1), (9, 1), (2,)])
    rates = xr.DataArray(phi @ powers, {"age": ages}, ("country", "period", "sex", "age"))
    noisy = rates + 1e-6 * rng.standard_normal(rates.shape)
    array = prepare_separable(noisy, {}, pmw.models.mortality_mean())
    assert len(array.design.names) == 376
    assert array.variance < 1e-12


@pytest.mark.slow
@pytest.mark.parametrize("unit", [1e-6, 1e9])
def test_the_unit_does_not_matter(unit):
    holes = Y.where(Y < 1.5)

    def imputed(data):
        model = pmw.models.separable_factor(data, (0, "ar1", 2), mean="time")
        return pmw.sample(model, 1000, tune=100, **ONE_CHAIN)

    plain = imputed(holes)
    scaled = imputed(unit * holes)
    scaled["posterior"]["Y_unobserved"].values /= unit
    assert_same_posterior(scaled, plain, ["Y_unobserved", "phi_time"])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"ranks": (1, 1)}, "one choice for each"),
        ({"ranks": (6, 0, 0)}, "from 0 to 5"),
        ({"ranks": {"place": 1}}, "'place'"),
        ({"mean": "place"}, "not a formula in 'site'"),
        ({"mean": "site ~ time"}, "right-hand side"),
        ({"mean": "time + I(2 * time)"}, "collinear"),
        ({"mean": np.ones((5, 4))}, "one more axis"),
        ({"mean": np.full((5, 4, 2, 1), np.nan)}, "missing covariates"),
        ({"Y": 0 * Y + 3}, "constant"),
        ({"Y": Y.rename(site="draw")}, "rename it"),
    ],
)
def test_bad_input_is_named(options, message):
    with pytest.raises(ValueError, match=message):
        pmw.models.separable_factor(**{"Y": Y, "ranks": (1, 0, 2)} | options)


def test_a_data_frame_design_is_aligned_by_label(rng):
    frame = pd.DataFrame({"x": rng.standard_normal(5)}, list("abcde"))
    ordered, reversed_ = (
        pmw.separable_factor_mle(Y, {}, mean=x).beta for x in (frame, frame[::-1])
    )
    assert reversed_["x"] == pytest.approx(ordered["x"])


def test_a_large_missing_slice_far_from_zero_is_found_at_once(rng):
    data = 1000 + rng.standard_normal((12, 30, 25))
    data[0] = np.nan
    model = pmw.models.separable_factor(data, (2, 0, 0))
    point = model.initial_point()
    for step in assigned(model) * 30:
        point, _ = step.step(point)
    assert point["Y_unobserved"].mean() == pytest.approx(1000, abs=1)


def test_a_missing_slice_with_its_own_effect_is_pointed_out(caplog):
    pmw.models.separable_factor(Y.where(Y["site"] != "b"), (0, 0, 0), mean="site")
    assert "undetermined" in caplog.text


@pytest.mark.slow
def test_matches_nuts():
    priors = {
        "D2_mode0": pm.InverseGamma.dist(6, 3),
        "Sigma_mode2": pmw.distributions.InverseWishart.dist(9, 6 * np.eye(2)),
    }
    model = small_separable((1, "ar1", 2), priors=priors)
    nuts = pm.sample(2500, model=model, nuts_sampler="pymc", target_accept=0.9, **ONE_CHAIN)
    names = ["beta", "Sigma_mode0", "phi_mode1", "Sigma_mode2", "variance", "Y_unobserved"]
    assert_same_posterior(pmw.sample(model, 5000, tune=300, **ONE_CHAIN), nuts, names)


@pytest.mark.slow
@pytest.mark.usefixtures("data_folder")
def test_held_out_death_rates_are_ordered_as_in_table_2_2(rng):
    rates = pmw.datasets.un_mortality()["log_rate"].isel(
        country=slice(0, 200, 5), period=slice(2, 11)
    )
    is_held = rng.random(rates.shape) < 0.25
    errors = []
    for ranks in [(9, 4, 2, 10), {"period": "unstructured"}, {}]:
        model = pmw.models.separable_factor(
            rates.where(~is_held), ranks, mean=pmw.models.mortality_mean()
        )
        imputed = pmw.impute(pmw.sample(model, 200, tune=100, **ONE_CHAIN))
        errors.append(((imputed - rates).values[is_held] ** 2).mean())
    assert errors[0] < errors[1] < errors[2]
