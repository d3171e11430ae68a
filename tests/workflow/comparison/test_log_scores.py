"""The log scores of hidden entries are the exact predictive densities, at draws given by hand."""

from functools import reduce

import numpy as np
import pymc as pm
import pytest
from contingency import small_classes
from given_draws import fit_with
from nine_models import BUILDERS
from scipy import stats

import pymc_multiway as pmw
from pymc_multiway.custom_steps.views import constraint_set
from pymc_multiway.workflow import _compat
from pymc_multiway.workflow.comparison._k_fold import hold_out_of, known_outcome
from pymc_multiway.workflow.fit import pooled

NOISE = np.random.default_rng(0).standard_normal((6, 6))
PLAIN = {"sender_effects": False, "receiver_effects": False}


def hide(model, *cells):
    """Take the cells out of the model. Returns the data, and a function that scores a fit."""
    whole = known_outcome(model)
    hold_out = hold_out_of(whole)
    truth = hold_out.values(whole)
    is_held = np.zeros(truth.shape, bool)
    for cell in cells:
        is_held[cell] = True
    hold_out.hide_in_model(whole, hold_out.hidden_with(is_held))
    return truth, lambda idata: hold_out.log_scores(idata, known_outcome(model), truth)


def with_draws(idata, **draws):
    posterior = _compat.posterior(idata)
    for name, own in draws.items():
        dims = [f"{name}_{k}" for k in range(own.ndim - 1)]
        posterior[name] = ("chain", "draw", *dims), own[None]
    _compat.add_group(idata, "posterior", posterior)
    return idata


def log_likelihoods(model, idata):
    """The model's own log likelihood of all its data, at each draw."""
    graph = known_outcome(model).graph
    (rv,) = model.observed_RVs
    logp = graph.of_draws(pm.logp(rv, model.rvs_to_values[rv]).sum())
    draws = {name: pooled(idata["posterior"][name]) for name in logp.names}
    return np.array([logp({name: own[k] for name, own in draws.items()}) for k in range(3)])


@pytest.mark.parametrize(
    ("build", "cell"),
    [
        (lambda: pmw.models.ame(NOISE, rank=1), (1, 2)),
        (lambda: pmw.models.ame(NOISE + NOISE.T, structure="undirected"), (2, 1)),
        pytest.param(BUILDERS["multilinear"], (1, 2, 0), marks=pytest.mark.slow),
        pytest.param(BUILDERS["longitudinal_probit"], (1, 2, 0), marks=pytest.mark.slow),
        pytest.param(BUILDERS["multiway_means"], 4, marks=pytest.mark.slow),
    ],
    ids=["directed", "undirected", "multilinear", "ordered", "table"],
)
def test_a_score_is_the_ratio_of_the_likelihoods_with_and_without_the_entry(build, cell):
    model = build()
    _, score = hide(model, cell)
    idata = fit_with(model, 3)
    ratios = np.exp(log_likelihoods(build(), idata) - log_likelihoods(model, idata))
    assert score(idata)[cell].sum() == pytest.approx(np.log(ratios.mean()))


def test_a_binary_tie_is_scored_given_its_reverse_unless_that_is_hidden_too():
    Y = 1.0 * (NOISE > 0)
    Y[[0, 1, 2, 3], [1, 0, 3, 2]] = 1
    model = pmw.models.ame(Y, "binary", **PLAIN)
    _, score = hide(model, (0, 1), (2, 3), (3, 2))
    scores = np.exp(score(fit_with(model, 2, beta=0, rho=0.5)))
    # Both of two such normals are positive with probability 1/4 + arcsin(rho) / (2 pi) = 1/3.
    np.testing.assert_allclose(scores[[0, 2, 3], [1, 3, 2]], [2 / 3, 1 / 2, 1 / 2])
    assert np.isfinite(scores).sum() == 3


