"""The drawing of a network shows its own ties."""

import networkx as nx
import numpy as np
import pytest
from given_draws import fit_with
from scipy.spatial.distance import pdist

import pymc_multiway as pmw
from pymc_multiway.workflow.network.plots._network_layout import node_positions


def places(ax):
    return np.vstack([markers.get_offsets() for markers in ax.collections[1:]])


def nearest(ax, points):
    return np.linalg.norm(points[:, None] - places(ax), axis=-1).argmin(1).tolist()


def lines(ax):
    return {frozenset(nearest(ax, ends)) for ends in ax.collections[0].get_segments()}


def arrows(ax):
    drawn = ax.collections[0]
    heads = drawn.XY + np.column_stack([drawn.U, drawn.V])
    return set(zip(nearest(ax, drawn.XY), nearest(ax, heads), strict=True))


def test_a_saved_undirected_network_is_drawn_the_same_each_time(tmp_path):
    graph = nx.Graph(nx.karate_club_graph().edges)
    graph.add_node(34)
    Y = nx.to_numpy_array(graph, range(35))
    model = pmw.models.ame(Y, "binary", structure="undirected")
    idata = pmw.load(pmw.save(fit_with(model, 2), tmp_path / "fit.nc"))
    (ax,) = pmw.plot_network(idata)
    assert lines(ax) == set(map(frozenset, graph.edges))
    assert ax.get_title() == "78 ties"
    assert len(ax.texts) == 35
    assert pdist(places(ax)).min() > 0.01
    (again,) = pmw.plot_network(idata, model=model, labels=False)
    np.testing.assert_array_equal(places(again), places(ax))
    assert not again.texts
    with pytest.raises(ValueError, match="only one"):
        pmw.plot_network(idata, layers=[0])


def test_arrows_run_from_sender_to_receiver_in_each_layer(rng):
    Y = 1.0 * (rng.random((3, 8, 8)) < 0.3) * (1 - np.eye(8))
    Y[0, 1] = np.nan
    Y[2] = 0
    idata = fit_with(pmw.models.ame(Y, "binary"), 2)
    axes = pmw.plot_network(idata)
    for ax, layer in zip(axes[:2], Y, strict=False):
        assert arrows(ax) == set(map(tuple, np.argwhere(layer == 1).tolist()))
        np.testing.assert_array_equal(places(ax), places(axes[2]))
    assert axes[2].get_title().endswith(" 0 ties")
    axes[0].figure.canvas.draw()
    assert pmw.plot_network(idata, layers=[1])[0].get_title() == axes[1].get_title()
    with pytest.raises(ValueError, match="`layers` must list some of"):
        pmw.plot_network(idata, layers=[5])


def test_a_valued_bipartite_network_shows_its_strongest_ties(rng):
    Y = rng.standard_normal((15, 20))
    (ax,) = pmw.plot_network(fit_with(pmw.models.ame(Y, structure="bipartite"), 2))
    strongest = np.argwhere(np.sort(Y, None)[-210] <= Y) + np.array([0, 15])
    assert lines(ax) == set(map(frozenset, strongest.tolist()))
    assert ax.get_title() == "the 210 strongest of 300 ties"


@pytest.mark.parametrize("count", [60, 3000])
def test_the_layout_parts_communities(count, rng):
    groups = np.arange(count) % 3
    pairs = rng.integers(count, size=(20 * count, 2))
    is_within = groups[pairs[:, 0]] == groups[pairs[:, 1]]
    positions = node_positions(count, pairs[is_within | (rng.random(len(pairs)) < 0.02)], rng)
    centres = np.array([positions[groups == k].mean(0) for k in range(3)])
    closest = np.linalg.norm(positions[:, None] - centres, axis=-1).argmin(1)
    assert (closest == groups).mean() > 0.9


def test_another_subjects_fit_is_refused(rng):
    idata = fit_with(pmw.models.array_normal(rng.standard_normal((2, 3, 4))), 2)
    with pytest.raises(ValueError, match="must be the fit of a network"):
        pmw.plot_network(idata)
