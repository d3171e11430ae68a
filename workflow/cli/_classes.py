"""The latent class model on the command line."""

from ._entry import Arguments, Entry, Option, Request
from ._table import TABLE_OPTIONS, TABLES, requested_table

COLUMN = Option("column", list[str], "A variable to use; by default all. Repeatable.", TABLES)
BASELINE = Option("baseline", str, "uniform or empirical.", TABLES)
GAMMA = Option("gamma", float, "Larger is sparser.", TABLES)
CLASSES = Option("classes", int, "The most latent classes.", TABLES)


def _sparse_parafac(request: Request) -> Arguments:
    frame = requested_table(request)
    if "column" in request.options:
        frame = frame[request.columns("column", frame)]
    return frame, request.given("baseline", "gamma", "classes")


ENTRIES = [
    Entry(
        name="sparse_parafac",
        about="many categorical variables",
        options=[COLUMN, BASELINE, GAMMA, CLASSES, *TABLE_OPTIONS],
        arguments=_sparse_parafac,
        thin=10,
    ),
]
