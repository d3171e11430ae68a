"""Covariates from a formula in the columns of a table of nodes."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import pymc_multiway as pmw
from pymc_multiway.models.inputs import prepare_longitudinal, prepare_network
from pymc_multiway.workflow.cli import app
from pymc_multiway.workflow.cli._inputs import build_model

NAMES = list("abcdef")
AGE = np.array([31.0, 45, 28, 52, 39, 60])
OFFICE = np.array(["x", "y", "x", "z", "y", "x"])
NODES = pd.DataFrame({"age": AGE, "office": OFFICE, "room no": [1, 2, 1, 3, 2, 1]}, NAMES)
Y = pd.DataFrame(np.random.default_rng(0).standard_normal((6, 6)), NAMES, NAMES)


def prepared(ties, formula, nodes=None, structure=None, family="normal", sender=None):
    return prepare_network(
        ties, family, 0, None, sender, None, True, (True, True), True, structure, None,
        nodes=nodes, formula=formula,
    )  # fmt: skip


def assert_design(design, shape, expected):
    assert [name for name in design.names if name != "intercept"] == list(expected)
    held = dict(zip(design.names, design.covariates, strict=True))
    for name, values in expected.items():
        np.testing.assert_allclose(held[name] + np.zeros(shape), values + np.zeros(shape))


def test_each_term_is_made_from_rows_that_are_matched_by_label():
    formula = "sender(age) + receiver(office) + same(office) + absdiff(age)"
    network = prepared(Y, formula, NODES.iloc[::-1])
    expected = {
        "age_sender": AGE[:, None],
        "office=y_receiver": OFFICE == "y",
        "office=z_receiver": OFFICE == "z",
        "same_office": OFFICE[:, None] == OFFICE,
        "absdiff_age": np.abs(AGE[:, None] - AGE),
    }
    assert_design(network.design, (6, 6), expected)
    account = " ".join(network.account.lines)
    assert "matched by label" in account
    assert "'office' has the levels x, y, z" in account


def test_codes_are_levels_only_if_the_formula_says_so():
    network = prepared(Y, "sender(C(`room no`))", NODES)
    assert network.design.names == ["intercept", "room no=2_sender", "room no=3_sender"]
    doubted = prepared(Y, "sender(`room no`) + same(`room no`)", NODES)
    assert any(line.startswith("Warning") and "codes" in line for line in doubted.account.lines)


def test_an_undirected_graph_gives_its_own_attributes():
    graph = nx.cycle_graph([3, 1, 0, 2, 5, 4])
    nx.set_node_attributes(graph, dict(enumerate(AGE)), "age")
    network = prepared(graph, "sender(age) + receiver(age)", family="binary")
    age = AGE[[3, 1, 0, 2, 5, 4]]
    assert_design(network.design, (6, 6), {"age_node": age[:, None] + age})


def test_a_bipartite_network_takes_one_table_or_two():
    ties = Y.iloc[:3, 3:]
    expected = {"age_sender": AGE[:3, None], "same_office": OFFICE[:3, None] == OFFICE[3:]}
    # The receivers need no age.
    one = NODES.assign(age=NODES["age"][:3])
    for nodes in (one, (NODES[:3], NODES[["office"]][3:])):
        network = prepared(ties, "sender(age) + same(office)", nodes, "bipartite")
        assert_design(network.design, (3, 3), expected)
    with pytest.raises(ValueError, match="pair of tables"):
        prepared(ties.values, "same(office)", NODES[:3], "bipartite")


def test_relations_over_time_take_a_formula():
    upper = np.triu(np.random.default_rng(0).integers(3, size=(2, 6, 6)), 1)
    levels = (upper + upper.swapaxes(1, 2)).T
    design = prepare_longitudinal(levels, None, 0, nodes=NODES, formula="absdiff(age)").design
    gaps = np.abs(AGE[:, None] - AGE)
    assert_design(design, (6, 6, 2), {"absdiff_age": (gaps - gaps.sum() / 30)[..., None]})


@pytest.mark.parametrize(
    ("formula", "nodes", "message"),
    [
        ("sender(age)", None, "needs `nodes`"),
        (None, NODES, "needs a `formula`"),
        ("y ~ sender(age)", NODES, "nothing left of a ~"),
        ("sender(age", NODES, "must be text such as"),
        ("sender(age) - 1", NODES, "intercept=False"),
        ("age", NODES, "has the term 'age'"),
        ("sender(age):same(office)", NODES, "column of its own"),
        ("sender(log(age))", NODES, "column of its own"),
        ("sender(agee)", NODES, "names 'agee'"),
        ("absdiff(office)", NODES, "have no difference"),
        ("same(office)", NODES.assign(office=NODES["office"][1:]), "missing for the nodes 'a'"),
        ("same(office)", NODES[1:], "lacks the labels 'a'"),
    ],
)
def test_bad_input_names_its_cause(formula, nodes, message):
    with pytest.raises(ValueError, match=message):
        prepared(Y, formula, nodes)


def test_a_column_has_one_meaning():
    with pytest.raises(ValueError, match="'age' differs"):
        prepared(Y, "absdiff(age)", NODES, sender=NODES[["age"]] / 10)


def test_the_command_line_and_python_read_a_table_or_a_graph_file(tmp_path):
    graph = nx.cycle_graph(NAMES)
    nx.set_node_attributes(graph, NODES[["age", "office"]].to_dict("index"))
    nx.write_graphml(graph, tmp_path / "ring.graphml")
    nx.to_pandas_edgelist(graph).to_csv(tmp_path / "ties.csv", index=False)
    NODES.rename_axis("name").iloc[::-1].to_csv(tmp_path / "nodes.csv")
    formula = "same(office) + absdiff(age)"
    by_table = {"nodes": str(tmp_path / "nodes.csv"), "structure": "undirected"}
    models = [
        build_model("ame", tmp_path / "ring.graphml", {"formula": formula}, {})[0],
        build_model("ame", tmp_path / "ties.csv", {"formula": formula} | by_table, {})[0],
        pmw.models.ame(graph, "binary", nodes=tmp_path / "nodes.csv", formula=formula),
    ]
    for model in models:
        assert model.coords["coef"] == ("intercept", "same_office", "absdiff_age")
    result = CliRunner().invoke(
        app, ["fit", "ame", str(tmp_path / "ties.csv"), "--formula", formula]
    )
    assert "needs --nodes" in result.output
