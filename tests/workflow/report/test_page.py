"""The report's verdict on fit, its rounding, and the page that a saved fit gives."""

import html
import re
from dataclasses import replace
from importlib import import_module

import numpy as np
import pandas as pd
import pymc as pm
import pytest
import xarray as xr
from given_draws import fit_with
from scipy import stats

import pymc_multiway as pmw
from pymc_multiway.workflow._compat import from_groups
from pymc_multiway.workflow.cli._output import show_summary
from pymc_multiway.workflow.report import rounded
from pymc_multiway.workflow.report._fit_verdict import LEVEL, fit_verdict
from pymc_multiway.workflow.report._notation import equation
from pymc_multiway.workflow.report._tables import text_table

REPORT = import_module("pymc_multiway.workflow.report._report")
NORMAL = stats.norm.ppf((np.arange(1000) + 0.5) / 1000)


def statistics(observed, replicated):
    return xr.Dataset(
        {
            "observed": ("statistic", observed),
            "replicated": (("replicate", "statistic"), replicated),
        },
        {"statistic": [f"check {k}" for k in range(len(observed))]},
    )


def normal_checks(*observed):
    """Checks whose replicates are standard normal, each in an order of its own."""
    replicated = np.column_stack([np.roll(NORMAL, k) for k in range(len(observed))])
    return statistics(list(observed), replicated)


@pytest.fixture
def converged():
    draws = np.random.default_rng(0).normal(3, 0.2, (2, 2000))
    return from_groups({"posterior": xr.Dataset({"x": (("chain", "draw"), draws)})})


@pytest.fixture
def no_figures(monkeypatch):
    for name in ("_data_url", "predictive_figure", "trace_and_rank_figure"):
        monkeypatch.setattr(REPORT, name, lambda figure: "")


def test_the_same_statistic_fails_alone_and_is_borderline_among_ten():
    alone = fit_verdict(normal_checks(2.3))
    assert alone.checks[0].p_value == pytest.approx(2 * stats.norm.sf(2.3), abs=0.003)
    assert (len(alone.failed), len(alone.borderline)) == (1, 0)
    among_ten = fit_verdict(normal_checks(2.3, *[0] * 9))
    assert (len(among_ten.failed), len(among_ten.borderline)) == (0, 1)


def test_a_far_statistic_fails_although_ranks_cannot_show_it(rng):
    judged = fit_verdict(statistics([-9, *[0] * 19], rng.standard_normal((100, 20))))
    assert [(check.name, check.side) for check in judged.failed] == [("check 0", "below")]


@pytest.mark.slow
def test_right_models_seldom_fail(rng):
    trials = 400
    sets = rng.standard_normal((trials, 201, 8))
    failures = sum(bool(fit_verdict(statistics(x[0], x[1:])).failed) for x in sets)
    # With no allowance for their number, one of eight checks would fail a third of the time.
    assert failures < stats.binom.isf(0.001, trials, LEVEL)


def test_repeats_and_undefined_statistics_are_dropped_and_a_constant_passes():
    replicated = np.column_stack([NORMAL, NORMAL, NORMAL, np.full(1000, 0.3)])
    judged = fit_verdict(statistics([1, 1, np.nan, 0.1 + 0.2], replicated))
    assert [check.name for check in judged.checks] == ["check 0", "check 3"]
    assert not judged.failed + judged.borderline


@pytest.mark.parametrize(
    ("observed", "tone", "words"),
    [(0, "passed", "passes its 5"), (2.3, "unclear", "1 of 5"), (7, "failed", "fails 1 of 5")],
)
def test_convergence_and_fit_have_a_verdict_each(
    observed, tone, words, converged, no_figures, monkeypatch, tmp_path
):
    checks = normal_checks(observed, 0, 0, 0, 0)
    monkeypatch.setattr(REPORT, "predictive_checks", lambda *arguments, **options: checks)
    page = pmw.report(converged, tmp_path / "fit.html").read_text("utf-8")
    assert 'id="convergence" class="verdict passed"' in page
    assert f'id="fit" class="verdict {tone}"' in page
    assert words in page
    assert ("Next:" in page) == (tone != "passed")


