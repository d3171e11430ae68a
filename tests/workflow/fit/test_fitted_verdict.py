"""The verdict covers each subject's fitted values, in a saved fit too."""

from pathlib import Path

import numpy as np
import pandas as pd
import pymc as pm
import pytest
from given_draws import fit_with
from monte_carlo import QUIET
from scipy import stats

import pymc_multiway as pmw
from pymc_multiway.distributions import ArrayNormal, DyadicNormal, InverseWishart
from pymc_multiway.workflow._compat import from_groups, posterior

CELLS = np.random.default_rng(0).standard_normal((5, 5, 3))
HOLED = CELLS.copy()
HOLED[0, 1, 2] = np.nan
X = CELLS[..., 0]


def non_centred(name, dims):
    return pm.Normal(f"{name}_raw", dims=dims) * pm.HalfNormal(f"{name}_sd")


def directed():
    covariates = {"dyad": {"x": CELLS[..., 1]}, "sender": {"s": X[0]}, "receiver": {"r": X[1]}}
    return pmw.models.ame(X, rank=1, **covariates)


def undirected():
    return pmw.models.ame(X + X.T, rank=1, structure="undirected", priors={"a": non_centred})


def bipartite():
    return pmw.models.ame(X[:4], rank=1, structure="bipartite")


def product_with_terms():
    with pm.Model() as model:
        U, V = pm.Normal("U", shape=(5, 2)), pm.Normal("V", shape=(3, 2))
        mean = U @ V.T + pm.Normal("slope") * CELLS[0] + pm.math.exp(pm.Normal("lift") * CELLS[1])
        ArrayNormal("Y", mean, [None, None], observed=CELLS[2])
    return model


def ordered():
    return pmw.models.longitudinal_probit(1.0 * (CELLS + CELLS.swapaxes(0, 1) > 0), rank=1)


def table_with_offset():
    i, j = np.indices((5, 5)).reshape(2, -1)
    with pm.Model(coords={"a": range(5), "b": range(5), "response": ["y"]}) as model:
        means = ArrayNormal("means", 0, [None] * 3, dims=("a", "b", "response")) + pm.Normal("lift")
        pm.MvNormal("Y", means[i, j], InverseWishart("S", 6, np.eye(1)), observed=X.reshape(-1, 1))
    return model


def at_labels(array, table):
    """The array's values in the cells that the table's rows name."""
    by_label = {", ".join(map(str, cell)): x for cell, x in array.to_series().items()}
    return [by_label[label.partition("[")[2][:-1]] for label in table.index]


@pytest.mark.parametrize(
    "build", [directed, undirected, bipartite, product_with_terms, ordered, table_with_offset]
)
def test_the_checked_values_are_the_fitted_ones(build, tmp_path):
    idata = pmw.load(pmw.save(fit_with(build(), 3), tmp_path / "fit.nc"))
    checked = pmw.verdict(idata).fitted_values
    assert len(checked) >= 10
    np.testing.assert_allclose(checked["mean"], at_labels(pmw.fitted(idata), checked))


@pytest.mark.filterwarnings("ignore::pymc.exceptions.ImputationWarning")
def test_probabilities_and_imputed_cells_are_checked():
    idata = fit_with(pmw.models.ame(X > 0, "binary"), 3)
    checked = pmw.verdict(idata).fitted_values
    np.testing.assert_allclose(checked["mean"], at_labels(pmw.predict_ties(idata), checked))
    idata = fit_with(pmw.models.separable_factor(HOLED, {2: 1}), 3, Y_unobserved=7)
    assert pmw.verdict(idata).fitted_values.loc["imputed[0, 1, 2]", "mean"] == 7


