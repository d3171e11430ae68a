"""A table of frequencies is the table of its subjects."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import pymc_multiway as pmw
from pymc_multiway.models.inputs import prepare_latent_classes
from pymc_multiway.workflow.cli._app import app
from pymc_multiway.workflow.cli._inputs import build_model

CELLS = pd.DataFrame(
    product(["no", "yes"], ["no", "yes"], "fm"), columns=["smokes", "coughs", "sex"]
)
COUNTS = [45, 46, 5, 0, 5, 4, 45, 47]
SUBJECTS = CELLS.loc[CELLS.index.repeat(COUNTS)].reset_index(drop=True)


def prepared(frame, counts=None):
    return prepare_latent_classes(frame, "empirical", None, 2, counts)


@pytest.mark.parametrize(
    ("name", "counts"), [("Freq", None), ("count", None), ("n", None), ("people", "people")]
)
def test_the_same_as_a_row_for_each_subject(name, counts):
    table = prepared(CELLS.assign(**{name: COUNTS}), counts)
    expanded = prepared(SUBJECTS)
    np.testing.assert_array_equal(table.codes, expanded.codes)
    np.testing.assert_array_equal(table.baseline, expanded.baseline)
    np.testing.assert_equal(table.coords, expanded.coords)
    assert "197 subjects" in table.account.lines[-1]


@pytest.mark.parametrize(
    "frame",
    [
        CELLS.assign(people=COUNTS),
        CELLS.assign(Freq=COUNTS).drop(columns="sex").assign(Freq=range(8)),
        CELLS.assign(Freq=[*COUNTS[1:], np.nan]),
    ],
    ids=["an unusual name", "a variable dropped", "a slip"],
)
def test_likely_counts_are_asked_about(frame):
    with pytest.raises(ValueError, match=f"`counts='{frame.columns[-1]}'`"):
        prepared(frame)
    assert len(prepared(frame, False).codes) == 8


@pytest.mark.parametrize("name", ["n", "count", "frequency"])
@pytest.mark.parametrize("variables", [3, 20])
def test_an_answer_named_like_counts_is_no_error(name, variables):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.integers(0, 3, (100, variables))).add_prefix("q")
    table = prepared(frame.assign(**{name: rng.integers(0, 8, 100)}))
    assert table.codes.shape == (100, variables + 1)


def test_counts_of_a_sparse_table_are_found():
    subjects = pd.DataFrame(np.random.default_rng(0).integers(0, 3, (200, 6))).add_prefix("q")
    assert prepared(subjects.value_counts().reset_index()).codes.shape == (200, 6)


def test_an_answer_called_frequency_stays_a_variable():
    table = prepared(SUBJECTS.assign(frequency=np.arange(197) % 3))
    assert table.codes.shape == (197, 4)
    assert "`counts='frequency'`" in table.account.lines[0]


@pytest.mark.parametrize(
    ("counts", "message"),
    [([0.5] * 8, "whole numbers from 0"), ([-1] * 8, "from 0"), ([10**12] * 8, "GB of memory")],
)
def test_bad_counts(counts, message):
    with pytest.raises(ValueError, match=message):
        pmw.models.sparse_parafac(CELLS.assign(w=counts), counts="w")


def test_the_command_line_keeps_the_counts_of_chosen_columns(tmp_path):
    CELLS.assign(Freq=COUNTS).to_csv(path := tmp_path / "table.csv")
    for options in ({}, {"counts": "freq"}):
        model, _ = build_model("sparse_parafac", path, {"column": ["smokes", "sex"], **options}, {})
        assert len(model.coords["row"]) == 197
        assert model.coords["column"] == ("smokes", "sex")
    CELLS.assign(people=COUNTS).to_csv(path)
    result = CliRunner().invoke(app, ["inspect", str(path), "--model", "sparse_parafac"])
    assert "--counts people if so, or --counts none" in result.output
