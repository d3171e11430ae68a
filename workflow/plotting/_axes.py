"""Labels on Matplotlib axes."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axis import Axis

_MOST_TICKS = 45


def literal(label: Any) -> str:
    """Matplotlib would read text between dollar signs as mathematics."""
    return str(label).replace("$", r"\$")


def label_axis(axis: Axis, labels: Sequence[Any] | np.ndarray, **style: Any) -> None:
    """Ticks at 0, 1, 2, ..., thinned so that their labels do not overlap."""
    positions = range(0, len(labels), -(-len(labels) // _MOST_TICKS))
    axis.set_ticks(positions, [literal(labels[k]) for k in positions], fontsize=7, **style)
