"""The check that a user's `Family` gives the steps the same set of Z as it gives the model."""

from collections.abc import Iterator

import numpy as np
import pytensor
import pytensor.tensor as pt

from ._family import Family, Survey
from ._interval_family import IntervalFamily
from ._table import is_built_in

_MOST_CELLS = 30


def require_true_constraint(family: Family, ties: np.ndarray, limit: np.ndarray | None) -> None:
    """Raise unless `constraint` and `ranked_axes` agree with `allows` as single cells move.

    An `IntervalFamily` has a fuller check of its own.
    """
    if isinstance(family, IntervalFamily) or is_built_in(family):
        return
    ties = ties.reshape(-1, *ties.shape[-2:])
    latent = pt.dtensor3("Z")
    survey = Survey(
        pt.as_tensor(ties) if family.ranked_axes else None,
        None if limit is None else pt.as_tensor(limit),
    )
    is_allowed = pt.all(family.allows(pt.as_tensor(ties), latent, survey))
    allows = pytensor.function([latent], is_allowed, mode="FAST_COMPILE")
    start = np.where(np.isnan(ties), 0.0, family.feasible_point(ties))
    if not allows(start):
        raise ValueError(f"`allows` of the {family.name} family refuses its own `feasible_point`.")

    lower, upper = family.constraint(ties, limit)
    for cell in _some_cells(ties):
        low = lower[cell]
        high = upper[cell]
        for value in _trial_values(low, high, start[cell]):
            moved = start.copy()
            moved[cell] = value
            is_kept = low <= value <= high and _is_in_order(family, ties, moved, cell)
            if is_kept != allows(moved):
                raise ValueError(
                    f"`allows` and `constraint` of the {family.name} family disagree at "
                    f"Z = {value:.8g}, for the tie {ties[cell]:g} with bounds {low:g} and "
                    f"{high:g}. The bounds and `ranked_axes` must hold just the allowed Z."
                )


def _some_cells(ties: np.ndarray) -> list[tuple[int, ...]]:
    """Observed cells at random, and as many of distinct values."""
    rng = np.random.default_rng(0)
    seen = rng.permutation(np.argwhere(~np.isnan(ties)))
    _, firsts = np.unique(ties[tuple(seen.T)], return_index=True)
    distinct = seen[rng.permutation(firsts)[:_MOST_CELLS]]
    return list(map(tuple, [*distinct, *seen[:_MOST_CELLS]]))


def _trial_values(lower: float, upper: float, start: float) -> Iterator[float]:
    """Values on both sides of each bound, and far out."""
    for edge in filter(np.isfinite, (lower, upper)):
        nudge = 1e-7 * (abs(edge) + 1e-3)
        yield from (edge - nudge, edge + nudge)
    reach = 1e3 * np.pi * (1 + abs(start))
    yield from (start - reach, start + reach)


def _is_in_order(
    family: Family, ties: np.ndarray, latent: np.ndarray, cell: tuple[int, ...]
) -> bool:
    """Whether the cell's Z is above those of smaller ties and below those of larger ones."""
    if not family.ranked_axes:
        return True
    group = cell[: -len(family.ranked_axes)]
    disorder = (ties[group] - ties[cell]) * (latent[group] - latent[cell]) < 0
    return not disorder.any()
