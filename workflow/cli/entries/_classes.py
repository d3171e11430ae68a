"""The latent class model on the command line."""

from .._entry import Arguments, Entry, Option, Request
from ._table import TABLE_OPTIONS, TABLES, requested_table

COLUMN = Option("column", list[str], "A variable to use; by default all. Repeatable.", TABLES)
COUNTS = Option("counts", str, "A frequency table's column of counts, or none.", TABLES)
BASELINE = Option("baseline", str, "uniform or empirical.", TABLES)
GAMMA = Option("gamma", float, "Larger is sparser.", TABLES)
CLASSES = Option("classes", int, "The most latent classes.", TABLES)


def _sparse_parafac(request: Request) -> Arguments:
    from ....datasets.readers import Account, column_of_counts, find_columns

    frame = requested_table(request)
    given = request.options.get("counts")
    # The counts are found first, so that --column cannot drop them unnoticed.
    if given is None:
        account = Account()
        counts = column_of_counts(frame, account)
        account.tell()
    else:
        counts = None if given == "none" else find_columns(request.path.name, frame, [given])[0]
    if columns := request.columns("column", frame):
        frame = frame[columns if counts in (None, *columns) else [*columns, counts]]
    keywords = request.given("baseline", "gamma", "classes")
    if counts is not None or given is not None:
        keywords["counts"] = False if counts is None else counts
    return frame, keywords


ENTRIES = [
    Entry(
        name="sparse_parafac",
        about="many categorical variables",
        options=[COLUMN, COUNTS, BASELINE, GAMMA, CLASSES, *TABLE_OPTIONS],
        arguments=_sparse_parafac,
        thin=10,
    ),
]
