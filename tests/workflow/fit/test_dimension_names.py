"""ArviZ reads a fit whatever its dimensions are called, and our results keep their names."""

from pathlib import Path

import arviz as az
import numpy as np
import pymc as pm
import pytest
import xarray as xr
from anova import small_frame
from contingency import small_classes
from monte_carlo import QUIET
from nine_models import low_rank_array

import pymc_multiway as pmw
from pymc_multiway.workflow import _compat

pytestmark = pytest.mark.both_generations

FITS = Path(__file__).parents[2] / "fits"
SHORT = {"draws": 10, "tune": 5, "chains": 2, "random_seed": 1} | QUIET


def test_an_old_fit_of_categories_is_migrated():
    path = FITS / "format1-pymc6-sparse_parafac.nc"
    idata = pmw.load(path)
    with xr.open_dataset(path, group="posterior", engine="h5netcdf") as saved:
        assert idata["posterior"]["active"].equals(saved["active"].rename(variable="column"))
    assert idata["observed_data"]["Y"].dims == small_classes().named_vars_to_dims["Y"]
    assert az.summary(idata)["mean"].notna().all()
    assert {"variable", "variable_"} <= set(pmw.cramers_v(idata).dims)


@pytest.mark.parametrize(
    "dims",
    [
        ("variable", "metric", "summary"),
        pytest.param(("hdi", "ci_bound", "sample"), marks=pytest.mark.slow),
    ],
)
def test_modes_with_reserved_names(dims, tmp_path):
    model = pmw.models.multilinear(xr.DataArray(low_rank_array(), dims=dims), 1)
    sampled = pmw.sample(model, **SHORT)
    loaded = pmw.load(pmw.save(sampled, tmp_path / "fit.nc"))
    assert loaded["posterior"].equals(sampled["posterior"])
    for idata in (sampled, loaded):
        assert f"U_{dims[0]}[0, 1]" in az.summary(idata).index
        assert pmw.impute(idata, model).dims == dims
        assert _compat.posterior(idata)[f"U_{dims[0]}"].dims[2] == dims[0]


@pytest.mark.slow
def test_a_factor_with_a_reserved_name(tmp_path):
    frame = small_frame().rename(columns={"a": "variable"})
    idata = pmw.sample(pmw.models.array_anova(frame, "y", ["variable", "b"]), **SHORT)
    assert az.summary(idata)["mean"].notna().all()
    assert pmw.fitted(idata).dims == ("variable", "b", "response")
    assert "could not" not in pmw.report(idata, tmp_path / "fit.html").read_text()


def test_replicates_use_a_variable_whose_dimension_is_renamed():
    with pm.Model(coords={"variable": list("abcd")}) as model:
        effect = pm.Normal("effect", 0, 100, dims="variable")
        pmw.distributions.DyadicNormal("Y", effect + np.zeros((4, 4)), observed=np.full((4, 4), 50))
    idata = pmw.sample(model, **SHORT)
    assert idata["posterior"]["effect"].dims[2] == "variable_dim"
    replicates = pm.sample_posterior_predictive(
        idata, model, compile_kwargs={"mode": "FAST_COMPILE"}, random_seed=1, progressbar=False
    )
    assert np.nanmax(abs(replicates["posterior_predictive"]["Y"] - 50)) < 10
