"""The attributes of a network's nodes, as numbers that may be missing."""

from typing import Any

import numpy as np
import pandas as pd

from pymc_multiway.models.inputs.covariates import as_frame
from pymc_multiway.models.inputs.labels import Nodes, listed, numbers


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
