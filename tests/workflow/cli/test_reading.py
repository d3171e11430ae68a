"""From files to a built model, with the account that the user sees. Nothing is sampled."""

import subprocess
import sys
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import pymc_multiway as pmw
from pymc_multiway.workflow.cli import _fit
from pymc_multiway.workflow.cli._app import app

NAMES = list("abcde")
DISTANCE = pd.DataFrame(np.add.outer(*[[1, 2, 4, 8, 16]] * 2) ** 2, NAMES, NAMES)
PAIRS = DISTANCE.stack().rename_axis(["from", "to"]).rename("km").reset_index()
PAIRS = PAIRS[PAIRS["from"] != PAIRS["to"]]
OFF_DIAGONAL = ~np.eye(5, dtype=bool)


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("edges.csv").write_text("from,to\na,b\nb,a\nb,c\nc,d\nd,e\ne,a\n")
    PAIRS[PAIRS["from"] < PAIRS["to"]].to_csv("once.csv", index=False)


@pytest.fixture
def fit(monkeypatch):
    """Runs `multiway fit` as far as the model. Gives its output, builder's arguments and model."""

    def run(command):
        name = command.split()[0]
        builder = getattr(pmw.models, name)
        seen = {}

        def noting(data, **keywords):
            seen.update(keywords, data=data)
            return builder(data, **keywords)

        with monkeypatch.context() as patch:
            patch.setattr(pmw.models, name, noting)
            patch.setattr(_fit, "run_fit", lambda model, *_, **__: seen.update(model=model))
            seen["output"] = CliRunner().invoke(app, ["fit", *command.split()]).output
        return seen

    return run


def test_inspect_guesses_the_kind_and_imports_no_pymc():
    code = (
        "import sys; from pymc_multiway.workflow.cli import app; "
        "app(['inspect', 'once.csv'], standalone_mode=False); "
        "sys.exit(sorted({'pymc', 'pytensor', 'arviz', 'numba'} & set(sys.modules)) or 0)"
    )
    result = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
    assert "directed network of 5 nodes: 10 ties" in result.stdout
    assert "--structure undirected" in result.stdout


@pytest.mark.parametrize(
    ("text", "model"),
    [
        ("0,1,1\n1,0,0\n0,1,0\n", "ame"),
        ("country,2001,2002\nx,1.5,2\ny,3,4\nz,5,6\nw,7,1\n", "multilinear"),
        ("site,month,y\nx,Jan,1\nx,Feb,2\ny,Jan,3\ny,Feb,4\n", "multilinear"),
        ("name,age\nAnn,9\nBo,8\nCy,11\nDi,7\n", "array_anova"),
    ],
)
def test_the_likely_model(text, model):
    Path("data.csv").write_text(text)
    assert f"how {model} reads it" in CliRunner().invoke(app, ["inspect", "data.csv"]).output


def test_the_account_is_printed_and_stays_with_the_model(fit):
    seen = fit("ame once.csv --family normal")
    assert "no tie is returned" in seen["output"]
    assert seen["model"].reading == seen["output"].strip()


def test_a_doubt_is_shown_beside_the_failure_that_it_explains(fit):
    Path("siena.dat").write_text("0 1 9 0\n1 0 0 1\n0 10 0 1\n1 0 0 0\n")
    output = fit("ame siena.dat")["output"]
    assert "--missing 9,10" in output
    assert "needs --family" in output
    assert fit("ame siena.dat --missing 9,10")["family"] == "binary"


def test_a_covariate_listed_once_serves_both_directions(fit):
    distance = fit("ame edges.csv --dyad km=once.csv")["dyad"]["km"]
    np.testing.assert_array_equal(distance.values[OFF_DIAGONAL], PAIRS["km"])


def test_an_absent_covariate_is_0_only_if_asked(fit):
    PAIRS[:7].to_csv("some.csv", index=False)
    assert "no value for 13 observed ties" in fit("ame edges.csv --dyad some.csv")["output"]
    assert fit("ame edges.csv --dyad some.csv --dyad-absent 0")["dyad"]["some"][4, 0] == 0
    Path("kin.csv").write_text("from,to\na,c\nc,a\n")
    assert fit("ame edges.csv --dyad kin.csv")["dyad"]["kin"].fillna(0).sum() == 2
    Path("kin.csv").write_text("from,to,kin\na,c,1\nc,a,1\n")
    assert fit("ame edges.csv --dyad kin.csv")["dyad"]["kin"].notnull().sum() == 20
    Path("clubs.csv").write_text("from,to,shared\na,c,1\nc,a,1\nb,d,2\nd,b,2\n")
    counted = fit("ame edges.csv --dyad clubs.csv")
    assert counted["dyad"]["clubs"].notnull().sum() == 20
    assert "--dyad-absent 0 to confirm" in counted["output"]


