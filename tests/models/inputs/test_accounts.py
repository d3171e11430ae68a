"""Data in memory get an account too, and a reader's account reaches the model."""

import logging

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pytest
import xarray as xr

import pymc_multiway as pmw
from pymc_multiway.datasets import read_edges
from pymc_multiway.datasets.readers import LOGGER, Account
from pymc_multiway.models.inputs import (
    prepare_anova,
    prepare_latent_classes,
    prepare_low_rank,
    prepare_network,
    prepare_separable,
)
from pymc_multiway.models.inputs.level_order import ordered_factor


def network(Y, family="binary", structure=None, dyad=None, sender=None):
    return prepare_network(
        Y, family, 0, dyad, sender, None, True, (True, True), True, structure, None
    )


def said(prepared):
    return "\n".join(prepared.account.lines)


@pytest.fixture
def path(tmp_path):
    (tmp_path / "ties.csv").write_text("from,to,km\na,b,6\nb,a,2\nb,c,3\nc,d,4\nd,a,5\n")
    return tmp_path / "ties.csv"


@pytest.mark.parametrize("convert", [lambda graph: graph, igraph.Graph.from_networkx])
def test_a_weight_of_0_is_no_tie_and_nan_is_missing(convert):
    graph = nx.DiGraph()
    graph.add_weighted_edges_from([(0, 1, 0), (1, 2, np.nan), (2, 3, 2.5), (3, 0, 1)])
    ties = network(convert(graph)).ties.values
    np.testing.assert_array_equal(ties[range(4), [1, 2, 3, 0]], [0, np.nan, 1, 1])


def test_values_under_another_name():
    graph = nx.cycle_graph(5, nx.DiGraph)
    nx.set_edge_attributes(graph, {edge: k + 2 for k, edge in enumerate(graph.edges)}, "calls")
    prepared = network(graph, "tobit")
    assert prepared.ties.values[1, 2] == 3
    assert "Warning: The graph's edges have no 'weight', so their 'calls'" in said(prepared)
    nx.set_edge_attributes(graph, 7, "texts")
    with pytest.raises(ValueError, match="'calls', 'texts', and no 'weight'"):
        network(graph, "tobit")
    assert pmw.datasets.read_network(graph, value="texts")[1, 2] == 7


def test_a_graph_with_two_marked_sides_is_bipartite():
    graph = nx.davis_southern_women_graph()
    assert "bipartite network of 18 x 14 nodes: 89 ties" in said(network(graph))
    assert network(graph, structure="undirected").ties.values.shape == (32, 32)


def test_a_triangle_is_doubted_unless_the_structure_is_given():
    ties = np.triu(np.ones((5, 5)))
    assert "no tie is returned" in said(network(ties))
    assert "Warning" not in said(network(ties, structure="directed"))


def test_a_reader_s_structure_and_account_reach_the_model(path):
    Y = read_edges(path, value=False, structure="undirected")
    model = pmw.models.ame(Y, "binary")
    assert "rho" not in model.named_vars
    assert model.reading == Y.attrs["reading"]
    assert said(network(Y[:3, :3])).endswith(
        "The model has an undirected network of 3 nodes: 2 ties among 3 pairs."
    )


def test_the_account_is_shown_with_logging_or_without(path, capsys, caplog, monkeypatch):
    with caplog.at_level(logging.INFO, LOGGER):
        read_edges(path)
    assert "Read a directed network of 4 nodes" in caplog.text
    assert not capsys.readouterr().err
    monkeypatch.setattr(logging.getLogger(LOGGER), "hasHandlers", lambda: False)
    monkeypatch.setattr(logging.getLogger("pymc_multiway"), "level", logging.NOTSET)
    read_edges(path)
    assert "Read a directed network of 4 nodes" in capsys.readouterr().err


def test_an_absent_covariate_is_never_0_unasked(path):
    Y = read_edges(path, value=False)
    with pytest.raises(ValueError, match="no row for 7 pairs"):
        network(Y, dyad={"km": read_edges(path)})
    assert "km" in network(Y, dyad={"km": read_edges(path, absent=0)}).design.names


