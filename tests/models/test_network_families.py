import networkx as nx
import numpy as np
import pandas as pd
import pymc as pm
import pytest
from families import FAMILIES, LIMITS, as_family, tiny_network
from monte_carlo import QUIET, assert_same_posterior
from scipy import sparse

import pymc_multiway as pmw
from pymc_multiway.models import ame

FAST = {"mode": "FAST_COMPILE"}
TIES = np.array([[0, 2, 1, 0], [1, 0, 0, 0], [0, 3, 0, 1], [0, 0, 0, 0]])


def observed(model):
    return model.rvs_to_values[model["Y"]].eval(**FAST)


@pytest.mark.parametrize("family", FAMILIES[2:])
def test_the_constraint_allows_its_own_draws_and_not_another_s(family):
    model = tiny_network(family, rank=0)
    (Z, other), (Y, _) = pm.draw([model["Z"], model["Y"]], 2, random_seed=1, **FAST)
    params = model["Y"].owner.op.dist_params(model["Y"].owner)[1:]
    logps = [pm.logp(model["Y"].owner.op.rv_op(x, *params), Y).eval(**FAST) for x in (Z, other)]
    assert logps == [0, -np.inf]
    assert np.isfinite(model.logp().eval(model.initial_point(), **FAST))
    if family in ("fixed_rank", "censored_binary"):
        assert ((Y > 0).sum(1) <= LIMITS).all()


@pytest.mark.parametrize(
    ("family", "kept"),
    [("ordinal", ("x0_sender", "x0_receiver", "w")), ("row_ranked", ("x0_receiver",))],
)
def test_terms_that_ranks_cannot_identify_are_dropped(family, kept, caplog):
    x = np.array([1.0, 3, 2, 7])
    model = ame(TIES, family, sender=x, receiver=x, dyad={"w": np.tile(x[:, None] ** 2, 4)})
    assert model.coords["coef"] == kept
    assert "cannot identify 'intercept'" in caplog.text
    assert ("cannot identify sender effects" in caplog.text) == (
        model.coords["role"] == ("receiver",)
    )


def test_a_limit_for_each_node_is_aligned_by_label():
    Y = pd.DataFrame(TIES, list("abcd"), list("abcd"))
    model = ame(Y, "fixed_rank", limit=pd.Series({"d": 0, "c": 2, "b": 1, "a": 3}))
    assert model["Y"].owner.inputs[-1].data.tolist() == [3, 1, 2, 0]


@pytest.mark.parametrize(
    ("Y", "options", "message"),
    [
        (TIES, {"family": "fixed_rank", "limit": 1}, "nodes 0, 2 name more ties"),
        (TIES, {"family": "fixed_rank", "limit": 2.5}, "whole number"),
        (TIES, {"family": "ordinal", "limit": 2}, "`limit` is for"),
        (TIES, {"family": "censored_binary"}, "must hold 0, 1"),
        (-TIES, {"family": "tobit"}, "0 for no tie"),
        (np.ones((4, 4)), {"family": "ordinal"}, "no two ties"),
        (TIES, {"structure": "undirected"}, "must be symmetric"),
        (
            TIES + TIES.T,
            {"structure": "undirected", "family": "row_ranked"},
            "within a sender's row",
        ),
        (TIES[:3], {}, "structure='bipartite'"),
        ([TIES, TIES[:3, :3]], {}, "same nodes"),
        (nx.path_graph(5), {"structure": "bipartite"}, "node attribute 'bipartite'"),
    ],
)
def test_bad_input(Y, options, message):
    with pytest.raises(ValueError, match=message):
        ame(Y, **options)


def test_graphs_and_sparse_matrices():
    graph = nx.relabel_nodes(nx.DiGraph(TIES), dict(enumerate("wxyz")))
    expected = observed(ame(TIES, "tobit"))
    for Y in (graph, sparse.csr_matrix(TIES), sparse.coo_array(TIES)):
        np.testing.assert_array_equal(observed(ame(Y, "tobit")), expected)
    assert ame(graph, "binary").coords["node"] == (*"wxyz",)
    assert "sigma2_a" in ame(nx.karate_club_graph(), "binary").named_vars
    assert observed(
        ame(nx.davis_southern_women_graph(), "binary", structure="bipartite")
    ).shape == (18, 14)


