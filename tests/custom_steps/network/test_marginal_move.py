"""The Hamiltonian move on a network's density with Z integrated out."""

import networkx as nx
import numpy as np
import pymc as pm
import pytest
from families import FAMILIES, tiny_network
from joint_distribution import JointTest
from monte_carlo import limit
from network_features import REPLICATES, features
from networks import assigned

import pymc_multiway as pmw
from pymc_multiway.custom_steps import MarginalMove, ModelGraph
from pymc_multiway.custom_steps.kernels.network import marginal
from pymc_multiway.custom_steps.network import _marginal_move
from pymc_multiway.custom_steps.network._marginal_density import movable_variables
from pymc_multiway.custom_steps.network._marginal_layout import RowGroup
from pymc_multiway.custom_steps.views import networks

slow = pytest.mark.slow


def whole_move(model):
    """The move for all that it can take, also where it would not be chosen."""
    graph = ModelGraph(model)
    return MarginalMove(movable_variables(graph, networks(graph)[0]), model=model, rng=1)


def marginal_moves(model):
    return [step for step in assigned(model) if type(step) is MarginalMove]


@pytest.mark.parametrize(
    ("family", "structure"),
    [("ordinal", "undirected"), ("fixed_rank", "bipartite"), ("tobit", "directed")],
)
def test_the_gradient_is_that_of_the_density(family, structure):
    move = whole_move(tiny_network(family, structure, rank=1 + (structure != "bipartite")))
    rng = np.random.default_rng(0)
    position, target = move._read(move.start() | {"rho_interval__": np.array(-1.0)})
    position = position + 0.3 * rng.standard_normal(position.size)
    gradient = np.zeros(position.size)
    marginal.log_density(position, target, np.empty(target.cells.offset.size), gradient)
    differences = [
        marginal.log_density_at(position + nudge, target)
        - marginal.log_density_at(position - nudge, target)
        for nudge in 1e-5 * np.eye(position.size)
    ]
    np.testing.assert_allclose(gradient, np.array(differences) / 2e-5, rtol=1e-5, atol=1e-5)


@slow
@pytest.mark.parametrize(
    ("family", "structure", "options"),
    [
        *((family, "directed", {}) for family in FAMILIES[1:] if family != "censored_binary"),
        ("ordinal", "directed", {"attributes": True}),
        ("ordinal", "undirected", {"rank": 2, "layers": 2}),
        ("tobit", "undirected", {"rank": 2}),
        ("normal", "bipartite", {}),
    ],
)
def test_the_move_alone_keeps_the_joint_distribution(family, structure, options):
    joint = JointTest(tiny_network(family, structure, **options), REPLICATES)
    joint.assert_invariant([whole_move(joint.model)], features, sweeps=1)


def with_triangles(draws):
    """The ties show the sign of Lambda in their triangles, which no other feature watches."""
    ties = np.nan_to_num(draws["Y"] - np.nanmean(draws["Y"], (1, 2), keepdims=True))
    triangles = np.einsum("rij,rjk,rki->r", ties, ties, ties)
    return [*features(draws), triangles * draws["Lambda"][:, 0]]


@slow
def test_flips_alone_keep_the_joint_distribution(monkeypatch):
    joint = JointTest(tiny_network("normal", "undirected"), REPLICATES)
    move = whole_move(joint.model)
    move._trajectories = 0
    z, moved = joint.z_scores([move], with_triangles, sweeps=3)
    assert "Lambda" in moved
    assert np.abs(z).max() < limit(z.size)

    follow = marginal.follow_trajectory
    monkeypatch.setattr(
        marginal, "follow_trajectory", lambda *args: follow(*args)._replace(acceptance=1.0)
    )
    joint.assert_drifts([move], with_triangles, sweeps=1)


@slow
def test_a_broken_degree_of_freedom_is_caught(monkeypatch):
    joint = JointTest(tiny_network("binary", "bipartite"), REPLICATES)
    move = whole_move(joint.model)
    wishart = RowGroup.wishart
    monkeypatch.setattr(
        RowGroup, "wishart", lambda *args: (wishart(*args)[0] + 1, wishart(*args)[1])
    )
    joint.assert_drifts([move], features, sweeps=1)


@slow
def test_a_broken_jacobian_of_the_stretch_is_caught(monkeypatch):
    joint = JointTest(tiny_network("ordinal", "undirected"), REPLICATES)
    move = whole_move(joint.model)
    held_cells = move._cells._held_cells
    monkeypatch.setattr(move._cells, "_held_cells", lambda: held_cells() + 1)
    joint.assert_drifts([move], features, sweeps=1)


def test_it_serves_sparse_directed_networks_and_no_dense_ones():
    noise = np.random.default_rng(0).random((20, 20))
    assert marginal_moves(pmw.models.ame(noise < 0.03, "binary"))
    assert not marginal_moves(pmw.models.ame(noise < 0.3, "binary"))


def test_it_holds_a_variance_that_an_edit_has_touched():
    with tiny_network("binary", "undirected") as model:
        pm.Potential("pull", -model["sigma2_a"])
    (move,) = marginal_moves(model)
    assert {rv.name for rv in move.variables} == {"Z", "beta", "a", "U", "Lambda"}


def test_it_searches_only_from_the_default_start(monkeypatch):
    (move,) = marginal_moves(tiny_network("binary", "undirected"))
    searches = []
    monkeypatch.setattr(move, "_search", lambda position, _: searches.append(1) or position)
    start = move.start()
    for point, expected in [(start | {"U": start["U"] + 1}, 0), (start, 1)]:
        move.start_chain()
        for _ in range(_marginal_move._SEARCH_SWEEP):
            move.update(point)
        assert len(searches) == expected


@slow
def test_the_karate_club_converges_with_no_settings():
    model = pmw.models.ame(nx.karate_club_graph(), "binary", rank=2)
    idata = pmw.sample(model, chains=2, cores=1, random_seed=1, quiet=True)
    assert pmw.verdict(idata).converged
