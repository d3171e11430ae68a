"""What `multiway compare` does, and how a comparison is shown."""

from pathlib import Path
from typing import Any

import pandas as pd
import pymc as pm
from rich.console import Console
from rich.table import Table
from rich.text import Text

import pymc_multiway as pmw

from .._files import writable, write_csv
from .._types import Fit
from ..comparison import is_model_of
from ._command import COMMAND, Command
from ._folder import FIT
from ._output import show

_FORMATS = {"elpd": ".1f", "se": ".1f", "elpd_diff": ".1f", "dse": ".1f", "weight": ".2f"}


def run_comparison(
    paths: list[Path], output: Path | None, run_files: bool, options: dict[str, Any]
) -> None:
    """Compare saved fits, with `options` for `compare`."""
    files = {str(path): path / FIT if path.is_dir() else path for path in paths}
    if len(paths) < 2 or len({file.resolve() for file in files.values()}) < len(paths):
        raise ValueError("Name two or more different fits, as in: multiway compare first second")
    if output is not None and writable(output).exists():
        raise ValueError(f"{output} exists. Name another --output.")
    fits = {name: pmw.load(file) for name, file in files.items()}
    models = {}
    for name, file in files.items():
        if (model := _model_of(fits[name], file, run_files)) is not None:
            models[name] = model
    table = pmw.compare(fits, models=models, **options)
    show_comparison(table)
    best, *others = table.index
    close = [name for name in others if -table["elpd_diff"][name] <= table["dse"][name]]
    rivals = f", but within a standard error of {', '.join(close)}" if close else ""
    show(f"{best} predicts best{rivals}.")
    if output is not None:
        write_csv(table, output)


def _model_of(idata: Fit, file: Path, run_files: bool) -> pm.Model | None:
    """The model that `multiway fit` built, if it can be built again just as it was."""
    if file.name != FIT or not (file.parent / COMMAND).is_file():
        return None
    try:
        command = Command.load(file.parent)
        # A folder may come from anyone, so it must not decide that code is run.
        if command.model.endswith(".py") and not run_files:
            raise ValueError(f"It is in {command.model}, which only --run-files would run.")
        model = command.build_again()
        if not is_model_of(idata, model):
            raise ValueError("Its files have changed since the fit.")
    except (ValueError, OSError, KeyError) as error:
        show(f"Note: K-fold would need the model of {file.parent}, which is not built. {error}")
        return None
    return model


def show_comparison(table: pd.DataFrame) -> None:
    """Print the table of `compare`, with its method in words."""
    shown = Table(box=None)
    shown.add_column(table.index.name, overflow="fold")
    for column in [*_FORMATS, "high_k", "converged"]:
        shown.add_column(column, justify="right")
    for label, row in table.iterrows():
        numbers = [format(row[name], spec) for name, spec in _FORMATS.items()]
        high_k = "" if pd.isna(row["high_k"]) else f"{row['high_k']:.1%}"
        shown.add_row(Text(str(label)), *numbers, high_k, "yes" if row["converged"] else "no")
    Console(highlight=False).print(shown)
    method = table["method"].iloc[0].replace("loo", "leave-one-out (PSIS)")
    show(f"The scores are by {method} cross-validation. A larger elpd is better.")
