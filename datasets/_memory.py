"""Refusing at once an array to which no fit would have room."""

import math
from collections.abc import Sequence

from ..machine import require_room

# What a fit needs for each cell, beside the draws.
_BYTES_FOR_A_CELL = 200


def require_room_for_cells(what: str, shape: Sequence[int], cure: str) -> None:
    """Refuse an array of this shape if a fit to it would exceed the memory."""
    job = f"{what} of {' x '.join(map(str, shape))} cells"
    require_room(job, _BYTES_FOR_A_CELL * math.prod(shape), cure)
