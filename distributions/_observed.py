"""Observed data as graph constants in which NaN marks a missing cell."""

from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.graph.basic import Variable
from pytensor.tensor import TensorVariable


def observed_array(name: str, observed: Any) -> TensorVariable:
    """Wrap the data in a tensor, which keeps PyMC from splitting off the missing cells.

    The densities integrate those cells out themselves.
    """
    if isinstance(observed, Variable):
        return observed
    return pt.constant(np.ma.filled(np.ma.asarray(observed).astype(float), np.nan), name=name)


def observed_network(name: str, observed: Any) -> TensorVariable:
    """An `observed_array` that is square, with a missing diagonal."""
    if isinstance(observed, Variable):
        return observed
    values = observed_array(name, observed).data
    if values.ndim < 2 or values.shape[-2] != values.shape[-1]:
        raise ValueError(f"{name}: `observed` must be a square matrix, not {values.shape}.")
    return observed_array(name, np.where(np.eye(values.shape[-1], dtype=bool), np.nan, values))


def on_diagonal(matrix: TensorVariable) -> TensorVariable:
    """A boolean identity matrix that matches the last two axes."""
    nodes = pt.arange(matrix.shape[-1])
    return pt.eq(nodes[:, None], nodes)