def test_a_panel_has_its_covariates_in_columns_or_constant_in_a_file(fit, rng):
    panel = pd.concat([PAIRS.assign(year=year) for year in (2001, 2002)])
    panel["trade"] = rng.normal(size=len(panel))
    panel.to_csv("panel.csv", index=False)
    seen = fit("ame panel.csv --layer year --dyad km --family normal")
    assert seen["model"].coords["coef"] == ("intercept", "km")
    np.testing.assert_array_equal(seen["dyad"]["km"][1].values[OFF_DIAGONAL], PAIRS["km"])
    np.testing.assert_array_equal(seen["data"].values[:, OFF_DIAGONAL].ravel(), panel["trade"])

    panel = panel[panel["from"] < panel["to"]].drop(columns="km")
    panel.assign(trade=panel["trade"] > 0).to_csv("peace.csv", index=False)
    seen = fit("longitudinal_probit peace.csv --layer year --dyad km=once.csv --rank 1")
    assert seen["dyad"]["km"].shape == (5, 5)
    assert seen["model"].coords["time"] == ("2001", "2002")


@pytest.mark.parametrize(
    ("table", "flag", "shape"),
    [
        ("a,1\nb,2\nc,4\nd,3\n", "--sender age", (4, 2)),
        ("golf,1\njudo,2\npolo,4\n", "--receiver age", (3, 3)),
        ("a,1\nb,2\nc,4\ngolf,3\njudo,8\n", "--sender age", (3, 2)),
    ],
)
def test_a_node_table_adds_isolates_to_its_own_side(table, flag, shape, fit):
    Path("members.csv").write_text("person,club\na,golf\nb,golf\nb,judo\nc,judo\n")
    Path("ages.csv").write_text("name,age\n" + table)
    seen = fit(f"ame members.csv --structure bipartite --nodes ages.csv {flag}")
    assert tuple(len(seen["model"].coords[dim]) for dim in ("sender", "receiver")) == shape


def test_a_graph_file_brings_its_structure_and_its_attributes(fit):
    graph = nx.path_graph(NAMES)
    nx.set_node_attributes(graph, dict(zip(NAMES, [3, 1, 4, 1, 5], strict=True)), "age")
    nx.write_graphml(graph, "pupils.graphml")
    model = fit("ame pupils.graphml --sender age")["model"]
    assert model.coords["coef"] == ("intercept", "age_node")


def test_nominations_are_ranks_for_a_family_of_ranks(fit):
    Path("wide.csv").write_text("id,age,f1,f2,f3\na,9,b,c,\nb,7,a,,\nc,8,d,a,\nd,6,c,,\n")
    seen = fit("ame wide.csv --family fixed_rank --receiver age")
    assert seen["data"][0, 1:].values.tolist() == [3, 2, 0]
    assert seen["limit"] == 3
    assert "model" in seen


def test_a_bare_matrix_takes_the_names_of_the_other_files(fit):
    np.savetxt("bare.txt", np.eye(5, k=1) + np.eye(5, k=-2))
    DISTANCE.to_csv("distance.csv")
    assert fit("ame bare.txt --dyad distance.csv")["model"].coords["node"] == tuple(NAMES)
    Path("ages.csv").write_text("name,age\ne,1\nd,2\nc,4\nb,3\na,9\n")
    assert fit("ame bare.txt --nodes ages.csv")["model"].coords["node"] == tuple("edcba")


def test_an_autoregression_follows_the_natural_or_the_given_order(fit, rng):
    visits = ["visit1", "visit2", "visit10"]
    table = pd.DataFrame({"site": np.repeat(list("xyzw"), 3), "visit": visits * 4})
    table.assign(y=rng.normal(size=12)).to_csv("visits.csv", index=False)
    anova = "array_anova visits.csv --formula y~site+visit --ar1"
    assert fit(f"{anova} visit")["model"].coords["visit"] == tuple(visits)
    assert "text with no order" in fit(f"{anova} site")["output"]
    assert fit(f"{anova} site --levels site=z,y,x,w")["model"].coords["site"] == tuple("zyxw")
    seen = fit("separable_factor visits.csv --ranks ar1,ar1")
    assert seen["model"].coords["visit"] == tuple(visits)
    assert "Warning: The levels of 'site' run alphabetically" in seen["output"]


def test_an_array_from_numpy_keeps_its_positions_and_its_times_last(fit, rng):
    cube = rng.integers(2, size=(4, 4, 4)).astype(float)
    cube = np.maximum(cube, cube.swapaxes(0, 1))
    np.save("cube.npy", cube)
    seen = fit("longitudinal_probit cube.npy --rank 1")
    np.testing.assert_array_equal(seen["data"][0, 1:], cube[0, 1:])
    assert seen["model"].coords["node"] == (0, 1, 2, 3)
