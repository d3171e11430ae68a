"""The ANOVA on the command line."""

import pymc_multiway as pmw

from ._entry import Arguments, Entry, Option, Request

TABLES = "Tables"
RESPONSE = Option("response", list[str], "A numeric column. Repeatable.", TABLES)
FACTOR = Option("factor", list[str], "A categorical column. Repeatable.", TABLES)
FORMULA = Option("formula", str, "As in 'y ~ a * b + c'.", TABLES)
ORDER = Option("order", int, "The highest order of interaction.", TABLES)
AR1 = Option("ar1", list[str], "A numeric factor whose neighbours are alike.", TABLES)
PRIOR = Option("prior", str, "array or standard.", TABLES)


def table_arguments(request: Request) -> Arguments:
    """The data file as a frame, and the columns that the options name in it."""
    frame = pmw.datasets.read_table(request.path, **request.reading)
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
        options=[RESPONSE, FACTOR, FORMULA, ORDER, AR1, PRIOR],
        arguments=_array_anova,
        thin=4,
    ),
]
