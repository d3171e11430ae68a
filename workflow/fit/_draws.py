"""Draws of all chains, whatever selection has been made from them."""

import numpy as np
import xarray as xr


def with_chain_and_draw(posterior: xr.Dataset) -> xr.Dataset:
    """The posterior with both `chain` and `draw`, even if a selection has dropped one."""
    return posterior.expand_dims([dim for dim in ("chain", "draw") if dim not in posterior.dims])


def by_chain(draws: xr.DataArray) -> xr.DataArray:
    """The draws with `chain` and `draw` first, even if a selection has dropped one."""
    draws = draws.expand_dims([dim for dim in ("chain", "draw") if dim not in draws.dims])
    return draws.transpose("chain", "draw", ...)


def pooled(draws: xr.DataArray) -> np.ndarray:
    """The values, with the draws of all chains along one leading axis."""
    values = by_chain(draws).values
    return values.reshape(-1, *values.shape[2:])


def spaced(count: int, most: int) -> np.ndarray:
    """The positions of up to `most` of the pooled draws, spread evenly."""
    return np.unique(np.linspace(0, count - 1, most).round().astype(int))


def local_name(name: object) -> str:
    """A variable's name without the prefix that a named model gives it."""
    return str(name).rpartition("::")[2]


def find_variable(posterior: xr.Dataset, name: str) -> str | None:
    """The variable with this name, or else the only one that has it within a named model."""
    if name in posterior:
        return name
    found = [str(own) for own in posterior.data_vars if str(own).endswith(f"::{name}")]
    return found[0] if len(found) == 1 else None
