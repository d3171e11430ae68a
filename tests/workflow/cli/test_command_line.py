import ast
import re
import subprocess
import sys
from functools import partial
from importlib import import_module
from importlib.util import find_spec, module_from_spec

import numpy as np
import pandas as pd
import pytest
from anova import small_frame
from typer.testing import CliRunner

import pymc_multiway as pmw
from pymc_multiway.workflow.cli._app import app
from pymc_multiway.workflow.cli._entry import RANK, Entry, Option
from pymc_multiway.workflow.cli._inputs import build_model
from pymc_multiway.workflow.cli.entries._zoo import ZOO

SHORT = "--draws 20 --tune 5 --thin 1 --chains 1"
FORMULA = "=1+2"
MARKUP = "<b>x</b>"


def run(command):
    return CliRunner().invoke(app, command.split())


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch, rng):
    monkeypatch.chdir(tmp_path)
    names = [FORMULA, MARKUP, "007", "NA", "e", "f"]
    cells = pd.MultiIndex.from_product([names, names, [1, 2, 3]], names=["from", "to", "year"])
    long = pd.DataFrame({"y": rng.standard_normal(len(cells))}, cells).reset_index()
    long.to_csv("array.csv", index=False)
    long[1:].to_csv("holes.csv", index=False)
    pairs = long[long["from"] < long["to"]]
    pairs.assign(y=pairs["y"].round().clip(-1, 1)).to_csv("times.csv", index=False)
    long.query("year == 1 and y > 0 and `from` != to")[["from", "to"]].to_csv(
        "edges.csv", index=False
    )
    pd.DataFrame(rng.random((6, 6)), names, names).to_csv("distance.csv")
    pd.DataFrame({"id": names, "Age": [3, 1, 4, 1, 5, 9]}).to_parquet("nodes.parquet", index=False)
    table = small_frame()
    table.assign(a=np.take(names, table["a"]), c=table["c"].mask(table.index == 0)).to_csv(
        "table.csv", index=False
    )


FITS = {
    "ame": (
        "edges.csv --rank 1 --nodes nodes.parquet --sender age --dyad distance.csv",
        "predicted_ties",
    ),
    "ame_attributes": ("edges.csv --nodes nodes.parquet --attribute age", "attributes"),
    "array_normal": ("array.csv", "summary"),
    "separable_factor": ("holes.csv --ranks 1,0,ar1", "imputed"),
    "multilinear": ("holes.csv --rank 2", "imputed"),
    "multiway_means": ("table.csv --response y --factor a --factor b --rank 1", "cell_means"),
    "longitudinal_probit": ("times.csv --layer year --rank 1", "fitted"),
    "array_anova": ("table.csv --formula y+z~a*b", "cell_means"),
    "sparse_parafac": ("table.csv --column a --column b --column c", "imputed"),
}


@pytest.mark.parametrize(
    "name",
    [x if x in ("ame", "sparse_parafac") else pytest.param(x, marks=pytest.mark.slow) for x in ZOO],
)
def test_from_a_file_to_a_report(name, tmp_path):
    arguments, table = FITS[name]
    result = run(f"fit {name} {arguments} {SHORT} -o out")
    assert result.exit_code == 0, result.output
    page = (tmp_path / "out/report.html").read_text()
    cells = (tmp_path / f"out/{table}.csv").read_text("utf-8-sig")
    assert page.count("<img") >= 3
    assert all(
        words in page
        for words in (
            "How the data were read",
            "is the header",
            "predictive checks",
            "Steps of a sweep",
            "Seed 1.",
            "PyMC",
        )
    )
    assert MARKUP not in page
    assert FORMULA in cells
    assert not re.search('(^|,)"?=', cells, re.MULTILINE)
    assert not (tmp_path / "out/checkpoint").exists()
    assert pmw.predictive_checks(pmw.load("out/fit.nc"))["replicated"].notnull().all()


@pytest.mark.slow
def test_an_earlier_fit_is_kept_and_can_be_reported(tmp_path):
    (tmp_path / "mine.py").write_text(
        "import pymc_multiway as pmw\nmodel = pmw.models.ame([[0, 1, 5], [2, 0, 1], [7, 3, 0]])"
    )
    assert run(f"fit mine.py {SHORT}").exit_code == 0
    assert "holds an earlier fit" in run(f"fit mine.py {SHORT}").output
    assert run("report multiway-mine -o again.html").exit_code == 0
    assert "predictive checks" in (tmp_path / "again.html").read_text()


def test_an_edited_copy_is_what_gets_fitted(tmp_path):
    assert run("new array_anova").exit_code == 0
    copy = tmp_path / "my_array_anova.py"
    source = copy.read_text()
    copy.write_text(
        source.replace("pm.Normal.dist(Y.mean(0), np.sqrt(s2))", "pm.Normal.dist(1.5, 1e-6)")
    )
    assert "exists" in run("new array_anova").output
    result = run(f"fit my_array_anova.py table.csv --response y --factor a {SHORT} -o out")
    assert result.exit_code == 0, result.output
    np.testing.assert_allclose(pmw.load("out/fit.nc")["posterior"]["mu"], 1.5, atol=1e-4)


@pytest.mark.slow
def test_an_interrupted_overwrite_is_told_how_to_resume(monkeypatch):
    def stop(trace, draw):
        if draw.draw_idx == 15:
            raise KeyboardInterrupt

    monkeypatch.setattr(pmw, "sample", partial(pmw.sample, callback=stop), raising=False)
    result = run(f"fit array_normal array.csv {SHORT} --overwrite -o out")
    assert result.exit_code == 130
    assert "without --overwrite" in " ".join(result.output.split())


