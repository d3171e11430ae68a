"""`multiway compare`, and `multiway fit` with several ranks."""

from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from given_draws import fit_with
from typer.testing import CliRunner

import pymc_multiway as pmw
from pymc_multiway.workflow.cli._app import app
from pymc_multiway.workflow.cli._command import Command
from pymc_multiway.workflow.cli._ranks import read_ranks

SHORT = "--draws 100 --tune 50 --thin 1 --chains 1"


def run(command):
    result = CliRunner().invoke(app, command.split())
    return result.exit_code, " ".join(result.output.split())


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch, rng):
    monkeypatch.chdir(tmp_path)
    names = [f"n{k}" for k in range(12)]
    u, v = rng.standard_normal((2, 12))
    Y = 3 * np.outer(u, v) + rng.standard_normal((12, 12))
    pd.DataFrame(Y, names, names).to_csv("ties.csv")


@pytest.mark.parametrize(
    ("text", "lowest", "ranks"),
    [("2", 2, None), ("2:2", 2, None), ("0:3", 0, [0, 1, 2, 3]), ("4,0:1,4", 0, [0, 1, 4])],
)
def test_the_ways_to_give_ranks(text, lowest, ranks):
    assert read_ranks({"rank": text}) == ({"rank": lowest}, ranks)


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("fit ame ties.csv --rank 4:0", "a rising range"),
        ("fit ame ties.csv --rank two", "not 'two'"),
        ("fit ame ties.csv --rank 0:1000", "over 100 fits"),
        ("fit ame ties.csv --family normal --rank 0,9", "`rank` 9 is too high"),
        ("compare ties.csv ./ties.csv", "two or more different fits"),
        ("compare a b", "no file 'a'"),
        ("compare a b -o ties.csv", "ties.csv exists"),
    ],
)
def test_a_failure_comes_before_any_fit(command, cause):
    code, output = run(command)
    assert code == 1
    assert cause in output
    assert not Path("multiway-ame").exists()


def test_a_folder_does_not_run_a_file_unasked():
    Path("own.py").write_text("open('ran', 'w').close()")
    idata = fit_with(pmw.models.ame(pd.read_csv("ties.csv", index_col=0)), 4)
    for folder in map(Path, "ab"):
        folder.mkdir()
        pmw.save(idata, folder / "fit.nc")
        Command("own.py", None, {}, {}).save(folder)
    code, output = run("compare a b")
    assert (code, Path("ran").exists()) == (0, False)
    assert "only --run-files would run" in output
    run("compare a b --run-files")
    assert Path("ran").exists()


@pytest.mark.slow
def test_ranks_are_fitted_compared_and_kept(monkeypatch):
    command = f"fit ame ties.csv --family normal --rank 0:1 -o out {SHORT}"
    with monkeypatch.context() as patch:
        patch.setattr(pmw, "compare", lambda *_, **__: 1 / 0)
        assert "ZeroDivisionError" in run(command)[1]

    # The fits outlast that failure, and only the same model may go on from them.
    assert "another model or of other data" in run(command.replace("normal", "ordinal"))[1]
    monkeypatch.setattr(pmw, "compare", partial(pmw.compare, folds=2))
    monkeypatch.setattr(pmw, "report", lambda _, path, title, **__: path.write_text(title))
    code, output = run(command)
    assert code == 0, output
    assert "Rank 0 has been fitted already" in output
    assert "Rank 1 is the lowest" in output
    assert pd.read_csv("out/comparison.csv")["chosen"].tolist() == [False, True]
    assert "UV" in pmw.load("out/fit.nc")["posterior"]
    assert Path("out/report.html").read_text() == "ame of ties.csv, rank 1"
    assert "holds an earlier fit" in run(command)[1]

    monkeypatch.chdir("out")
    code, output = run("compare rank-0 . --method kfold --folds 2 --draws 50 --cores 1 -o own.csv")
    assert code == 0, output
    assert pd.read_csv("own.csv")[["model", "method"]].values.tolist() == [
        [".", "2-fold"],
        ["rank-0", "2-fold"],
    ]
    Path("../ties.csv").write_text(Path("../ties.csv").read_text().replace("1.", "2."))
    code, output = run("compare rank-0 rank-1 --method kfold")
    assert code == 1
    assert "have changed since the fit" in output
