"""Labels beside points, placed so that none covers another."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.collections import LineCollection
from matplotlib.patheffects import withStroke
from matplotlib.text import Annotation
from matplotlib.transforms import IdentityTransform
from numpy.typing import ArrayLike

from ._axes import shortened

_ALL_LABELLED = 70
_MOST_OF_MANY = 30
# A label tries each gap from its point, in typographic points, in each of these directions.
_GAPS = (3, 10, 18, 28)
_DIRECTIONS = np.array([(1, 1), (1, 0), (-1, 0), (0, 1), (0, -1), (-1, 1), (1, -1), (-1, -1)])
_MARKER_RADIUS = 2
_PADDING = 1


def label_points(
    ax: Axes,
    x: ArrayLike,
    y: ArrayLike,
    labels: Sequence[Any] | np.ndarray,
    *,
    priority: ArrayLike | None = None,
) -> list[Annotation]:
    """Label the points so that no two labels collide, and return the labels.

    Points of higher `priority`, by default those farther from the centre, choose their places
    first. Of more than 70 points, only the first 30 are labelled. A label with no room is hidden.
    Call it once for each axes, since the labels of two calls do not avoid each other.
    """
    points = np.column_stack([x, y]).astype(float)
    names = list(labels)
    if len(names) != len(points):
        raise ValueError(f"There are {len(names)} labels for {len(points)} points.")
    finite = np.flatnonzero(np.isfinite(points).all(1))
    if not finite.size:
        return []
    points = points[finite]
    ranking = _distances(points) if priority is None else np.asarray(priority, float)[finite]
    order = np.argsort(-ranking, kind="stable")
    if len(order) > _ALL_LABELLED:
        order = order[:_MOST_OF_MANY]
    texts = {k: _annotate(ax, points[k], names[finite[k]]) for k in sorted(order)}
    ax.add_artist(_Placer(points, [texts[k] for k in order]))
    return list(texts.values())


def _distances(points: np.ndarray) -> np.ndarray:
    """How far each point is from the middle one, as a share of the range along each axis."""
    ranges = np.ptp(points, axis=0)
    return np.hypot(*((points - np.median(points, 0)) / np.where(ranges > 0, ranges, 1)).T)


def _annotate(ax: Axes, point: np.ndarray, label: object) -> Annotation:
    return ax.annotate(
        shortened(label),
        (point[0], point[1]),
        xytext=(0, 0),
        textcoords="offset points",
        ha="center",
        va="center",
        fontsize=8,
        in_layout=False,
        path_effects=[withStroke(linewidth=2, foreground="white", alpha=0.7)],
        zorder=5,
    )


class _Placer(Artist):
    """Moves the labels at each drawing, since only then are the axes' size and limits known."""

    # It is drawn before the labels, so that they are in place when their turn comes.
    zorder = 4

    def __init__(self, points: np.ndarray, texts: list[Annotation]) -> None:
        super().__init__()
        self.set_in_layout(False)
        self._points = points
        self._texts = texts

    def draw(self, renderer: RendererBase) -> None:
        ax = self.axes
        assert ax is not None
        # A box is (left, bottom, right, top), in pixels.
        unit = float(np.asarray(renderer.points_to_pixels(1.0)))
        centres = ax.transData.transform(self._points)
        markers = np.hstack([centres - _MARKER_RADIUS * unit, centres + _MARKER_RADIUS * unit])
        taken = np.empty((0, 4))
        leaders = []
        gaps = np.repeat(_GAPS, len(_DIRECTIONS))
        directions = np.tile(_DIRECTIONS, (len(_GAPS), 1))
        reaches = directions / np.hypot(*directions.T)[:, None] * gaps[:, None] * unit
        for text in self._texts:
            anchor = ax.transData.transform(text.xy)
            text.set_visible(ax.bbox.contains(*anchor))
            if not text.get_visible():
                continue
            half = np.array(text.get_window_extent(renderer).size) / 2 + _PADDING * unit
            offsets = reaches + directions * half
            boxes = np.hstack([anchor + offsets - half, anchor + offsets + half])
            is_inside = (boxes[:, :2] >= ax.bbox.min) & (boxes[:, 2:] <= ax.bbox.max)
            is_free = is_inside.all(1) & (_overlaps(boxes, taken) == 0)
            text.set_visible(bool(is_free.any()))
            if not text.get_visible():
                continue
            # To cover a point is worse than to move two gaps farther out.
            costs = gaps + 20 * _overlaps(boxes, markers)
            best = np.argmin(np.where(is_free, costs, np.inf))
            text.xyann = tuple(offsets[best] / unit)
            taken = np.vstack([taken, boxes[best]])
            if gaps[best] > _GAPS[0]:
                leaders.append([anchor, anchor + reaches[best]])
        lines = LineCollection(leaders, colors="0.4", linewidths=0.5, transform=IdentityTransform())
        lines.set_figure(ax.figure)
        lines.draw(renderer)


def _overlaps(boxes: np.ndarray, others: np.ndarray) -> np.ndarray:
    """For each box, the number of the others that it overlaps."""
    starts_before = boxes[:, None, :2] < others[:, 2:]
    ends_after = boxes[:, None, 2:] > others[:, :2]
    return (starts_before & ends_after).all(2).sum(1)
