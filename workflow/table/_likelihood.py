"""The likelihood of each row of a table, with all its responses."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from ...custom_steps.kernels import modes
from ...models.inputs.dims import ROW
from ..fit import Outcome, Pointwise, expression_draws, labels_at, pooled
from ._record import CELL_MEANS, ERROR_COVARIANCE

ROWS = "row_responses"
_CELLS = "row_cells"
# A factor of a model by hand may itself be called "row".
_ROW = "observed_row"


def add_rows(record: xr.Dataset, outcome: Outcome) -> None:
    """Keep each row's responses, and the flat position of its cell."""
    responses = np.array(outcome.graph.live_reader(outcome.view.rv)({}), dtype=float)
    record[ROWS] = (_ROW, outcome.dims()[-1]), responses
    record[_CELLS] = _ROW, outcome.view.cells


def row_likelihood(record: xr.Dataset, posterior: xr.Dataset) -> Pointwise:
    responses = record[ROWS].values
    cells = record[_CELLS].values
    width = responses.shape[1]
    means = pooled(expression_draws(record, CELL_MEANS, posterior))
    covariances = pooled(expression_draws(record, ERROR_COVARIANCE, posterior))

    def at_draws(chosen: np.ndarray) -> Iterator[np.ndarray]:
        for k in chosen:
            root = modes.whitener(covariances[k])
            whitened = (responses - means[k].reshape(-1, width)[cells]) @ root.T
            constant = width * np.log(2 * np.pi) + modes.log_determinant(root)
            yield -(constant + (whitened**2).sum(1)) / 2

    table = record["count"]
    levels = labels_at(table, np.unravel_index(cells, table.shape))
    return Pointwise("row", "density", {ROW: np.arange(len(cells))} | levels, at_draws)
