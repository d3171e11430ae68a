"""The attributes of a network's nodes, as numbers that may be missing."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .covariates import as_node_frame
from .dims import ATTRIBUTES, FACTOR, JOINT
from .labels import Nodes, listed, numbers
from .network import PreparedNetwork


def read_attributes(attributes: ArrayLike | Mapping, nodes: Nodes) -> pd.DataFrame:
    """Check the nodes' attributes, and put their rows in the network's order.

    Parameters
    ----------
    attributes
        A table of numbers with a row for each node. NaN is missing. Rows are aligned by label, and
        by position if there are none.
    nodes
        The network's nodes, which are ``network.ties.senders`` of a `PreparedNetwork`.

    Returns
    -------
    pd.DataFrame
        Floats, indexed by node, with a column for each attribute.
    """
    frame, is_labelled = as_node_frame("`attributes`", attributes, nodes)
    if frame.columns.has_duplicates or not frame.shape[1]:
        raise ValueError("`attributes` must have one or more columns, each with its own name.")
    labels = frame.index if is_labelled else None
    frame = frame.iloc[nodes.positions("`attributes`", len(frame), labels)]
    columns = {}
    for name, column in frame.items():
        is_text = pd.api.types.infer_dtype(column) == "string"
        if is_text or isinstance(column.dtype, pd.CategoricalDtype):
            raise ValueError(
                f"The attribute {name!r} is categorical, but attributes must be numbers. Code it "
                "with pd.get_dummies, or give it as a covariate."
            )
        values = numbers(f"The attribute {name!r}", column)
        seen = values[~np.isnan(values)]
        if np.isinf(seen).any() or seen.size < 2 or np.ptp(seen) == 0:
            raise ValueError(
                f"The attribute {name!r} must be finite where it is not NaN, and not constant."
            )
        columns[str(name)] = values
    table = pd.DataFrame(columns, nodes.index)
    complete = ((table - table.mean()) / table.std()).dropna()
    count = table.shape[1]
    if len(complete) > count and np.linalg.matrix_rank(complete - complete.mean(), 1e-7) < count:
        raise ValueError(f"The attributes {listed(table.columns)} are collinear. Drop one of them.")
    return table


@dataclass(frozen=True)
class JointRow:
    """Where a node's attributes, additive effects and factors lie in their joint covariance."""

    attributes: np.ndarray
    additive: np.ndarray
    factors: np.ndarray
    variances: np.ndarray  # the size of each entry, which scales the prior
    coords: dict[str, Any]  # of the whole model


def joint_row(X: pd.DataFrame, network: PreparedNetwork) -> JointRow:
    """Lay out the row (x[i], a[i], b[i], u[i], v[i]) whose covariance `ame_attributes` models.

    Parameters
    ----------
    X
        The attributes, from `read_attributes`.
    network
        The directed network, from `prepare_network`.

    Returns
    -------
    JointRow
        The positions in the row of the `attributes`, the `additive` effects and the `factors`; the
        `variances` that scale each entry's prior; and the `coords` of the whole model.
    """
    roles = network.roles
    factors = network.coords.get(FACTOR, ())
    unit = network.error_unit
    labels = (*(f"x_{name}" for name in X), *roles, *factors)
    ends = np.cumsum([X.shape[1], len(roles)])
    x, additive, uv = np.split(np.arange(len(labels)), ends)
    variances = np.empty(len(labels))
    variances[x] = X.var()
    variances[additive] = unit**2
    variances[uv] = unit
    coords = dict.fromkeys(ATTRIBUTES, tuple(X.columns)) | dict.fromkeys(JOINT, labels)
    return JointRow(x, additive, uv, variances, network.coords | coords)
