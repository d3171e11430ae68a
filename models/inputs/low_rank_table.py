"""A cross-classified table for the multiway means model."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from .dims import ROW
from .least_squares import require_rank
from .low_rank_array import factor_coords
from .table import CrossClassified, prepare_table


def prepare_low_rank_table(
    frame: pd.DataFrame,
    responses: str | Sequence[str],
    factors: str | Sequence[str],
    rank: int,
    is_additive: bool,
) -> CrossClassified:
    """Check the data of `multiway_means`, and find the cell of each row.

    Parameters
    ----------
    frame
        One row for each observation. Rows with a missing value are left out.
    responses, factors
        Names of numeric and of categorical columns.
    rank
        The rank of the array toward which the means are shrunk.
    is_additive
        Whether that array is a sum of main effects instead, so that `rank` is not used.

    Returns
    -------
    CrossClassified
        The `responses` and their sample `covariance`; the `factors`; each row's levels, in `cells`;
        the `shape` of the table of means; and the model's `coords`.
    """
    table = prepare_table(frame, responses, factors)
    coords = table.coords | {ROW: np.arange(len(table.responses))}
    if not is_additive:
        require_rank(rank, table.shape, is_capped=False)
        if "V" in table.factors:
            raise ValueError(
                "`factors` has a column 'V', which names the model's loadings; rename it."
            )
        coords |= factor_coords("`factors`", table.factors, rank)
    return replace(table, coords=coords)
