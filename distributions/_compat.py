"""For distributions: PyMC's private names, and what differs between PyTensor 2 and 3."""

from collections.abc import Callable
from typing import Any

import pytensor
from pymc.distributions.distribution import _support_point
from pymc.distributions.transforms import _default_transform
from pymc.logprob.abstract import _logprob
from pytensor.graph.basic import Variable
from pytensor.tensor import TensorLike, TensorVariable

_PYTENSOR_3 = int(pytensor.__version__.split(".")[0]) >= 3

# Each takes the class of a random op, and decorates the function that PyMC then calls for it.
register_logp = _logprob.register
register_support_point = _support_point.register
register_transform = _default_transform.register
# From a random op and its variable, the transform that PyMC gives it.
default_transform = _default_transform


def draw(
    op: Callable[..., Any], *params: TensorLike, size: TensorLike | None, rng: Variable
) -> tuple[Variable, TensorVariable]:
    """Return the advanced generator and a symbolic draw from the random op."""
    if _PYTENSOR_3:
        return op(*params, size=size, rng=rng, return_next_rng=True)
    next_rng, values = op(*params, size=size, rng=rng).owner.outputs
    return next_rng, values
