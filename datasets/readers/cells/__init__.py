"""Cells as people write them: headers, numbers, labels, missing values and orders of levels."""

from ._filling import REPEATS, combined, ordered_levels, positions
from ._grid import Grid
from ._header import IS_FREQUENCIES, as_sheet
from ._order import given_order, implied_order, natural_order, require_known_levels
from ._sheet import VALUE_CODES, Sheet, find_columns, hide_codes, node_labels
from ._spelling import (
    are_country_codes,
    as_number,
    case_twins,
    is_missing,
    is_number,
    is_value,
    tidy,
    whole_numbers_alike,
)
from ._suspects import (
    doubt_codes,
    doubt_twins,
    likely_codes,
    says_total,
    without_total_column,
    without_totals,
)
from ._types import typed_columns

__all__ = [
    "IS_FREQUENCIES",
    "REPEATS",
    "VALUE_CODES",
    "Grid",
    "Sheet",
    "are_country_codes",
    "as_number",
    "as_sheet",
    "case_twins",
    "combined",
    "doubt_codes",
    "doubt_twins",
    "find_columns",
    "given_order",
    "hide_codes",
    "implied_order",
    "is_missing",
    "is_number",
    "is_value",
    "likely_codes",
    "natural_order",
    "node_labels",
    "ordered_levels",
    "positions",
    "require_known_levels",
    "says_total",
    "tidy",
    "typed_columns",
    "whole_numbers_alike",
    "without_total_column",
    "without_totals",
]