@pytest.mark.slow
def test_modes_that_only_fitted_values_show_are_compared_by_their_fit(tmp_path):
    # Chain 1 has the factors of the data, and chain 0 others with the same Theta_rms.
    signs = np.array([[1, 1, 1, 1], [1, -1, 1, -1]])
    data = np.multiply.outer(signs[1], np.ones((3, 3))) + 0.1 * CELLS[:4, :3]
    model = pmw.models.multilinear(data, 1, hierarchical=False)
    near = 1 + 0.01 * np.random.default_rng(1).standard_normal((600, 10, 1))
    factors = {"U_mode1": near[:, 4:7], "U_mode2": near[:, 7:]}
    factors["U_mode0"] = signs.repeat(300, 0)[..., None] * near[:, :4]
    idata = pmw.load(pmw.save(fit_with(model, 600, chains=2, **factors), tmp_path / "fit.nc"))
    result = pmw.verdict(idata)
    assert result.parameters["r_hat"].max() < 1.1
    assert result.separate_modes == [[0], [1]]
    (problem,) = result.problems
    assert "idata.sel(chain=[1])" in problem
    assert "Chain 1: log likelihood" in problem

    # The error variances scatter, but their mean log likelihood is known from their draws.
    deviations = np.sqrt(idata["posterior"]["sigma2"].values[0])[:, None, None, None]
    by_draw = stats.norm.logpdf(data, 1, deviations).sum((1, 2, 3))
    said = float(problem.partition("Chain 0: log likelihood ")[2].partition(";")[0])
    assert abs(said - by_draw.mean()) < 3.3 * by_draw.std() / np.sqrt(20)
    assert pmw.verdict(idata, model).problems == [problem]
    for chain in ([1], 1):
        alone = pmw.verdict(idata.sel(chain=chain))
        assert not alone.separate_modes
        np.testing.assert_allclose(alone.fitted_values["mean"].abs(), 1, atol=0.01)

    plain = from_groups({"posterior": posterior(idata).drop_attrs()})
    assert "fitted values were not checked" in pmw.verdict(plain).notes[0]
    assert pmw.verdict(plain, model).problems == [problem]


@pytest.mark.parametrize(
    ("family", "measure"), [("binary", "log likelihood"), ("ordinal", "rank correlation")]
)
def test_a_networks_modes_are_compared_by_their_fit(family, measure):
    ties = np.add.outer([2, 1, 0, -1, -2], np.zeros(5)) + X > 0
    ab = 0.1 * np.random.default_rng(1).standard_normal((400, 5, 2))
    ab[..., 0] += np.outer(np.repeat([-1, 1], 200), [2, 1, 0, -1, -2])
    (problem,) = pmw.verdict(fit_with(pmw.models.ame(ties, family), 400, chains=2, ab=ab)).problems
    assert f"Chain 1: {measure}" in problem
    assert "idata.sel(chain=[1])" in problem


def test_only_sampled_numbers_must_move():
    with pmw.models.array_normal(CELLS) as model:
        pm.Deterministic("known", pm.math.ones(2))
        pm.Dirichlet("shares", np.ones(3))
    assert "never moved" not in str(pmw.verdict(fit_with(model, 100)))
    assert "shares never moved" in str(pmw.verdict(fit_with(model, 100, shares=1 / 3)))


def test_effects_stand_for_the_fitted_values_of_several_networks():
    with pm.Model() as model:
        a = pm.Normal("a", shape=5)
        for k in range(2):
            DyadicNormal(f"Y{k}", pm.Normal(f"c{k}") + a[:, None], observed=CELLS[..., k])
    assert list(pmw.verdict(fit_with(model, 3)).fitted_values.index) == [
        f"a[{k}]" for k in range(5)
    ]


def test_a_slow_count_of_classes_is_a_note_while_cramers_v_is_judged(rng):
    first = rng.integers(2, size=60)
    frame = pd.DataFrame({"p": first, "q": first ^ (rng.random(60) < 0.2), "r": first[::-1]})
    idata = pmw.sample(
        pmw.models.sparse_parafac(frame), 200, tune=50, chains=2, random_seed=0, **QUIET
    )
    before = pmw.verdict(idata)
    V = pmw.cramers_v(idata).values[np.triu_indices(3, 1)]
    np.testing.assert_allclose(before.fitted_values["mean"], V)
    idata["posterior"]["occupied_classes"].values[1] += 20
    after = pmw.verdict(idata)
    assert after.problems == before.problems
    assert after.smallest_ess == before.fitted_values["ess"].min()
    assert "occupied_classes" in after.notes[0]
    assert "occupied_classes" in after.parameters.index


@pytest.mark.parametrize(
    "path", sorted((Path(__file__).parents[2] / "fits").glob("*.nc")), ids=lambda x: x.stem
)
def test_a_fit_of_any_format_has_its_fitted_values_checked_or_says_why_not(path):
    result = pmw.verdict(pmw.load(path))
    assert len(result.parameters)
    assert result.fitted_values.empty == any("Pass its model" in note for note in result.notes)
