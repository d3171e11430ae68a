"""The report's analysis of variance, on tables whose terms are known."""

import numpy as np
import pytest
import xarray as xr

from pymc_multiway.workflow.table._term_sizes import term_sizes

SIGNS = np.array([1.0, -1.0])


def draws_of(means, factors):
    """Three equal draws of one response."""
    return xr.DataArray([means[..., None]] * 3, {"response": ["y"]}, ("draw", *factors, "response"))


def test_sizes_and_shares_with_no_row_for_an_absent_term():
    a = np.array([-2, 0, 2.0])[:, None]
    means = 10 + a + 0.5 * a * SIGNS
    table = term_sizes(draws_of(means, "ab"), np.full((3, 1, 1), 9.0)).loc["y"]
    assert list(table.index) == ["a", "a:b", "(rows within a cell)"]
    np.testing.assert_allclose(table["mean"], [np.sqrt(8 / 3), np.sqrt(2 / 3), 3])
    np.testing.assert_allclose(table["share"][:2], [0.8, 0.2])
    assert list(table["df"][:2]) == [2, 2]
    assert list(table["clear_effects"][:2]) == ["2 of 3", "4 of 6"]


def test_terms_of_four_factors_are_pooled():
    means = SIGNS + 2 * np.einsum("i,j,k,l", *[SIGNS] * 4)
    table = term_sizes(draws_of(means, "abcd"), None).loc["y"]
    assert table["mean"].to_dict() == pytest.approx({"d": 1, "(higher interactions)": 2})