@pytest.mark.parametrize("family", ["ordinal", "row_ranked", "fixed_rank"])
def test_a_rank_is_scored_by_the_values_of_z_that_the_family_allows(family):
    Z = 2 * NOISE + 1
    np.fill_diagonal(Z, -9)
    places = np.argsort(np.argsort(-Z, axis=1), axis=1)
    is_limited = family == "fixed_rank"
    Y = np.maximum(3 - places, 0) * (Z > 0) if is_limited else Z.round()
    limit = np.full(6, 3.0) if is_limited else None
    model = pmw.models.ame(Y, family, intercept=False, limit=limit, **PLAIN)
    cells = [(row, np.flatnonzero(places[row] == row % 5)[0]) for row in range(6)]
    truth, score = hide(model, *cells)
    scores = score(with_draws(fit_with(model, 1, rho=0.6), Z=Z[None]))

    grid = stats.norm.ppf((np.arange(500) + 0.5) / 500)
    for cell in cells:
        ties = np.where(np.isnan(scores), truth, np.nan)
        ties[cell] = truth[cell]
        # A sender's other hidden ties are in other rows, so its limit is as it was.
        own_limit = limit if limit is None else np.where(np.arange(6) == cell[0], 3, 0)
        allowed = constraint_set(
            pmw.distributions.families.find_family(family), ties[None], own_limit
        )
        trials = np.repeat(Z[None], grid.size, axis=0)
        trials[:, *cell] = 0.6 * Z[cell[::-1]] + 0.8 * grid
        share = np.mean([allowed.holds(trial.ravel()) for trial in trials])
        assert np.exp(scores[cell]) == pytest.approx(share, abs=2 / grid.size)


def test_a_hidden_nomination_leaves_its_sender_no_room():
    Y = np.roll(np.eye(6), 1, axis=1) + np.roll(np.eye(6), 2, axis=1)
    model = pmw.models.ame(Y, "censored_binary", limit=2, **PLAIN)
    hide(model, (0, 1), (1, 5))
    assert known_outcome(model).view.limit.tolist() == [1, 2, 2, 2, 2, 2]


def test_a_correlated_cell_is_scored_given_the_others(monkeypatch):
    Y = NOISE[:4].reshape(4, 3, 2).copy()
    Y[0, 0, 0] = np.nan
    model = pmw.models.separable_factor(Y, ("ar1", "unstructured", "diagonal"), mean=None)
    _, score = hide(model, (1, 1, 0))
    idata = fit_with(model, 1)
    draw = idata["posterior"].isel(chain=0, draw=0)
    *matrices, variances = (draw[f"Sigma_mode{k}"].values for k in range(3))
    covariance = reduce(np.kron, [*matrices, np.diag(variances)])
    cells = np.where(np.isnan(Y), draw["Y_unobserved"].values[0], Y).ravel()

    def without(*positions):
        rest = np.delete(np.arange(Y.size), list(positions))
        return stats.multivariate_normal(cov=covariance[rest][:, rest]).logpdf(cells[rest])

    assert score(idata)[1, 1, 0] == pytest.approx(without(0) - without(0, 8))
    # With many holes, the others are not integrated out, but take their draws.
    monkeypatch.setattr("pymc_multiway.workflow.array._hold_out._MOST_INTEGRATED", 1)
    assert score(idata)[1, 1, 0] == pytest.approx(without() - without(8))


def test_an_answer_is_scored_given_the_rest_of_its_row():
    model = small_classes()
    truth, score = hide(model, (2, 0))
    idata = fit_with(model, 1, active=1)
    draw = idata["posterior"].isel(chain=0, draw=0)
    by_class = draw["probabilities"].values[:, truth[2].astype(int) + np.array([0, 3, 5])]
    weights = draw["weights"].values
    expected = (weights @ by_class.prod(1)) / (weights @ by_class[:, 1:].prod(1))
    assert score(idata)[2, 0] == pytest.approx(np.log(expected))


def test_hiding_keeps_an_edit_and_refuses_one_that_sees_the_data():
    model = pmw.models.ame(NOISE, **PLAIN)
    with model:
        pm.Potential("tight", -100 * model["beta"].sum() ** 2)
    hide(model, (0, 1))
    assert [x.name for x in model.potentials] == ["tight"]
    assert np.isnan(model.rvs_to_values[model["Y"]].data[0, 1])
    with model:
        pm.Potential("peek", model["Y"][1, 0] * model["rho"])
    with pytest.raises(ValueError, match="'peek' depends on the ties"):
        hide(model, (0, 2))
