"""Labels on Matplotlib axes."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axis import Axis

from ...datasets.readers import implied_order

_MOST_LETTERS = 28
_TICK_SIZE = 7


def literal(label: object) -> str:
    """The label with its dollar signs escaped, or Matplotlib would read it as mathematics."""
    return str(label).replace("$", r"\$")


def shortened(label: object) -> str:
    """The `literal` label, without its middle if it is long. Names often differ only at an end."""
    text = str(label)
    half = _MOST_LETTERS // 2
    return literal(text if len(text) <= _MOST_LETTERS else f"{text[:half]}\u2026{text[1 - half :]}")


def label_axis(axis: Axis, labels: Sequence[Any] | np.ndarray, **style: Any) -> None:
    """Ticks at 0, 1, 2, ..., thinned so that their labels do not overlap."""
    texts = list(map(shortened, labels))
    ax = axis.axes
    is_horizontal = axis is ax.xaxis
    width, height = np.array(ax.bbox.size) * 72 / ax.figure.dpi
    # A label needs its length or its height along the axis, in typographic points.
    longest = 0.7 * _TICK_SIZE * (1 + max(map(len, texts)))
    room = 1.2 * _TICK_SIZE
    if is_horizontal and len(texts) * longest <= width:
        # Labels are turned only to make room.
        style["rotation"] = 0
    angle = style.get("rotation", 0)
    if is_horizontal:
        room = room / abs(math.sin(math.radians(angle))) if angle else longest
    if is_horizontal and 0 < angle < 90:
        style = {"ha": "right", "rotation_mode": "anchor"} | style
    stride = math.ceil(len(texts) * room / (width if is_horizontal else height))
    positions = range(0, len(texts), stride)
    axis.set_ticks(positions, texts[::stride], fontsize=_TICK_SIZE, **style)


def is_ordered(levels: Any) -> bool:
    """Whether the levels run in an order, so that a line from each to the next means something.

    Numbers and dates do if they rise or fall, and text does if it implies its order, as months
    and age groups do. An ordered categorical always does.
    """
    if getattr(levels, "ordered", False):
        return True
    index = pd.Index(np.asarray(levels))
    if index.dtype.kind in "fiumM":
        return index.is_monotonic_increasing or index.is_monotonic_decreasing
    labels = list(map(str, index))
    return implied_order(labels) in (labels, labels[::-1])
