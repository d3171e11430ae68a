"""The fixed random sample of fitted values that a verdict covers, and how they are labelled."""

import numpy as np
import xarray as xr

from ._draws import by_chain, pooled, with_chain_and_draw

# Scalars by their labels, each with its (chain, draw) values.
Quantities = dict[str, np.ndarray]
# The record's dimension for the cells of the sample.
CHECKED_CELL = "checked_cell"
_CELLS = 40
_HOLES = 20


def chosen_positions(is_eligible: np.ndarray, count: int = _CELLS) -> np.ndarray:
    """The flat positions of up to `count` eligible cells, which are the same in every call."""
    eligible = np.flatnonzero(is_eligible)
    rng = np.random.default_rng(0)
    return np.sort(rng.choice(eligible, min(count, eligible.size), replace=False))


def chosen_cells(is_cell: np.ndarray, is_missing: np.ndarray) -> np.ndarray:
    """Some of all the cells, and some of the missing ones, which are often the slowest."""
    return np.union1d(chosen_positions(is_cell), chosen_positions(is_cell & is_missing, _HOLES))


def cell_quantities(
    name: str, array: xr.DataArray, cells: np.ndarray, values: np.ndarray, posterior: xr.Dataset
) -> Quantities:
    """Pooled (draw, cell) values, each named by its cell's labels in the array."""
    chains = with_chain_and_draw(posterior).sizes["chain"]
    positions = np.unravel_index(cells, array.shape)
    axes = [array[dim].values[own] for dim, own in zip(array.dims, positions, strict=True)]
    labels = (", ".join(map(str, own)) for own in zip(*axes, strict=True))
    return {
        f"{name}[{label}]": own.reshape(chains, -1)
        for label, own in zip(labels, values.T, strict=True)
    }


def some_entries(name: str, draws: xr.DataArray) -> Quantities:
    """A sample of the entries of a variable."""
    draws = by_chain(draws)
    if draws.ndim == 2:
        return {name: draws.values}
    array = draws.isel(chain=0, draw=0, drop=True)
    cells = chosen_positions(np.ones(array.shape, bool))
    values = pooled(draws).reshape(-1, array.size)[:, cells]
    return cell_quantities(name, array, cells, values, draws.to_dataset(name="draws"))
