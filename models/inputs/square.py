"""Matrices whose rows and columns are the same nodes."""

import numpy as np
import pandas as pd

from .labels import Nodes, find, is_default, listed


def matched_columns(
    values: np.ndarray, rows: pd.Index | None, columns: pd.Index | None
) -> tuple[np.ndarray, Nodes]:
    """Y with its second axis in the order of its first, and its nodes."""
    if rows is not None and columns is not None:
        found = find(rows, columns)
        if (found >= 0).all():
            values = np.ascontiguousarray(values[:, found])
        elif isinstance(rows, pd.RangeIndex) and rows.start == 0:
            rows = None
        elif not (isinstance(columns, pd.RangeIndex) and columns.start == 0):
            raise ValueError(
                f"The row and column labels of `Y` differ: {listed(rows[found < 0])} only in rows, "
                f"{listed(columns.delete(found[found >= 0]))} only in columns. Use the same nodes."
            )
    return values, Nodes(len(values), columns if rows is None else rows)


def shared_labels(
    rows: pd.Index | None, columns: pd.Index | None
) -> tuple[pd.Index | None, pd.Index | None]:
    """A covariate's row and column labels. If only one axis has any, they serve for both."""
    if rows is None or columns is None:
        return (columns, columns) if rows is None else (rows, rows)
    if set(rows) != set(columns):
        if is_default(columns):
            return rows, rows
        if is_default(rows):
            return columns, columns
    return rows, columns


def symmetric(argument: str, values: np.ndarray, nodes: Nodes) -> np.ndarray:
    """Check symmetry in the last two axes, and fill each triangle's holes from the other."""
    filled = np.fmax(values, values.swapaxes(-1, -2))
    differs = ~np.isnan(values) & ~np.isclose(values, filled, rtol=1e-9, atol=0)
    if differs.any():
        first = np.argwhere(differs)[0][-2:]
        pair = tuple(nodes.index[np.sort(first)].tolist())
        raise ValueError(
            f"{argument} must be symmetric in an undirected network, but differs for "
            f"{differs.sum()} pairs, such as {pair}. Combine the two directions, or set one "
            "triangle to NaN."
        )
    return filled
