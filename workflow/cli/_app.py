"""The `multiway` command's arguments. PyMC is imported only once there is something to fit."""

import os
from pathlib import Path
from typing import Annotated, Any

import typer

import pymc_multiway as pmw

from ._demo import run_demo
from ._editable_copy import editable_copy
from ._output import one_line_failures
from ._zoo import ZOO, zoo_name

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)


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
    sampling = {"draws": draws, "thin": thin} | _chain_options(chains, seed)
    run_demo(output, rank, sampling)


def _chain_options(chains: int, seed: int) -> dict[str, Any]:
    cores = max(min(chains, os.cpu_count() or 1), 1)
    return {"chains": chains, "cores": cores, "random_seed": seed}


@app.command("list")
def list_models() -> None:
    """Show the models, with the options that each takes."""
    for name, entry in ZOO.items():
        typer.echo(f"{name:<21}{entry.about}\n{'':<21}--{' --'.join(entry.options.split())}")


def _option(panel: str, help: str) -> Any:
    return typer.Option(help=help, rich_help_panel=panel, show_default=False)


_FILE = "Reading"
_SAMPLING = "Sampling"
_NETWORKS = "Networks"
_ARRAYS = "Arrays"
_TABLES = "Tables"
_Text = str | None
_Texts = list[str] | None
_Count = int | None


