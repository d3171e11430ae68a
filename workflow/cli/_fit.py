"""What `multiway fit` does once it has a model."""

import shutil
from pathlib import Path
from typing import Any

import pandas as pd
import pymc as pm
import typer

import pymc_multiway as pmw

from .. import _compat
from .._files import write_csv
from .._types import Fit
from ..fit import checked_summary
from ..report import results
from ._output import PREPARING, show, show_report, show_summary

_FIT = "fit.nc"
_REPORT = "report.html"


def run_fit(
    model: pm.Model, folder: Path, title: str, overwrite: bool, options: dict[str, Any]
) -> None:
    """Sample with `options`, fill the folder, and show the summary."""
    checkpoint = folder / "checkpoint"
    folder.mkdir(parents=True, exist_ok=True)
    if overwrite and (checkpoint / "run.json").is_file():
        shutil.rmtree(checkpoint)
    show(PREPARING)
    idata, table = _fit_and_write(model, folder, title, options)
    show_summary(idata, table, most=25)
    show_report(folder / _REPORT)
    if checkpoint.is_dir():
        change = " without --overwrite" if overwrite else ""
        show(f"The run was interrupted. Repeat the command{change} to finish it.")
        raise typer.Exit(130)


def _fit_and_write(
    model: pm.Model, folder: Path, title: str, options: dict[str, Any]
) -> tuple[Fit, pd.DataFrame]:
    """Sample, and write the fit, its tables and its report. Returns the fit and its summary."""
    checkpoint = folder / "checkpoint"
    if options["executor"] is None:
        options["checkpoint"] = checkpoint
    idata = pmw.sample(model, compute_convergence_checks=False, **options)
    # The draws are saved first, so that no later failure can lose them.
    pmw.save(idata, folder / _FIT)
    sizes = _compat.posterior(idata).sizes
    is_finished = sizes["chain"] == options["chains"] and sizes["draw"] == options["draws"]
    if is_finished:
        shutil.rmtree(checkpoint, ignore_errors=True)
    idata = pmw.load(pmw.save(idata, folder / _FIT, model=model))
    table = checked_summary(idata).rename_axis("parameter")
    write_csv(table, folder / "summary.csv")
    for result in results(idata, model):
        if result.table is not None:
            write_csv(result.table(), folder / f"{result.name}.csv")
    pmw.report(idata, folder / _REPORT, model=model, title=title, random_seed=0)
    return idata, table
