"""Shape bookkeeping shared by the matrix-valued distributions."""

from collections.abc import Sequence

from pymc.distributions.shape_utils import implicit_size_from_params, rv_size_is_none
from pytensor.tensor import TensorVariable


def batch_shape(
    size: TensorVariable | None, params: Sequence[TensorVariable], core_ndims: Sequence[int]
) -> tuple[TensorVariable, ...]:
    """The shape in front of the matrix: `size` if given, else that of the parameters."""
    if size is not None and not rv_size_is_none(size):
        return tuple(size)
    if all(param.ndim == ndim for param, ndim in zip(params, core_ndims, strict=True)):
        return ()
    return tuple(implicit_size_from_params(*params, ndims_params=core_ndims))
