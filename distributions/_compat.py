"""What differs between PyTensor 2 (PyMC 5) and PyTensor 3 (PyMC 6) for distributions."""

from collections.abc import Callable
from typing import Any

import pytensor
from pytensor.graph.basic import Variable
from pytensor.tensor import TensorLike, TensorVariable

_PYTENSOR_3 = int(pytensor.__version__.split(".")[0]) >= 3


def draw(
    op: Callable[..., Any], *params: TensorLike, size: TensorLike | None, rng: Variable
) -> tuple[Variable, TensorVariable]:
    """Return the advanced generator and a symbolic draw from the random op."""
    if _PYTENSOR_3:
        return op(*params, size=size, rng=rng, return_next_rng=True)
    next_rng, values = op(*params, size=size, rng=rng).owner.outputs
    return next_rng, values
