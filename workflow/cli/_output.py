"""What the commands print. Importing this does not import PyMC."""

import logging
import os
import traceback
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import typer
from rich.console import Console
from rich.table import Table
from rich.text import Text

from ..report import rounded

if TYPE_CHECKING:
    import pandas as pd

    from ..fit import Verdict

PREPARING = "Preparing the sampler. The first run compiles it, which takes longer."


def show(*lines: str, soft_wrap: bool = False) -> None:
    Console(highlight=False, markup=False).print(*lines, sep="\n", soft_wrap=soft_wrap)


def show_summary(verdict: "Verdict", most: int | None = None) -> None:
    """Print at most `most` rows of the summary, and the verdict on all of its rows."""
    table = verdict.parameters
    Console(highlight=False).print(_rich_table(_first_of_each_variable(table, most)))
    if most is not None and len(table) > most:
        show(f"and {len(table) - most} more in summary.csv.")
    show(str(verdict))


def show_report(path: Path) -> None:
    show(f"Report: {path.resolve()}", soft_wrap=True)


def _first_of_each_variable(table: "pd.DataFrame", most: int | None) -> "pd.DataFrame":
    """At most `most` rows, shared so that one long variable does not crowd out the others."""
    variables = [str(label).partition("[")[0] for label in table.index]
    places = table.groupby(variables).cumcount().to_numpy()
    return table.iloc[sorted(places.argsort(kind="stable")[:most])]


def _rich_table(table: "pd.DataFrame") -> Table:
    shown = Table(box=None)
    # A long label takes more lines, so that no number is ever cut short.
    shown.add_column("", overflow="fold")
    for column in ("mean", "sd", "2.5%", "97.5%", "ess", "r_hat"):
        shown.add_column(column, justify="right", no_wrap=True)
    for label, row in table.iterrows():
        estimates = rounded(row[["mean", "sd", "lower", "upper"]], row["sd"])
        shown.add_row(Text(str(label)), *estimates, f"{row['ess']:.0f}", f"{row['r_hat']:.3f}")
    return shown


def quieten(level: int) -> None:
    """Show only messages from `level` up, hide PyMC's own, and open no plot window."""
    warnings.filterwarnings("ignore", "PyTensor could not link to a BLAS")
    logging.basicConfig(level=level, format="%(message)s")
    logging.getLogger("pymc").disabled = True
    logging.getLogger("pymc.sampling.mcmc").setLevel(logging.ERROR)
    os.environ["MPLBACKEND"] = "agg"


@contextmanager
def one_line_failures() -> Iterator[None]:
    """Turn any error into one line and exit code 1, unless MULTIWAY_TRACEBACK is set."""
    quieten(logging.WARNING)
    try:
        yield
    except typer.Exit:
        raise
    except Exception as error:
        if os.environ.get("MULTIWAY_TRACEBACK"):
            raise
        typer.echo(f"Error: {_cause(error)}", err=True)
        raise typer.Exit(1) from None


def _cause(error: Exception) -> str:
    message = " ".join(str(error).split())
    if message.startswith("Not enough samples"):
        return "Interrupted before the first draw. Repeat the command to go on."
    if isinstance(error, ValueError | OSError):
        return message
    # Any other error is probably a slip in the user's own file, so say where it is.
    frames = traceback.extract_tb(error.__traceback__)
    own = [frame for frame in frames if "site-packages" not in frame.filename]
    place = f" ({Path(own[-1].filename).name}, line {own[-1].lineno})" if own else ""
    return f"{type(error).__name__}{place}: {message}"
