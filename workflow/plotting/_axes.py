"""Labels on Matplotlib axes."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axis import Axis

_MOST_TICKS = 45


def literal(label: object) -> str:
    """The label with its dollar signs escaped, or Matplotlib would read it as mathematics."""
    return str(label).replace("$", r"\$")


def label_axis(axis: Axis, labels: Sequence[Any] | np.ndarray, **style: Any) -> None:
    """Ticks at 0, 1, 2, ..., thinned so that their labels do not overlap."""
    stride = math.ceil(len(labels) / _MOST_TICKS)
    positions = range(0, len(labels), stride)
    axis.set_ticks(positions, [literal(labels[k]) for k in positions], fontsize=7, **style)
