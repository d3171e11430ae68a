"""The inverse-Wishart distribution and its map to unconstrained space."""

import numpy as np
import pytensor.tensor as pt
from pymc.distributions.dist_math import check_parameters
from pymc.distributions.shape_utils import rv_size_is_none
from pymc.logprob.transforms import Transform
from pytensor.graph.basic import Variable
from pytensor.tensor import TensorVariable

from .._compat import register_transform
from ._wishart_parts import BartlettDistribution, BartlettRV, diagonal_of, log_normaliser


class LogCholesky(Transform):
    """A covariance as the lower triangle of its Cholesky factor L, row by row.

    The coordinates are log L[i, i] and L[i, j] / L[i, i], so a change of unit only shifts them.
    """

    name = "logcholesky"
    ndim_supp = 2

    def __init__(self, order: int) -> None:
        self.order = order
        self.rows, self.columns = np.tril_indices(order)
        self.diagonal = np.flatnonzero(self.rows == self.columns)

    def forward(self, value: TensorVariable, *inputs: Variable) -> TensorVariable:
        factor = pt.linalg.cholesky(value)
        scales = diagonal_of(factor)
        packed = (factor / scales[..., None])[..., self.rows, self.columns]
        return packed[..., self.diagonal].set(pt.log(scales))

    def backward(self, value: TensorVariable, *inputs: Variable) -> TensorVariable:
        value = pt.as_tensor_variable(value)
        positions = np.zeros((self.order, self.order), dtype=int)
        positions[self.rows, self.columns] = np.arange(self.rows.size)
        unit = value[..., positions] * np.tri(self.order, k=-1) + np.eye(self.order)
        factor = pt.exp(value[..., self.diagonal])[..., None] * unit
        # A sum of products needs no BLAS, which a pip install of PyTensor does not link to.
        return (factor[..., :, None, :] * factor[..., None, :, :]).sum(-1)

    def log_jac_det(self, value: TensorVariable, *inputs: Variable) -> TensorVariable:
        return self.order * np.log(2) + (self.order + 1) * value[..., self.diagonal].sum(-1)


class InverseWishartRV(BartlettRV):
    name = "inverse_wishart"
    _print_name = ("InverseWishart", "\\operatorname{InverseWishart}")

    @staticmethod
    def root(bartlett: TensorVariable, scale: TensorVariable) -> TensorVariable:
        return pt.linalg.solve_triangular(bartlett, pt.linalg.cholesky(scale).mT, lower=True)


class InverseWishart(BartlettDistribution):
    """Covariance matrices whose inverse is Wishart(nu, inverse of `scale`).

    For p x p matrices the density is proportional to
    ``|S|^(-(nu + p + 1) / 2) exp(-tr(scale S^-1) / 2)``, and the mean is ``scale / (nu - p - 1)``.

    Parameters
    ----------
    nu
        Degrees of freedom, any real number above p - 1.
    scale
        Positive definite p x p matrix.
    """

    rv_type = InverseWishartRV
    rv_op = InverseWishartRV.rv_op

    def support_point(
        rv: TensorVariable, size: Variable, nu: TensorVariable, scale: TensorVariable
    ) -> TensorVariable:
        # The inverse of the mean precision exists for every nu; the mean does not.
        point = scale / nu[..., None, None]
        return point if rv_size_is_none(size) else pt.full((*size, *scale.shape[-2:]), point)

    def logp(value: TensorVariable, nu: TensorVariable, scale: TensorVariable) -> TensorVariable:
        order = scale.type.shape[-1]
        value_root = pt.linalg.cholesky(value)
        scale_root = pt.linalg.cholesky(scale)
        ratio = pt.linalg.solve_triangular(value_root, scale_root, lower=True)
        density = (
            nu * pt.log(diagonal_of(scale_root)).sum(-1)
            - (nu + order + 1) * pt.log(diagonal_of(value_root)).sum(-1)
            - pt.square(ratio).sum((-2, -1)) / 2
            - log_normaliser(nu, order)
        )
        return check_parameters(
            pt.switch(pt.all(diagonal_of(value_root) > 0, axis=-1), density, -np.inf),
            nu > order - 1,
            diagonal_of(scale_root) > 0,
            msg="nu > p - 1, scale positive definite",
        )


@register_transform(InverseWishartRV)
def _log_cholesky(op: InverseWishartRV, rv: TensorVariable) -> LogCholesky:
    return LogCholesky(rv.type.shape[-1])
