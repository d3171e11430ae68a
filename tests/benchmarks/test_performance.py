"""The performance page says what was stored, and a stored result is not lost."""

import json
import os
import subprocess
from importlib import import_module
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

SETTING = {"date": "2020-01-02", "hardware": "an abacus", "software": "none", "quick": False}


@pytest.fixture
def load(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "benchmarks")
    monkeypatch.setattr("harness.recording.findings", {})
    return import_module


@pytest.fixture
def performance(load, monkeypatch, tmp_path):
    """With a stored result for one part, and the results and the page in a temporary folder."""
    module = load("performance")
    results = tmp_path / "benchmarks" / "results"
    results.mkdir(parents=True)
    (tmp_path / "docs").mkdir()
    load("harness.recording").judge("Earlier", 61.234, at_least=50, goal=100)
    stored = SETTING | {"tables": load("harness.recording").findings}
    (results / "lazega.json").write_text(json.dumps(stored))
    monkeypatch.setattr(module, "HERE", results.parent)
    monkeypatch.setattr("os.environ", {})
    return module


def chain(load, sampler, seconds, shift=0.0, draws=2000):
    values = np.random.default_rng(seconds).standard_normal((draws, 2)) + np.array([0, shift])
    return load("harness.chains").Chain(
        sampler, pd.DataFrame(values, columns=["a", "b"]), draws, seconds
    )


def test_the_page_shows_losses_and_gaps(load, performance, monkeypatch, tmp_path):
    recording = load("harness.recording")
    recording.findings.clear()
    peers = [chain(load, "slow", 90), chain(load, "short", 2, draws=60)]
    assert not load("harness.chains").compare("job", chain(load, "ours", 4), peers, at_least=50)
    recording.leave_out("absent")
    monkeypatch.setattr(performance, "in_fresh_process", lambda *_: recording.findings)
    assert performance.main(["--only", "nodes_200"]) is None
    page = (tmp_path / "docs" / "performance.md").read_text()
    assert "1 of these 2 targets are met" in page
    assert "| Earlier | 61.2 | at least 50 (goal 100: missed) | met |" in page
    assert "over short's" in page
    assert "**missed**; short's ESS is only" in page
    assert page.count("(small)") == 1
    assert "left out: absent." in page
    assert "Not run: `nodes_500`." in page
    assert "| 2020-01-02 | an abacus | none | `lazega` |" in page


def test_a_failure_keeps_the_earlier_result(performance, monkeypatch, tmp_path):
    def fail(*_):
        raise subprocess.CalledProcessError(1, "part")

    monkeypatch.setattr(performance, "in_fresh_process", fail)
    assert "lazega" in performance.main(["--only", "lazega"])
    assert "| Earlier | 61.2 |" in (tmp_path / "docs" / "performance.md").read_text()


def test_a_quick_run_is_kept_apart(performance, monkeypatch, tmp_path):
    sizes = [
        {"model": "m", "size": "s", "sweeps": 7, "job": n, "ms": n * n, "mb": 1 + n}
        for n in (1, 10)
    ]
    monkeypatch.setattr(performance, "in_fresh_process", lambda *_: {"sizes": sizes})
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    performance.main(["--quick", "--only", "scaling"])
    (folder,) = tmp_path.glob("multiway-quick-*")
    page = (folder / "performance.md").read_text()
    assert "This is a quick run" in page
    assert "| `m` | s | 10 | 7 | 1 to 100 | 100, **more than the job** | 2 to 11 | 5.5 |" in page
    assert (folder / "scaling.png").exists()
    assert [path.name for path in tmp_path.glob("benchmarks/results/*")] == ["lazega.json"]
    assert not list(tmp_path.glob("docs/*"))


@pytest.mark.slow
def test_every_part_names_a_job_that_imports(load, monkeypatch):
    # One job lifts the thread limits as it is imported.
    monkeypatch.setattr("os.environ", dict(os.environ))
    speed = load("speed")
    for command in (speed.PARTS | speed.EXTRA_PARTS).values():
        load(f"speed.{command.split()[0]}")


def test_a_fresh_process_finds_the_jobs_and_has_not_loaded_numpy(load, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    code = "__import__('performance') and 'numpy' in __import__('sys').modules"
    assert load("harness").in_fresh_process("builtins.eval", code) is False


@pytest.mark.slow
def test_the_page_is_that_of_the_stored_results(load, tmp_path):
    speed = load("speed")
    here = load("performance").HERE
    page = tmp_path / "performance.md"
    parts = speed.PARTS | speed.EXTRA_PARTS
    load("harness").write_page(here / "results", page, parts, speed.WHOLE_JOBS)
    assert page.read_text("utf-8") == (here.parent / "docs" / page.name).read_text("utf-8")


@pytest.mark.parametrize(
    ("shift", "draws", "verdict"),
    [
        (0, 2000, "agree (2 of 2"),
        (0.3, 2000, "**1 differ** (2 of 2 compared): `b`"),
        (0.3, 8, "too short"),
    ],
)
def test_means_are_compared(load, shift, draws, verdict):
    peer = chain(load, "peer", 2, shift, draws)
    assert load("harness.chains").agreement(chain(load, "ours", 1), peer).startswith(verdict)