def test_repeated_networks_in_any_form():
    stack = np.array([TIES, TIES.T])
    frames = {"spring": pd.DataFrame(TIES, list("abcd"), list("abcd"))}
    frames["autumn"] = frames["spring"].T.iloc[::-1, ::-1]
    for Y in (np.moveaxis(stack, 0, 2), list(stack), frames):
        np.testing.assert_array_equal(observed(ame(Y)), observed(ame(stack)))
    assert ame(frames).coords["layer"] == ("spring", "autumn")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("family", "structure", "shape"),
    [
        ("ordinal", "directed", (50, 50)),
        ("tobit", "directed", (2, 30, 30)),
        ("binary", "undirected", (60, 60)),
        ("fixed_rank", "bipartite", (80, 25)),
        pytest.param("row_ranked", "directed", (50, 50), marks=pytest.mark.slow),
        pytest.param("censored_binary", "directed", (60, 60), marks=pytest.mark.slow),
        pytest.param("normal", "bipartite", (20, 70), marks=pytest.mark.slow),
    ],
)
def test_the_truth_is_recovered(family, structure, shape, rng):
    (w, noise), (a, u), (b, v) = (
        rng.standard_normal((2, *shape)),
        *(rng.standard_normal((2, n)) for n in shape[-2:]),
    )
    if structure == "undirected":
        w = (w + w.T) / 2**0.5
        noise = (noise + noise.T) / 2**0.5
        b = a
        v = -u
    mean = 0.8 * w + (a[:, None] + b) / 2 + np.outer(u, v)
    latent = (
        mean + noise
        if structure == "bipartite"
        else np.where(np.eye(shape[-1]), np.nan, mean + noise)
    )
    # Six unranked ties a row leave a posterior sd of 0.7; at 30, half the rows are censored.
    most = 30 if family == "censored_binary" else 6
    limit = {"limit": most} if family in ("fixed_rank", "censored_binary") else {}
    # Every tie has a level of its own.
    Y = np.exp(latent) if family == "ordinal" else as_family(latent, family, most)
    model = ame(Y, family, 1, dyad={"w": w}, structure=structure, **limit)
    idata = pmw.sample(model, 300, tune=200, chains=1, random_seed=1, **QUIET)
    row = pmw.summary(idata).loc["beta[w]"]
    assert abs(row["mean"] - 0.8) < 4 * row["sd"] < 0.3
    gaps = pmw.fitted(idata).values - mean
    assert np.nanstd((gaps - gaps.mean(-1, keepdims=True))[~np.isnan(latent)]) < 0.5
    assert not any(
        label[0] in "abUVL" and label[:2] not in ("be", "UV") for label in pmw.summary(idata).index
    )


def test_tobit_ties_in_any_unit():
    Y = as_family(
        pmw.datasets.simulate_ame(10, family="normal", beta=[0] * 5, random_seed=1)["Y"].values,
        "tobit",
    )
    options = QUIET | {"tune": 0, "chains": 1, "random_seed": 1}
    small, large = (
        pmw.sample(ame(Y * unit, "tobit"), 3, **options)["posterior"] for unit in (1, 2**20)
    )
    np.testing.assert_allclose(large["beta"] / 2**20, small["beta"], rtol=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("structure", "options", "names"),
    [
        ("undirected", {}, ["sigma2_a", "a"]),
        ("bipartite", {"layers": 2}, ["sigma2_b", "b"]),
        ("directed", {"layers": 2, "attributes": True}, ["Sigma_x_ab", "Sigma_x", "rho"]),
    ],
)
def test_agreement_with_nuts(structure, options, names):
    model = tiny_network("normal", structure, **options)
    settings = QUIET | {"chains": 2, "tune": 400, "random_seed": 1}
    theirs = pm.sample(1000, model=model, target_accept=0.9, **settings)
    assert_same_posterior(
        pmw.sample(model, 3000, **settings), theirs, ["beta", "sigma2", "UV_rms", *names]
    )


def test_the_loaders(data_folder):
    data = pmw.datasets
    assert (data.addhealth()["friendship"].shape, data.addhealth(9)["friendship"].shape) == (
        (32, 32),
        (254, 254),
    )
    assert data.ir90s()["exports"].sel(sender="USA", receiver="CAN") > 50
    assert data.comtrade()["growth"].shape == (6, 10, 30, 30)
    assert data.sampson_monks()["like"].max() == 3
    assert data.dutch_college()["friendship"].shape == (7, 32, 32)
    assert data.sheep()["dominance"].max() == 12


@pytest.mark.parametrize("below", [np.nan, 0])
def test_a_model_by_hand_may_not_hide_a_tie_above_the_diagonal(below):
    Y = np.ones((3, 3))
    Y[1, 0] = below
    with pm.Model():
        Z = pmw.distributions.UndirectedNormal("Z", np.zeros((3, 3)), 1.0)
        with pytest.raises(ValueError, match="must repeat below the diagonal"):
            pmw.distributions.BinaryRelations("Y", Z, observed=Y)
