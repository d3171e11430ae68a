"""The mirror-Wishart distribution (Gerard and Hoff 2015, Definition 1)."""

import numpy as np
import pytensor.tensor as pt
from pymc.distributions.dist_math import check_parameters
from pymc.distributions.shape_utils import rv_size_is_none
from pytensor.graph.basic import Variable
from pytensor.tensor import TensorVariable

from .._compat import register_transform
from ._inverse_wishart import LogCholesky
from ._wishart_parts import BartlettDistribution, BartlettRV, diagonal_of, log_normaliser


def _upper_root(matrix: TensorVariable) -> TensorVariable:
    """The upper triangular U for which U U' is the matrix."""
    return pt.linalg.cholesky(matrix[..., ::-1, ::-1])[..., ::-1, ::-1]


class MirrorWishartRV(BartlettRV):
    name = "mirror_wishart"
    _print_name = ("MirrorWishart", "\\operatorname{MirrorWishart}")

    @staticmethod
    def root(bartlett: TensorVariable, scale: TensorVariable) -> TensorVariable:
        return bartlett @ _upper_root(scale).mT


class MirrorWishart(BartlettDistribution):
    """The mirror-Wishart distribution of covariance matrices (Gerard and Hoff 2015).

    A draw is ``U V' V U'``, where V V' ~ Wishart(nu, I) and U U' = `scale`, with V lower triangular
    and U upper triangular.

    The mean of a q x q draw is ``nu U D U'``, with ``D[j, j] = (nu + q + 1 - 2 j) / nu``.

    Parameters
    ----------
    nu
        Degrees of freedom, any real number above q - 1.
    scale
        Positive definite q x q matrix.
    """

    rv_type = MirrorWishartRV
    rv_op = MirrorWishartRV.rv_op

    def support_point(
        rv: TensorVariable, size: Variable, nu: TensorVariable, scale: TensorVariable
    ) -> TensorVariable:
        point = scale * nu[..., None, None]
        return point if rv_size_is_none(size) else pt.full((*size, *scale.shape[-2:]), point)

    def logp(value: TensorVariable, nu: TensorVariable, scale: TensorVariable) -> TensorVariable:
        order = scale.type.shape[-1]
        value_root = _upper_root(value)
        scale_root = _upper_root(scale)
        bartlett = pt.linalg.solve_triangular(scale_root, value_root, lower=False)
        powers = nu[..., None] - 2 * np.arange(1, order + 1)
        density = (
            (powers * pt.log(diagonal_of(bartlett))).sum(-1)
            - pt.square(bartlett).sum((-2, -1)) / 2
            - (order + 1) * pt.log(diagonal_of(scale_root)).sum(-1)
            - log_normaliser(nu, order)
        )
        return check_parameters(
            pt.switch(pt.all(diagonal_of(value_root) > 0, axis=-1), density, -np.inf),
            nu > order - 1,
            diagonal_of(scale_root) > 0,
            msg="nu > q - 1, scale positive definite",
        )


@register_transform(MirrorWishartRV)
def _log_cholesky(op: MirrorWishartRV, rv: TensorVariable) -> LogCholesky:
    return LogCholesky(rv.type.shape[-1])
