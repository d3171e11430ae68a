import importlib
import json
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import cloudpickle
import numpy as np
import pandas as pd
import pytest

import pymc_multiway as pmw

BENCHMARKS = Path(__file__).parents[2] / "benchmarks"


@pytest.fixture
def replicate(monkeypatch):
    monkeypatch.syspath_prepend(BENCHMARKS)
    return importlib.import_module("replicate")


@pytest.fixture
def command(replicate, tmp_path):
    """Runs the command on an empty folder, and gives its status and the page."""

    def run(*flags, executor="1"):
        page = tmp_path / "page.md"
        paths = ["--output", str(page), "--results", str(tmp_path), "--executor", executor]
        return replicate.main([*flags, *paths]), page.read_text("utf-8")

    return run


@pytest.fixture
def change(replicate, monkeypatch):
    def swap(name, **parts):
        monkeypatch.setitem(replicate.STUDIES, name, replace(replicate.STUDIES[name], **parts))

    return swap


def losses(random_seed, draws, **sizes):
    return {"MLE": float(draws), "UMREE": draws / 4, "Takemura": random_seed / 2**31}


def raising(error):
    def fail(**arguments):
        raise error

    return fail


def test_the_page_is_that_of_the_stored_results(replicate, tmp_path):
    assert replicate.main(["--render", "--output", str(tmp_path / "page.md")]) == 0
    page = (tmp_path / "page.md").read_text("utf-8")
    assert page == replicate.PAGE.read_text("utf-8")
    assert "quick run" not in page
    assert "no result" not in page
    assert all(f"Study `{name}`" in page for name in replicate.STUDIES)


def test_a_quick_run_says_so_and_keeps_the_full_result(command, change, tmp_path):
    change("risks", trial=losses)
    _, full = command("--only", "risks", "--seed", "7")
    assert "| risk of the MLE | 1,000 |" in full and "| UMREE over MLE | 0.25 |" in full
    assert "draws 1000; rotations 3; seed 7" in full and "quick run" not in full
    _, quick = command("--only", "risks", "--quick")
    assert "| risk of the MLE | 200 |" in quick and "come from a quick run" in quick
    assert command("--render")[1] == command("--render", "--paper")[1] == full
    (tmp_path / "default" / "risks.json").unlink()
    assert command("--render")[1] == quick


def test_changed_sizes_are_printed_and_not_stored(replicate, change, tmp_path, capsys):
    change("risks", trial=losses)
    paths = ["--output", str(tmp_path / "page.md"), "--results", str(tmp_path), "--executor", "1"]
    assert replicate.main(["--only", "risks", "--change", "draws=40", "shape=2x2,3x3", *paths]) == 0
    printed = capsys.readouterr().out
    assert "| shape | 2x2 | 3x3 |" in printed and "| risk of the MLE | 40 | 40 |" in printed
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(("error", "expected"), [(RuntimeError, 1), (KeyboardInterrupt, 130)])
def test_no_result_is_lost(command, change, error, expected):
    change("risks", trial=losses)
    change("variational", trial=raising(error))
    status, page = command("--only", "risks", "variational")
    assert status == expected and "| UMREE over MLE | 0.25 |" in page
    change("risks", trial=raising(error))
    assert "| UMREE over MLE | 0.25 |" in command("--only", "risks")[1]


def test_missing_data_skip_a_study_with_the_reason(command, monkeypatch, capsys):
    monkeypatch.delenv("PYMC_MULTIWAY_DATA", raising=False)
    status, page = command("--only", "manova")
    assert status == 0 and "manova: skipped" in capsys.readouterr().out
    assert "Study `manova` has no result. Could not download" in page


def test_a_damaged_result_is_named(command, tmp_path):
    (tmp_path / "default").mkdir()
    (tmp_path / "default" / "risks.json").write_text("{")
    with pytest.raises(ValueError, match="--only risks"):
        command("--render")


@pytest.mark.parametrize(
    "flags",
    [
        "--only nothing",
        "--quick --paper",
        "--executor 0",
        "--executor many",
        "--output .",
        "--change draws=5",
        "--only risks --change draws",
        "--only risks --change rows=5",
        "--only risks --change draws=5,6",
        "--only risks --change draws=5 --figure ranks.png",
    ],
)
def test_bad_flags_are_refused(replicate, flags):
    with pytest.raises(SystemExit, match="2"):
        replicate.parse(flags.split())


def test_the_executor_is_a_number_or_an_address(replicate):
    given = [[], ["--executor", "3"], ["--executor", "tcp://scheduler:8786"]]
    assert [replicate.parse(x).executor for x in given] == [None, 3, "tcp://scheduler:8786"]


def test_a_trial_travels_without_its_module(replicate, monkeypatch):
    packed = cloudpickle.dumps([study.trial for study in replicate.STUDIES.values()])
    for name in [x for x in sys.modules if x.partition(".")[0] == "studies"]:
        monkeypatch.setitem(sys.modules, name, None)
    assert len(cloudpickle.loads(packed)) == len(replicate.STUDIES)


def test_errors_by_hand(replicate):
    tables = importlib.import_module("studies.tables")
    assert tables.mean(pd.Series([1.0, 2, 3])) == "2.0 ± 0.6"
    assert tables.mean(pd.Series([1234.4])) == "1,234"
    assert tables.share(pd.Series([True] * 16)) == "1.00 ± 0.07"
    assert tables.ratio(pd.Series([1.0, 5]), pd.Series([1.0, 3])) == "1.5 ± 0.2"
    assert tables.geometric_mean(pd.Series(np.exp([-0.3, 0.3]))) == "1.0 ± 0.3"


@pytest.mark.slow
def test_a_quick_study_is_the_same_on_a_cluster(command, tmp_path):
    distributed = pytest.importorskip("distributed")
    flags = ("--quick", "--only", "main_effects")
    stored = tmp_path / "quick" / "main_effects.json"
    status, page = command(*flags)
    result = json.loads(stored.read_text())
    rows = pd.DataFrame(result["rows"], columns=result["columns"]).groupby("variables").mean()
    growth = rows.loc[200] / rows.loc[50]
    assert status == 0 and growth["sparse"] < 2 < growth["standard"]
    stored.unlink()
    with distributed.LocalCluster(n_workers=1, host="127.0.0.1", dashboard_address=None) as cluster:
        assert command(*flags, executor=cluster.scheduler_address) == (0, page)


@pytest.mark.slow
def test_the_dic_of_all_chains_is_that_of_the_library(replicate):
    hoff = importlib.import_module("studies.hoff")
    Y = pmw.datasets.simulate_multilinear(random_seed=1)["Y"]
    idata = hoff.fit_two_chains(pmw.models.multilinear(Y, 2), 50, 1, seed=1)
    expected = pmw.information_criteria(idata, loo=False)["dic"]
    assert hoff.dic_of_chains(Y, idata, [0, 1]) == pytest.approx(expected)


@pytest.mark.slow
def test_a_single_study_with_its_figure(tmp_path):
    sizes = ["replicates=1", "draws=20", "thin=1", "restarts=1"]
    flags = ["--only", "multilinear", "--change", *sizes, "--figure", "ranks.png"]
    script = [sys.executable, BENCHMARKS / "replicate.py", *flags]
    printed = subprocess.run(script, cwd=tmp_path, capture_output=True, text=True, check=True)
    assert "share chosen, true rank 4" in printed.stdout and (tmp_path / "ranks.png").is_file()
