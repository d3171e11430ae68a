"""The `multiway` command. PyMC is imported only once there is something to fit."""

import logging
import os
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from rich.console import Console
from rich.table import Table
from rich.text import Text

import pymc_multiway as pmw

if TYPE_CHECKING:
    import pandas as pd

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)

_DEMO_TITLE = "Friendships among 70 high-school boys"
_DEMO_DESCRIPTION = (
    "Who named whom as a friend in 1958, given the nominations of 1957 (data: Coleman 1964). "
    "The model is a probit with additive and rank-{rank} multiplicative effects (Fosdick 2013). "
    "named_before is 1 if the sender named the receiver in 1957, and was_named_before is 1 if the "
    "receiver named the sender."
)


def _print_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"pymc-multiway {pmw.__version__}")
        raise typer.Exit


@app.callback()
def main(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Show the version.")
    ] = False,
) -> None:
    """Bayesian models for arrays, tables and networks."""


@app.command()
def demo(
    output: Annotated[
        Path, typer.Option("--output", "-o", dir_okay=False, help="The HTML report to write.")
    ] = Path("multiway-demo.html"),
    rank: Annotated[int, typer.Option(min=0, max=35, help="Rank of the factors U V'.")] = 1,
    draws: Annotated[int, typer.Option(min=10, help="Draws to keep from each chain.")] = 1000,
    thin: Annotated[int, typer.Option(min=1, help="Sweeps for each draw.")] = 4,
    chains: Annotated[int, typer.Option(min=1, help="Chains, run side by side.")] = 2,
    seed: Annotated[int, typer.Option(min=0, help="Seed of the random numbers.")] = 1,
) -> None:
    """Fit Coleman's high-school friendship network, and write a report."""
    if not (output.parent.is_dir() and os.access(output.parent, os.W_OK)):
        raise typer.BadParameter(
            f"{output.parent} is not a writable folder.", param_hint="--output"
        )
    console = Console(highlight=False, markup=False)
    console.print(f"{_DEMO_TITLE} (Coleman 1964): 1958 given 1957.")
    console.print("Preparing the sampler. The first run compiles it, which takes longer.")
    warnings.filterwarnings("ignore", "PyTensor could not link to a BLAS")
    logging.basicConfig(level=logging.ERROR, format="%(message)s")
    logging.getLogger("pymc").disabled = True

    from pymc_multiway._verdict import problems

    waves = pmw.datasets.highschool()["friendship"]
    earlier, later = waves.sel(year=1957).values, waves.sel(year=1958)
    dyad = {"named_before": earlier, "was_named_before": earlier.T}
    model = pmw.models.ame(later, family="binary", rank=rank, dyad=dyad)
    idata = pmw.sample(
        model,
        draws,
        tune=200,
        thin=thin,
        chains=chains,
        cores=min(chains, os.cpu_count() or 1),
        random_seed=seed,
        compute_convergence_checks=False,
    )

    table = pmw.summary(idata)
    console.print(_rich_table(table))
    console.print("\n".join(problems(idata, table)) or "The chains have converged.")
    description = _DEMO_DESCRIPTION.format(rank=rank)
    pmw.report(
        idata, output, model=model, title=_DEMO_TITLE, description=description, random_seed=seed
    )
    console.print(f"Report: {output.resolve()}", soft_wrap=True)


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
