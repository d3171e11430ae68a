"""A table of categories, with the checked settings of its latent classes."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .arguments import require_count, require_nonnegative
from .categorical import prepare_categories
from .dims import CLASS, STICK


@dataclass(frozen=True)
class LatentClassTable:
    codes: np.ndarray  # (rows, variables), from 0; -1 where missing
    levels: np.ndarray  # of each variable
    baseline: np.ndarray  # of each category
    gamma: float
    coords: dict[str, Any]


def prepare_latent_classes(
    frame: Any, baseline: Any, gamma: float | None, classes: int
) -> LatentClassTable:
    table = prepare_categories(frame)
    gamma = 0.2 * len(table.variables) if gamma is None else gamma
    require_nonnegative("gamma", gamma)
    require_count("classes", classes, 2)
    coords = table.coords | {CLASS: range(classes), STICK: range(classes - 1)}
    return LatentClassTable(table.codes, table.levels, table.baseline(baseline), gamma, coords)
