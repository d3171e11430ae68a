"""What `multiway fit` does once it has a model."""

import shutil
from pathlib import Path
from typing import Any

import pandas as pd
import typer

import pymc_multiway as pmw

from .. import _compat
from .._files import write_csv
from ..fit import checked_summary
from ..report import results
from ._output import PREPARING, show, show_report, show_summary

_FIT = "fit.nc"
_REPORT = "report.html"


def run_fit(model: Any, folder: Path, title: str, overwrite: bool, options: dict[str, Any]) -> None:
    checkpoint = folder / "checkpoint"
    folder.mkdir(parents=True, exist_ok=True)
    if overwrite and (checkpoint / "run.json").is_file():
        shutil.rmtree(checkpoint)
    show(PREPARING)
    show_summary(*_fit_and_write(model, folder, title, options), most=25)
    show_report(folder / _REPORT)
    if checkpoint.is_dir():
        change = " without --overwrite" * overwrite
        show(f"The run was interrupted. Repeat the command{change} to finish it.")
        raise typer.Exit(130)


def _fit_and_write(
    model: Any, folder: Path, title: str, options: dict[str, Any]
) -> tuple[Any, pd.DataFrame]:
    """The draws are saved first, so that nothing after them can lose them."""
    checkpoint = folder / "checkpoint"
    if options["executor"] is None:
        options["checkpoint"] = checkpoint
    idata = pmw.sample(model, compute_convergence_checks=False, **options)
    pmw.save(idata, folder / _FIT)
    sizes = _compat.posterior(idata).sizes
    if (sizes["chain"], sizes["draw"]) == (options["chains"], options["draws"]):
        shutil.rmtree(checkpoint, ignore_errors=True)
    idata = pmw.load(pmw.save(idata, folder / _FIT, model=model))
    write_csv(table := checked_summary(idata).rename_axis("parameter"), folder / "summary.csv")
    for result in results(idata, model):
        if result.table is not None:
            write_csv(result.table(), folder / f"{result.name}.csv")
    pmw.report(idata, folder / _REPORT, model=model, title=title, random_seed=0)
    return idata, table