def test_a_fit_with_no_checks_is_not_said_to_fit(converged, no_figures, tmp_path):
    page = pmw.report(converged, tmp_path / "fit.html").read_text("utf-8")
    assert "Fit: not checked" in page
    assert "holds no description" in page


@pytest.mark.parametrize(
    ("values", "spread", "texts"),
    [
        ([1.23456, -0.001], 0.21, ["1.23", "0.00"]),
        ([1234.56], 250, ["1235"]),
        ([1.23456e-9], 2e-11, ["1.235e-09"]),
        ([0.25, np.nan], 0, ["0.25", ""]),
    ],
)
def test_rounding_follows_the_spread(values, spread, texts):
    assert rounded(values, spread) == texts


def test_a_table_keeps_its_labels_and_joins_its_interval():
    index = pd.Index(["age"], name="covariate")
    table = text_table(pd.DataFrame({"mean": 0.51234, "lower": 0.1111, "upper": 0.9191}, index))
    assert table.columns == ["covariate", "mean", "95% interval"]
    assert table.rows == [["age", "0.51", "0.11 to 0.92"]]


def test_the_banner_excepts_a_parameter_that_it_does_not_judge(
    converged, no_figures, tmp_path, monkeypatch
):
    def page():
        return pmw.report(converged, tmp_path / "report.html").read_text("utf-8")

    assert "below, except those" not in page()
    judged = pmw.verdict(converged)
    without_the_slowest = replace(judged, smallest_ess=judged.smallest_ess + 1)
    monkeypatch.setattr(REPORT, "verdict", lambda *_: without_the_slowest)
    assert "below, except those" in page()


def test_an_equation_escapes_its_labels():
    assert equation("A_{<b>} < z") == "<var>A</var><sub>&lt;b&gt;</sub> &lt; <var>z</var>"


def test_the_terminal_shows_intervals(converged, capsys):
    show_summary(pmw.verdict(converged))
    header, row = capsys.readouterr().out.splitlines()[:2]
    shown = dict(zip(header.split(), row.split()[1:], strict=True))
    ends = np.quantile(converged["posterior"]["x"], [0.025, 0.975])
    assert [shown["2.5%"], shown["97.5%"]] == [f"{end:.2f}" for end in ends]


def test_a_long_variable_leaves_room_for_the_next_in_the_terminal(rng, capsys):
    draws = {name: (("chain", "draw", "entry"), rng.normal(size=(2, 100, 5))) for name in "xy"}
    show_summary(pmw.verdict(from_groups({"posterior": xr.Dataset(draws)})), most=4)
    rows = capsys.readouterr().out.splitlines()[1:5]
    assert [row.split()[0] for row in rows] == ["x[0]", "x[1]", "y[0]", "y[1]"]


@pytest.mark.slow
def test_a_saved_fit_tells_of_its_edited_model(rng, tmp_path):
    priors = {"beta": pm.Laplace.dist(0, 7)}
    dyad = {"near": rng.integers(2, size=(9, 9))}
    with pmw.models.ame(rng.integers(2, size=(9, 9)), "binary", dyad=dyad, priors=priors) as model:
        pm.Potential("<i>tilt", 2 * model["rho"])
    saved = pmw.load(pmw.save(fit_with(model), tmp_path / "fit.nc"))
    page = pmw.report(saved, tmp_path / "fit.html").read_text("utf-8")
    assert "<i>" not in page
    assert not re.search(r'(src|href)="(?!data:)', page)
    text = html.unescape(page)
    for words in [
        "Laplace(location=0, scale=7)",
        "departs from the usual form",
        "<code>2 * rho</code>",
        "model = pmw.models.ame(Y, family='binary'",
        "Then add the further variables",
        'alt="The network"',
    ]:
        assert words in text
    assert "could not be computed" not in page
    effect = text_table(pmw.average_effect(saved)).rows[0]
    assert f'<td>near</td><td class="number">{effect[1]}</td>' in page
