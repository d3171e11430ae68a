"""The attributes of a network's nodes, as numbers that may be missing."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .covariates import as_frame
from .dims import ATTRIBUTES, FACTOR, JOINT
from .labels import Nodes, listed, numbers
from .network import PreparedNetwork


def read_attributes(attributes: Any, nodes: Nodes) -> pd.DataFrame:
    frame, is_labelled = as_frame("`attributes`", attributes)
    if frame.columns.has_duplicates or not frame.shape[1]:
        raise ValueError("`attributes` must have one or more columns, each with its own name.")
    frame = frame.iloc[
        nodes.positions("`attributes`", len(frame), frame.index if is_labelled else None)
    ]
    columns = {}
    for name, column in frame.items():
        if (
            isinstance(column.dtype, pd.CategoricalDtype)
            or pd.api.types.infer_dtype(column) == "string"
        ):
            raise ValueError(
                f"The attribute {name!r} is categorical, but attributes must be numbers. Code it "
                "with pd.get_dummies, or give it as a covariate."
            )
        columns[str(name)] = values = numbers(f"The attribute {name!r}", column)
        seen = values[~np.isnan(values)]
        if np.isinf(seen).any() or seen.size < 2 or np.ptp(seen) == 0:
            raise ValueError(
                f"The attribute {name!r} must be finite where it is not NaN, and not constant."
            )
    table = pd.DataFrame(columns, nodes.index)
    complete = ((table - table.mean()) / table.std()).dropna()
    if (
        len(complete) > table.shape[1]
        and np.linalg.matrix_rank(complete - complete.mean(), 1e-7) < table.shape[1]
    ):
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
    roles = network.roles
    factors = network.coords.get(FACTOR, ())
    unit = network.error_unit
    labels = (*(f"x_{name}" for name in X), *roles, *factors)
    x, additive, uv = np.split(np.arange(len(labels)), np.cumsum([X.shape[1], len(roles)]))
    variances = np.array([*X.var(), *[unit**2] * len(roles), *[unit] * len(factors)])
    coords = dict.fromkeys(ATTRIBUTES, tuple(X.columns)) | dict.fromkeys(JOINT, labels)
    return JointRow(x, additive, uv, variances, network.coords | coords)
