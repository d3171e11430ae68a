"""The `multiway` command's arguments. PyMC is imported only once there is something to fit."""

import os
from pathlib import Path
from typing import Annotated, Any

import typer

import pymc_multiway as pmw

from ...machine import core_count
from ._command import Command
from ._demo import run_demo
from ._editable_copy import editable_copy
from ._folder import require_no_finished_fit
from ._inspection import inspect_file
from ._output import one_line_failures
from ._ranks import read_ranks
from ._signature import given_options, takes_options_of
from ._thinning import read_thinning
from .entries import ZOO, find_entry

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
    rank: Annotated[int, typer.Option(min=0, max=35, help="Rank of the factors U V'.")] = 6,
    draws: Annotated[int, typer.Option(min=10, help="Draws to keep from each chain.")] = 1000,
    thin: Annotated[int, typer.Option(min=1, help="Sweeps for each draw.")] = 8,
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


def _chain_options(chains: int, seed: int, cores: int | None = None) -> dict[str, Any]:
    cores = max(min(chains, cores or core_count()), 1)
    return {"chains": chains, "cores": cores, "random_seed": seed}


@app.command("list")
def list_models() -> None:
    """Show the models, with the options that each takes."""
    for name, entry in ZOO.items():
        typer.echo(f"{name:<21}{entry.about}")
        typer.echo(f"{'':<21}{' '.join(entry.flags)}")


def _sampling_option(help: str, **settings: Any) -> Any:
    return typer.Option(help=help, rich_help_panel="Sampling", **settings)


@app.command()
@takes_options_of(ZOO.values())
def fit(
    context: typer.Context,
    model: Annotated[
        str, typer.Argument(help="A name from `multiway list`, or your own .py file.")
    ],
    file: Annotated[
        Path | None, typer.Argument(help="The data. `multiway inspect` says how they are read.")
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", help="The results' folder; by default multiway-MODEL."),
    ] = None,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace an earlier fit there, finished or not.")
    ] = False,
    *,
    draws: Annotated[int, _sampling_option("To keep from each chain.")] = 1000,
    tune: Annotated[
        int,
        _sampling_option(
            "Draws to discard first: 500, or 1000 with --thin auto.", show_default=False
        ),
    ] = 500,
    thin: Annotated[
        str | None,
        _sampling_option(
            "Sweeps for each draw, or auto to go on until the chains converge. The default is "
            "auto, or 1 to 10 if you give --draws.",
            show_default=False,
            metavar="INTEGER|auto",
        ),
    ] = None,
    max_seconds: Annotated[
        float | None,
        _sampling_option("The time limit of --thin auto; by default 300.", show_default=False),
    ] = None,
    chains: Annotated[int, _sampling_option("Run side by side.")] = 2,
    cores: Annotated[
        int | None,
        _sampling_option("The most processes; by default one a chain.", min=1, show_default=False),
    ] = None,
    seed: Annotated[int, _sampling_option("Of the random numbers.", min=0)] = 1,
    scheduler: Annotated[
        str | None,
        _sampling_option(
            "A Dask scheduler's address, to run the chains there.", show_default=False
        ),
    ] = None,
    **options: Any,
) -> None:
    """Fit a model, and write the fit, its tables and a report.

    It samples until the chains converge, or for --max-seconds. Ctrl-C keeps the draws so far.
    After the time limit, Ctrl-C or a crash, the same command resumes the run, unless it has
    --overwrite. With --rank 0:4 it fits each rank, and reports the lowest that predicts within a
    standard error of the best.
    """
    given, reading = given_options(context, options)
    folder = output or Path(f"multiway-{Path(model).stem}")
    has_draws = _is_typed(context, "draws")
    with one_line_failures():
        thinning = read_thinning(thin, max_seconds, has_draws)
        given, ranks = read_ranks(given)
        if not overwrite:
            require_no_finished_fit(folder, ranks)
        command = Command(model, file, given, reading)
        built, usual_thin = command.build()

        # These import PyMC.
        from ._fit import run_fit
        from ._fit_ranks import run_ranks

        title = Path(model).stem + (f" of {file.name}" if file else "")
        sampling = {"draws": draws, "tune": tune, "thin": usual_thin} | thinning
        for name in ("draws", "tune"):
            if sampling["thin"] == "auto" and not _is_typed(context, name):
                del sampling[name]
        sampling |= _chain_options(chains, seed, cores) | {"executor": scheduler}
        if ranks is None:
            run_fit(built, command, folder, title, overwrite, sampling)
        else:
            run_ranks(built, command, ranks, folder, title, overwrite, sampling)


def _is_typed(context: typer.Context, name: str) -> bool:
    """Whether the user gave this option, even with its default value."""
    source = context.get_parameter_source(name)
    return source is not None and source.name != "DEFAULT"


@app.command("inspect")
@takes_options_of(ZOO.values())
def inspect_command(
    context: typer.Context,
    file: Annotated[Path, typer.Argument(help="Any file that `multiway fit` takes.")],
    model: Annotated[
        str | None, typer.Option(help="Read it as for this model; by default a likely one.")
    ] = None,
    **options: Any,
) -> None:
    """Say how a file is read, and fit nothing. The options are those of `multiway fit`."""
    with one_line_failures():
        given, reading = given_options(context, options)
        inspect_file(file, model, read_ranks(given)[0], reading)


@app.command()
def compare(
    fits: Annotated[
        list[Path], typer.Argument(help="Two or more saved fits, or folders of `multiway fit`.")
    ],
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="A new CSV file for the table.")
    ] = None,
    method: Annotated[
        str, typer.Option(help="loo, kfold, or auto for LOO unless it fails or is unreliable.")
    ] = "auto",
    folds: Annotated[int, typer.Option(min=2, help="Refits of each model, in K-fold.")] = 5,
    run_files: Annotated[
        bool, typer.Option("--run-files", help="Run the .py files of the folders' own models.")
    ] = False,
    draws: Annotated[int, _sampling_option("To keep from each refit.", min=1)] = 1000,
    cores: Annotated[
        int | None,
        _sampling_option("The most processes; by default one a core.", min=1, show_default=False),
    ] = None,
    seed: Annotated[int, _sampling_option("Of the folds and their chains.", min=0)] = 1,
    scheduler: Annotated[
        str | None,
        _sampling_option("A Dask scheduler's address, to refit there.", show_default=False),
    ] = None,
) -> None:
    """Rank fits of the same data by how well they predict what they have not seen."""
    with one_line_failures():
        # This imports PyMC.
        from ._comparison import run_comparison

        options = {"method": method, "folds": folds, "draws": draws, "random_seed": seed}
        run_comparison(fits, output, run_files, options | {"executor": scheduler or cores})


@app.command()
def new(
    model: Annotated[str, typer.Argument(help="A name from `multiway list`.")],
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="By default my_MODEL.py.")
    ] = None,
) -> None:
    """Write a copy of a model's file, to edit and to give to `multiway fit`."""
    with one_line_failures():
        name = find_entry(model).name
        path = output or Path(f"my_{name}.py")
        source = editable_copy(name)
        if path.exists():
            raise ValueError(f"{path} exists. Name another --output.")

        # This imports pandas, for which --help should not wait.
        from .._files import replacing

        with replacing(path) as unfinished:
            unfinished.write_text(source, encoding="utf-8")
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
        written = pmw.report(pmw.load(fit), path, title=fit.name, random_seed=0)
        typer.echo(f"Report: {written.resolve()}")