@pytest.mark.parametrize(("values", "warns"), [("111", False), ("101", True), ("131", True)])
def test_a_covariate_that_marks_or_counts_may_leave_out_its_zeros(path, values, warns):
    kin = path.with_name("kin.csv")
    kin.write_text("from,to,kin\na,b,{}\nb,a,{}\nc,d,{}\n".format(*values))
    prepared = network(read_edges(path, value=False), dyad={"kin": read_edges(kin)})
    assert "kin" in prepared.design.names
    assert ("is 0 for the 9 pairs" in said(prepared)) == warns


def test_an_autoregression_over_uneven_years_is_doubted():
    for years, is_doubted in [([2001, 2002, 2005], True), ([2000, 2005, 2010], False)]:
        account = Account()
        ordered_factor("year", pd.Series(years), account)
        assert ("unevenly" in account.lines[-1]) == is_doubted


def test_covariates_with_no_labels_beside_sorted_nodes_are_doubted(path):
    table = pd.DataFrame({"name": list("dbca"), "x": [4.0, 2, 3, 1]})
    Y = read_edges(path, value=False)
    assert "have no labels" in said(network(Y, sender=table[["x"]]))
    in_order = read_edges(path, value=False, nodes=table["name"])
    assert "Warning" not in said(network(in_order, sender=table[["x"]]))
    for named in (table, pl.from_pandas(table)):
        prepared = network(Y, sender=named)
        assert "Warning" not in said(prepared)
        assert (prepared.design @ np.array([0.0, 1])).eval()[:, 0].tolist() == [1, 2, 3, 4]


def test_polars_frames(rng):
    table = pd.DataFrame({"a": list("xy") * 6, "b": list("pqr") * 4, "y": rng.normal(size=12)})
    frame = pl.from_pandas(table)
    anova = prepare_anova(frame.lazy(), "y", ["a", "b"], "array", None, None, None)
    assert "12 rows of 'y' in a table of 2 (a) x 3 (b)" in said(anova.table)
    assert "12 subjects" in said(prepare_latent_classes(frame["a", "b"], "uniform", None, 2))
    square = pd.DataFrame(rng.normal(size=(4, 4)), list("abcd"), list("abcd"))
    assert "4 (mode0) x 4 (mode1)" in said(prepare_low_rank(pl.from_pandas(square), 1))
    ties = network(pl.from_pandas(square.reset_index()), "normal").ties
    assert ties.senders.index.tolist() == list("abcd")


def test_a_frame_s_row_of_totals_is_left_out(rng):
    table = pd.DataFrame({"a": list("xy") * 4, "y": rng.random(8)})
    table.loc[8] = ["Total", table["y"].sum()]
    anova = prepare_anova(table, "y", "a", "array", None, None, None)
    assert list(anova.coords["a"]) == ["x", "y"]
    assert "row of totals" in said(anova.table)


def test_sorted_months_are_put_in_order_for_an_autoregression(rng):
    months = ["Jan", "Feb", "Mar", "Apr"]
    Y = xr.DataArray(rng.normal(size=(5, 4)), {"site": range(5), "month": months})
    prepared = prepare_separable(Y.sortby("month"), {"month": "ar1"}, None)
    xr.testing.assert_equal(prepared.values, Y)
    with pytest.raises(ValueError, match="in the order Jan, Feb, Mar, Apr"):
        prepare_separable(Y.sortby("month"), {"month": "ar1"}, np.ones((5, 4, 1)))


@pytest.mark.parametrize(
    ("family", "top", "warns"), [("normal", 1, True), ("normal", 2, False), ("binary", 1, False)]
)
def test_the_normal_family_for_ties_of_0_and_1_is_doubted(family, top, warns, rng):
    prepared = network(top * rng.integers(2, size=(8, 8)), family)
    assert ("`family='binary'`" in said(prepared)) == warns


def test_a_column_that_is_a_dict_is_matched_by_node(path):
    Y = read_edges(path, value=False)
    ages = {"d": 4.0, "c": 3.0, "a": 1.0, "b": 2.0}
    prepared = network(Y, sender={"age": ages})
    in_order = network(Y, sender={"age": [1.0, 2.0, 3.0, 4.0]})
    slope = np.array([0, 1.0])
    np.testing.assert_array_equal(
        (prepared.design @ slope).eval(), (in_order.design @ slope).eval()
    )
