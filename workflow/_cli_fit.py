"""What `multiway fit` does once it has a model."""

import shutil
from pathlib import Path
from typing import Any

import pandas as pd

import pymc_multiway as pmw
from pymc_multiway import _compat
from pymc_multiway._files import write_csv
from pymc_multiway._results import results
from pymc_multiway._summary import checked_summary

FIT, REPORT = "fit.nc", "report.html"


def fit_and_write(
    model: Any, folder: Path, title: str, options: dict[str, Any]
) -> tuple[Any, pd.DataFrame]:
    """The draws are saved first, so that nothing after them can lose them."""
    checkpoint = folder / "checkpoint"
    if options["executor"] is None:
        options["checkpoint"] = checkpoint
    idata = pmw.sample(model, compute_convergence_checks=False, **options)
    pmw.save(idata, folder / FIT)
    sizes = _compat.posterior(idata).sizes
    if (sizes["chain"], sizes["draw"]) == (options["chains"], options["draws"]):
        shutil.rmtree(checkpoint, ignore_errors=True)
    idata = pmw.load(pmw.save(idata, folder / FIT, model=model))
    write_csv(table := checked_summary(idata).rename_axis("parameter"), folder / "summary.csv")
    for result in results(idata, model):
        if result.table is not None:
            write_csv(result.table(), folder / f"{result.name}.csv")
    pmw.report(idata, folder / REPORT, model=model, title=title, random_seed=0)
    return idata, table