@app.command()
def fit(
    context: typer.Context,
    model: Annotated[
        str, typer.Argument(help="A name from `multiway list`, or your own .py file.")
    ],
    file: Annotated[
        Path | None, typer.Argument(help="CSV, TSV, Excel, Parquet, Stata, R, NetCDF or .npy.")
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", help="The results' folder; by default multiway-MODEL."),
    ] = None,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace an earlier fit there, finished or not.")
    ] = False,
    rank: Annotated[
        _Count, typer.Option(help="The number of latent factors.", show_default=False)
    ] = None,
    value: Annotated[_Text, _option(_FILE, "The column of the ties' or the cells' values.")] = None,
    part: Annotated[_Text, _option(_FILE, "The sheet, R object or NetCDF variable.")] = None,
    encoding: Annotated[_Text, _option(_FILE, "Of a text file that is not Unicode.")] = None,
    decimal: Annotated[
        _Text, _option(_FILE, "The decimal mark, if the file does not show it.")
    ] = None,
    family: Annotated[
        _Text,
        _option(
            _NETWORKS, "normal, binary, ordinal, row_ranked, fixed_rank, censored_binary or tobit."
        ),
    ] = None,
    structure: Annotated[_Text, _option(_NETWORKS, "directed, undirected or bipartite.")] = None,
    limit: Annotated[_Count, _option(_NETWORKS, "The most ties that a node could name.")] = None,
    layout: Annotated[
        _Text, _option(_NETWORKS, "edges or matrix, if the file does not show it.")
    ] = None,
    layer: Annotated[
        _Text, _option(_NETWORKS, "An edge list's column of times or repeats.")
    ] = None,
    nodes: Annotated[
        _Text, _option(_NETWORKS, "A node table, with the labels in its first column.")
    ] = None,
    sender: Annotated[
        _Texts, _option(_NETWORKS, "Its column as a covariate of senders. Repeatable.")
    ] = None,
    receiver: Annotated[_Texts, _option(_NETWORKS, "The same for receivers.")] = None,
    attribute: Annotated[
        _Texts, _option(_NETWORKS, "Its column to model jointly. Repeatable.")
    ] = None,
    dyad: Annotated[
        _Texts, _option(_NETWORKS, "NAME=FILE, a covariate of pairs. Repeatable.")
    ] = None,
    dim: Annotated[_Texts, _option(_ARRAYS, "A long table's column of labels. Repeatable.")] = None,
    ranks: Annotated[
        _Text, _option(_ARRAYS, "A rank or a structure for each mode, as in 2,ar1,0.")
    ] = None,
    mean: Annotated[_Text, _option(_ARRAYS, "A formula in the dimensions.")] = None,
    replicates: Annotated[
        _Text, _option(_ARRAYS, "The dimension of independent replicates.")
    ] = None,
    center: Annotated[
        bool, typer.Option("--center", help="Remove the replicates' mean.", rich_help_panel=_ARRAYS)
    ] = False,
    response: Annotated[_Texts, _option(_TABLES, "A numeric column. Repeatable.")] = None,
    factor: Annotated[_Texts, _option(_TABLES, "A categorical column. Repeatable.")] = None,
    formula: Annotated[_Text, _option(_TABLES, "As in 'y ~ a * b + c'.")] = None,
    order: Annotated[_Count, _option(_TABLES, "The highest order of interaction.")] = None,
    ar1: Annotated[_Texts, _option(_TABLES, "A numeric factor whose neighbours are alike.")] = None,
    prior: Annotated[_Text, _option(_TABLES, "array or standard.")] = None,
    column: Annotated[
        _Texts, _option(_TABLES, "A variable to use; by default all. Repeatable.")
    ] = None,
    baseline: Annotated[_Text, _option(_TABLES, "uniform or empirical.")] = None,
    gamma: Annotated[float | None, _option(_TABLES, "Larger is sparser.")] = None,
    classes: Annotated[_Count, _option(_TABLES, "The most latent classes.")] = None,
    draws: Annotated[
        int, typer.Option(help="To keep from each chain.", rich_help_panel=_SAMPLING)
    ] = 1000,
    tune: Annotated[
        int, typer.Option(help="Draws to discard first.", rich_help_panel=_SAMPLING)
    ] = 500,
    thin: Annotated[_Count, _option(_SAMPLING, "Sweeps for each draw; by default 1 to 10.")] = None,
    chains: Annotated[int, typer.Option(help="Run side by side.", rich_help_panel=_SAMPLING)] = 2,
    seed: Annotated[
        int, typer.Option(min=0, help="Of the random numbers.", rich_help_panel=_SAMPLING)
    ] = 1,
    scheduler: Annotated[
        _Text, _option(_SAMPLING, "A Dask scheduler's address, to run the chains there.")
    ] = None,
) -> None:
    """Fit a model, and write the fit, its tables and a report.

    Ctrl-C keeps the draws so far. After that or a crash, the same command resumes the run,
    unless it has --overwrite.
    """
    known = {name for entry in ZOO.values() for name in entry.options.split()}
    given = {
        name: x
        for name, x in context.params.items()
        if x is not None and x is not False and x not in ((), [])
    }
    folder = output or Path(f"multiway-{Path(model).stem}")
    with one_line_failures():
        from ._inputs import build_model

        is_unfinished = (folder / "checkpoint").is_dir()
        if (folder / "fit.nc").exists() and not overwrite and not is_unfinished:
            raise ValueError(
                f"{folder} holds an earlier fit. Name another --output, or pass --overwrite."
            )
        reading = {name: given[name] for name in given.keys() & {"part", "encoding", "decimal"}}
        built, usual_thin = build_model(
            model, file, {name: given[name] for name in given if name in known}, reading
        )

        from ._fit import run_fit

        title = Path(model).stem + (f" of {file.name}" if file else "")
        sampling = {"draws": draws, "tune": tune, "thin": usual_thin if thin is None else thin}
        sampling |= _chain_options(chains, seed)
        run_fit(built, folder, title, overwrite, sampling | {"executor": scheduler})


@app.command()
def new(
    model: Annotated[str, typer.Argument(help="A name from `multiway list`.")],
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="By default my_MODEL.py.")
    ] = None,
) -> None:
    """Write a copy of a model's file, to edit and to give to `multiway fit`."""
    with one_line_failures():
        path = output or Path(f"my_{zoo_name(model)}.py")
        source = editable_copy(zoo_name(model))
        if path.exists():
            raise ValueError(f"{path} exists. Name another --output.")
        path.write_text(source, encoding="utf-8")
        typer.echo(f"Wrote {path}. Edit it, and run: multiway fit {path}")


@app.command()
def report(
    fit: Annotated[
        Path, typer.Argument(help="A saved fit, or the folder that `multiway fit` wrote.")
    ],
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="By default the fit's name with .html.")
    ] = None,
) -> None:
    """Write the HTML report of a saved fit."""
    with one_line_failures():
        fit = fit / "fit.nc" if fit.is_dir() else fit
        path = output or fit.with_suffix(".html")
        if path.resolve() == fit.resolve():
            raise ValueError("--output must not be the fit itself.")
        typer.echo(
            f"Report: {pmw.report(pmw.load(fit), path, title=fit.name, random_seed=0).resolve()}"
        )
