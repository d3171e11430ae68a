"""The ANOVA on the command line."""

from typing import TYPE_CHECKING

import pymc_multiway as pmw

from .._entry import Arguments, Entry, Option, Request
from .._reading import LABELS, LEVELS, reader_options

if TYPE_CHECKING:
    import pandas as pd

TABLES = "Tables"
RESPONSE = Option("response", list[str], "A numeric column. Repeatable.", TABLES)
FACTOR = Option("factor", list[str], "A categorical column. Repeatable.", TABLES)
FORMULA = Option(
    "formula", str, "As in 'y ~ a * b + c', or for a network 'sender(age) + same(office)'.", TABLES
)
ORDER = Option("order", int, "The highest order of interaction.", TABLES)
AR1 = Option("ar1", list[str], "An ordered factor whose neighbours are alike.", TABLES)
PRIOR = Option("prior", str, "array or standard.", TABLES)
TABLE_OPTIONS = [LEVELS, LABELS]


def requested_table(request: Request) -> "pd.DataFrame":
    """The data file as a frame."""
    return pmw.datasets.read_table(request.path, **reader_options(request, "levels", "labels"))


def table_arguments(request: Request) -> Arguments:
    """The data file as a frame, and the columns that the options name in it."""
    frame = requested_table(request)
    keywords = {
        "responses": request.columns("response", frame),
        "factors": request.columns("factor", frame),
    }
    if "ar1" in request.options:
        keywords["ar1"] = request.columns("ar1", frame)
    if "formula" not in request.options:
        request.required("response", "a numeric column")
        request.required("factor", "a categorical column")
    return frame, keywords


def _array_anova(request: Request) -> Arguments:
    frame, keywords = table_arguments(request)
    return frame, keywords | request.given("formula", "order", "prior")


ENTRIES = [
    Entry(
        name="array_anova",
        about="ANOVA and MANOVA with many cells",
        options=[RESPONSE, FACTOR, FORMULA, ORDER, AR1, PRIOR, *TABLE_OPTIONS],
        arguments=_array_anova,
        read=requested_table,
        thin=4,
    ),
]
