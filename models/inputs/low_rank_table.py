"""A cross-classified table for the multiway means model."""

from dataclasses import replace
from typing import Any

import numpy as np

from .dims import ROW
from .least_squares import require_rank
from .low_rank_array import factor_coords
from .table import CrossClassified, prepare_table


def prepare_low_rank_table(
    frame: Any, responses: Any, factors: Any, rank: int, is_additive: bool
) -> CrossClassified:
    table = prepare_table(frame, responses, factors)
    coords = table.coords | {ROW: np.arange(len(table.responses))}
    if not is_additive:
        require_rank(rank, table.shape, is_capped=False)
        coords |= factor_coords("`factors`", table.factors, rank)
    return replace(table, coords=coords)
