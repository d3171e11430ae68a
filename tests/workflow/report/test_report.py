"""The report and the command that writes one."""

import re
import subprocess
import sys
from importlib import import_module

import numpy as np
import pytest
from monte_carlo import QUIET
from networks import small_ame
from typer.testing import CliRunner

import pymc_multiway as pmw
from pymc_multiway.workflow.cli import app
from pymc_multiway.workflow.network import network_checks

LABEL = r"<b>cost</b> $\x$"


@pytest.fixture(scope="module")
def fit():
    model = small_ame(dyad={LABEL: np.tri(8)})
    return model, pmw.sample(model, 30, tune=0, chains=2, random_seed=0, keep_latent=True, **QUIET)


def test_labels_stay_text_and_a_short_run_fails(fit, tmp_path):
    page = pmw.report(fit[1], tmp_path / "fit.html", title="<i>").read_text()
    assert "&lt;b&gt;cost" in page
    assert not re.search("<[bi]>", page)
    assert "Convergence is not shown" in page


def test_a_stored_latent_matrix_is_not_reused(fit, rng):
    checks = network_checks(fit[1], random_seed=rng, model=fit[0])
    assert (checks["replicated"].std("replicate") > 0.01).all()


def test_a_failure_keeps_the_earlier_report(fit, tmp_path, monkeypatch):
    path = tmp_path / "fit.html"
    path.write_text("earlier")
    monkeypatch.setattr(
        import_module("pymc_multiway.workflow.report._report"), "_data_url", lambda figure: "\ud800"
    )
    with pytest.raises(UnicodeError):
        pmw.report(fit[1], path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["earlier"]


def command(*arguments, cwd):
    code = "from pymc_multiway.workflow.cli._app import app; app()"
    return subprocess.run(
        [sys.executable, "-c", code, *arguments], cwd=cwd, capture_output=True, text=True
    )


@pytest.mark.slow
def test_the_demo_converges_and_writes_a_self_contained_report(tmp_path):
    result = command("demo", cwd=tmp_path)
    assert result.returncode == 0, result.stderr
    assert "beta[named_before]" in result.stdout
    # The progress bar has a column for each acceptance rate, and the report reads sample_stats.
    assert (result.stdout + result.stderr).count("Accept") >= 2
    page = (tmp_path / "multiway-demo.html").read_text()
    assert "joint_rho_accept" in page
    assert "scale_accept" in page
    assert re.search("Fit: (no predictive check fails|the model passes)", page)
    for words in ["have converged", "R-hat", "tail ESS", "row spread", "cycles", "transitivity"]:
        assert words in page
    assert re.findall(r'(?:src|href)="(.{10})', page) == ["data:image"] * 6


def test_a_bad_output_path_stops_the_demo_at_once(tmp_path):
    result = CliRunner().invoke(app, ["demo", "--output", str(tmp_path / "absent" / "r.html")])
    assert result.exit_code == 2
    assert "--output" in re.sub(r"\x1b\[[0-9;]*m", "", result.output)


def test_the_command_starts_without_pymc():
    code = "import sys, pymc_multiway.workflow.cli._app; sys.exit('pymc' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