@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        ("", {"thin": "auto", "tune": None, "max_seconds": None}),
        ("--tune 500 --cores 1", {"thin": "auto", "tune": 500, "cores": 1}),
        ("--draws 1000", {"thin": 4, "tune": 500}),
        ("--thin 3", {"thin": 3, "draws": 1000, "tune": 500}),
        ("--draws 2000 --thin auto", {"thin": "auto", "draws": 2000}),
        ("--draws 2000 --max-seconds 9", {"thin": "auto", "max_seconds": 9}),
    ],
)
def test_the_flags_choose_the_length_of_the_run(flags, expected, monkeypatch):
    options = {}
    monkeypatch.setattr(
        "pymc_multiway.workflow.cli._fit.run_fit", lambda *given: options.update(given[-1])
    )
    assert run(f"fit ame edges.csv {flags}").exit_code == 0
    assert {name: options.get(name) for name in expected} == expected


@pytest.mark.slow
def test_a_run_that_its_time_limit_ends_can_go_on(tmp_path):
    command = "fit array_anova table.csv --formula y~a -o out --cores 1"
    result = run(f"{command} --max-seconds 1e-9")
    assert result.exit_code == 0, result.output
    assert "Repeat the command" in " ".join(result.output.split())
    assert pmw.load("out/fit.nc")["posterior"].attrs["multiway_stopped"] == "time"
    result = run(f"{command} --max-seconds inf")
    assert "The chains have converged" in result.output
    assert not (tmp_path / "out/checkpoint").exists()


PUBLIC_MODULES = {
    "pymc_multiway.distributions",
    "pymc_multiway.models.inputs",
    "pymc_multiway.models.inputs.dims",
    "pymc_multiway.models.parts",
}


def private_imports(source):
    """What a file imports from this library that is not in the `__all__` of a public module."""
    private = []
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            private += [x.name for x in node.names if x.name.startswith("pymc_multiway.")]
        elif isinstance(node, ast.ImportFrom) and (
            node.level or node.module.startswith("pymc_multiway")
        ):
            public = import_module(node.module).__all__ if node.module in PUBLIC_MODULES else []
            private += [x.name for x in node.names if x.name not in public]
    return private


@pytest.mark.parametrize(
    "line",
    [
        "from pymc_multiway.models._priors import Priors",
        "from pymc_multiway.models.inputs import listed",
        "from .parts import Priors",
        "import pymc_multiway.models._priors",
    ],
)
def test_a_private_import_is_seen(line):
    assert private_imports(line)


@pytest.mark.parametrize("name", ZOO)
def test_a_copy_imports_public_names_only(name, tmp_path):
    assert run(f"new {name} -o copy.py").exit_code == 0
    assert not private_imports((tmp_path / "copy.py").read_text("utf-8"))


def test_one_entry_adds_a_model(monkeypatch):
    def toy(data, **keywords):
        raise ValueError(f"Built from {data} with {keywords}.")

    entry = Entry(
        name="toy",
        about="a toy",
        options=[RANK, Option("spin", float, "How fast it turns.", "Toys")],
        arguments=lambda request: (request.path, request.given("rank", "spin")),
    )
    monkeypatch.setitem(ZOO, "toy", entry)
    monkeypatch.setattr(pmw.models, "toy", toy, raising=False)
    # The options are assembled on import, so this takes a second copy of the module.
    spec = find_spec("pymc_multiway.workflow.cli._app")
    extended = module_from_spec(spec)
    spec.loader.exec_module(extended)

    def output(command):
        return CliRunner().invoke(extended.app, command.split()).output

    assert "--rank --spin" in output("list")
    assert "How fast it turns." in output("fit --help")
    assert "edges.csv with {'rank': 0, 'spin': 1.5}" in output(
        "fit toy edges.csv --spin 1.5 --rank 0"
    )
    assert "ame does not take --spin" in output("fit ame edges.csv --spin 1.5")


def test_help_imports_nothing_slow():
    code = (
        "import sys; from pymc_multiway.workflow.cli import app; "
        "app(['fit', '--help'], standalone_mode=False); "
        "sys.exit(sorted({'numpy', 'pandas', 'pymc', 'xarray'} & set(sys.modules)) or 0)"
    )
    result = subprocess.run([sys.executable, "-c", code], capture_output=True)
    assert result.returncode == 0, result.stderr


@pytest.mark.parametrize("name", ZOO)
def test_every_copy_builds_as_it_is(name):
    assert run(f"new {name} -o copy.py").exit_code == 0
    assert build_model("copy.py", None, {}, {})[0].observed_RVs


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("fit probit edges.csv", "no model 'probit'"),
        ("fit ame absent.csv", "no file 'absent.csv'"),
        ("fit ame distance.csv", "needs --family"),
        ("fit ame edges.csv --factor a", "does not take --factor"),
        ("fit array_anova table.csv --response w --factor a", "no column 'w'"),
        ("fit broken.py", "NameError (broken.py, line 1)"),
        ("fit ame edges.csv --thin often", "--thin must be auto or"),
        ("fit ame edges.csv --max-seconds 0", "--max-seconds must be positive"),
        ("fit ame edges.csv --thin 2 --max-seconds 9", "Leave out one"),
        ("report edges.csv", "not a saved fit"),
    ],
)
def test_a_failure_is_one_line(command, cause, tmp_path):
    (tmp_path / "broken.py").write_text("model = undefined")
    result = run(command)
    assert result.exit_code == 1
    assert cause in result.output
    assert result.output.count("\n") == 1


def test_the_list_has_every_builder():
    listed = {line.split()[0] for line in run("list").output.splitlines()[::2]}
    assert listed == set(pmw.models.__all__) - {"mortality_mean"}
