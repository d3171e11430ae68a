"""Labels on Matplotlib axes."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axis import Axis

from ...datasets.readers import implied_order

_MOST_TICKS = 45


def literal(label: object) -> str:
    """The label with its dollar signs escaped, or Matplotlib would read it as mathematics."""
    return str(label).replace("$", r"\$")


def label_axis(axis: Axis, labels: Sequence[Any] | np.ndarray, **style: Any) -> None:
    """Ticks at 0, 1, 2, ..., thinned so that their labels do not overlap."""
    stride = math.ceil(len(labels) / _MOST_TICKS)
    positions = range(0, len(labels), stride)
    axis.set_ticks(positions, [literal(labels[k]) for k in positions], fontsize=7, **style)


def is_ordered(levels: Any) -> bool:
    """Whether the levels run in an order, so that a line from each to the next means something.

    Numbers and dates do if they rise or fall, and text does if it implies its order, as months
    and age groups do. An ordered categorical always does.
    """
    index = pd.Index(levels if hasattr(levels, "categories") else np.asarray(levels))
    if getattr(levels, "ordered", False):
        return True
    if index.dtype.kind in "fiumM":
        return index.is_monotonic_increasing or index.is_monotonic_decreasing
    labels = list(map(str, index))
    return implied_order(labels) in (labels, labels[::-1])
