"""Equal-tailed intervals of draws."""

import numpy as np
import pandas as pd
import xarray as xr

from ...models.inputs import require_probability

_BLOCK = 2_000_000


def tails(prob: float) -> list[float]:
    """The quantiles at the ends of the interval."""
    return [(1 - prob) / 2, (1 + prob) / 2]


def intervals(draws: xr.DataArray, prob: float) -> pd.DataFrame:
    """A row for each entry of (draw, ...) values. One draw has no spread and no interval."""
    require_probability("prob", prob)
    values = draws.values.reshape(len(draws), -1)
    blocks = []
    # Quantiles copy their input, so a few columns at a time bounds the memory.
    block_count = min(1 + values.size // _BLOCK, values.shape[1])
    for block in np.array_split(values, block_count, axis=1):
        spread = block.std(0, ddof=1) if len(block) > 1 else np.full(block.shape[1], np.nan)
        # Adding 0 * spread makes the ends NaN wherever the spread is.
        ends = np.quantile(block, tails(prob), axis=0) + 0 * spread
        blocks.append(np.vstack([block.mean(0), spread, ends]))
    index = draws.isel(draw=0, drop=True).to_series().index
    return pd.DataFrame(np.hstack(blocks).T, index, ["mean", "sd", "lower", "upper"])
