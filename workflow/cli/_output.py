"""What the commands print. Importing this does not import PyMC."""

import logging
import os
import traceback
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer
from rich.console import Console
from rich.table import Table
from rich.text import Text

if TYPE_CHECKING:
    import pandas as pd

PREPARING = "Preparing the sampler. The first run compiles it, which takes longer."


def show(*lines: str, soft_wrap: bool = False) -> None:
    Console(highlight=False, markup=False).print(*lines, sep="\n", soft_wrap=soft_wrap)


def show_summary(idata: Any, table: "pd.DataFrame", most: int | None = None) -> None:
    """Its first rows, and the verdict on all of them."""
    from ..fit import problems

    Console(highlight=False).print(_rich_table(table[:most]))
    if most is not None and len(table) > most:
        show(f"and {len(table) - most} more in summary.csv.")
    show(*problems(idata, table) or ["The chains have converged."])


def show_report(path: Path) -> None:
    show(f"Report: {path.resolve()}", soft_wrap=True)


def _rich_table(table: "pd.DataFrame") -> Table:
    formats = {"mean": ".3f", "sd": ".3f", "ess_bulk": ".0f", "ess_tail": ".0f", "r_hat": ".3f"}
    shown = Table("", box=None)
    for column in formats:
        shown.add_column(column, justify="right")
    for label, row in table.iterrows():
        shown.add_row(
            Text(str(label)), *(format(row[name], spec) for name, spec in formats.items())
        )
    return shown


def quieten(level: int) -> None:
    warnings.filterwarnings("ignore", "PyTensor could not link to a BLAS")
    logging.basicConfig(level=level, format="%(message)s")
    logging.getLogger("pymc").disabled = True
    logging.getLogger("pymc.sampling.mcmc").setLevel(logging.ERROR)
    os.environ["MPLBACKEND"] = "agg"


@contextmanager
def one_line_failures() -> Iterator[None]:
    quieten(logging.WARNING)
    try:
        yield
    except typer.Exit:
        raise
    except Exception as error:
        if os.environ.get("MULTIWAY_TRACEBACK"):
            raise
        cause = " ".join(str(error).split())
        if cause.startswith("Not enough samples"):
            cause = "Interrupted before the first draw. Repeat the command to go on."
        elif not isinstance(error, ValueError | OSError):
            frames = [
                x
                for x in traceback.extract_tb(error.__traceback__)
                if "site-packages" not in x.filename
            ]
            place = (
                f" ({Path(frames[-1].filename).name}, line {frames[-1].lineno})" if frames else ""
            )
            cause = f"{type(error).__name__}{place}: {cause}"
        typer.echo(f"Error: {cause}", err=True)
        raise typer.Exit(1) from None
