"""The improper right-Haar prior of the array normal (Gerard and Hoff 2015, Theorem 1)."""

from typing import Any

import numpy as np
import pytensor.tensor as pt
from pymc.distributions.continuous import PositiveContinuous
from pymc.distributions.distribution import Continuous
from pymc.distributions.shape_utils import rv_size_is_none
from pymc.logprob.transforms import Transform
from pymc.pytensorf import normalize_rng_param
from pytensor.graph.basic import Variable
from pytensor.tensor import TensorLike, TensorVariable
from pytensor.tensor.random.op import RandomVariable

from .._calls import is_inside
from .._compat import draw, register_transform
from ..covariance import LogCholesky


class UnitLogCholesky(Transform):
    """A covariance of determinant one, as its log-Cholesky coordinates without the first.

    The Jacobian is that of the entries of its Cholesky factor, on which the prior is stated.
    """

    name = "unitlogcholesky"
    ndim_supp = 2

    def __init__(self, order: int) -> None:
        self.full = LogCholesky(order)
        self.diagonal = self.full.diagonal[1:] - 1

    def forward(self, value: TensorVariable, *inputs: Variable) -> TensorVariable:
        return self.full.forward(value)[..., 1:]

    def backward(self, value: TensorVariable, *inputs: Variable) -> TensorVariable:
        first = -value[..., self.diagonal].sum(-1, keepdims=True)
        return self.full.backward(pt.concatenate([first, value], axis=-1))

    def log_jac_det(self, value: TensorVariable, *inputs: Variable) -> TensorVariable:
        return (np.arange(2, self.full.order + 1) * value[..., self.diagonal]).sum(-1)


class UnitLogDiagonal(Transform):
    """Variances with product one, as their log standard deviations without the first."""

    name = "unitlogdiagonal"
    ndim_supp = 1

    def forward(self, value: TensorVariable, *inputs: Variable) -> TensorVariable:
        return pt.log(value[..., 1:]) / 2

    def backward(self, value: TensorVariable, *inputs: Variable) -> TensorVariable:
        return pt.exp(2 * pt.concatenate([-value.sum(-1, keepdims=True), value], axis=-1))

    def log_jac_det(self, value: TensorVariable, *inputs: Variable) -> TensorVariable:
        return value.sum(-1)


class _ImproperRV(RandomVariable):
    dtype = "float64"

    @classmethod
    def rng_fn(cls, rng: np.random.Generator, *arguments: Any) -> Any:
        if is_inside("get_plates"):
            # pm.model_to_graphviz draws the variables only to learn their shapes.
            *params, size = arguments
            identity = params[0] if params else 1.0
            return np.multiply.outer(np.ones(size or ()), np.squeeze(identity))
        raise NotImplementedError("The right-Haar prior is improper, so it has no random draws.")


class RightHaarRV(_ImproperRV):
    name = "right_haar"
    _print_name = ("RightHaar", "\\operatorname{RightHaar}")


class RightHaarScaleRV(_ImproperRV):
    name = "right_haar_scale"
    signature = "->()"
    _print_name = ("RightHaarScale", "\\operatorname{RightHaarScale}")


class RightHaar(Continuous):
    """The right-Haar measure on covariances of determinant one.

    With Psi the lower Cholesky factor, the density is the product of ``Psi[i, i]^(i - 2)`` over
    i = 2, ..., p, on every entry of Psi but the first. It is improper.

    Parameters
    ----------
    order
        The number of rows, p.
    diagonal
        Whether the variable is a vector of variances. Its density is flat in their logarithms.
    """

    rv_type = RightHaarRV

    @classmethod
    def rv_op(
        cls,
        identity: TensorVariable,
        *,
        size: TensorLike | None = None,
        rng: Variable | None = None,
    ) -> TensorVariable:
        core = "(p,p)" if identity.ndim == 2 else "(p)"
        op = RightHaarRV(signature=f"{core}->{core}")
        return draw(op, identity, size=size, rng=normalize_rng_param(rng))[1]

    @classmethod
    def dist(cls, order: int, diagonal: bool = False, **kwargs: Any) -> TensorVariable:
        if order < 2:
            raise ValueError(f"RightHaar: `order` must be at least 2, not {order}.")
        return super().dist([pt.constant(np.ones(order) if diagonal else np.eye(order))], **kwargs)

    def support_point(
        rv: TensorVariable, size: Variable, identity: TensorVariable
    ) -> TensorVariable:
        if rv_size_is_none(size):
            return identity
        core_shape = identity.shape[-rv.owner.op.ndim_supp :]
        return pt.full((*size, *core_shape), identity)

    def logp(value: TensorVariable, identity: TensorVariable) -> TensorVariable:
        if identity.ndim == 1:
            logs = pt.log(value) / 2
            powers = np.array([-1])
        else:
            logs = pt.log(pt.diagonal(pt.linalg.cholesky(value), axis1=-2, axis2=-1))
            powers = np.arange(identity.type.shape[-1] - 1)
        has_unit_determinant = pt.abs(logs.sum(-1)) < 1e-4
        return pt.switch(has_unit_determinant, (powers * logs[..., 1:]).sum(-1), -np.inf)


class RightHaarScale(PositiveContinuous):
    """The improper density 1 / sigma2 of a variance, which is 1 / sigma for its square root."""

    rv_op = RightHaarScaleRV()

    @classmethod
    def dist(cls, **kwargs: Any) -> TensorVariable:
        return super().dist([], **kwargs)

    def support_point(rv: TensorVariable, size: Variable) -> TensorVariable:
        return pt.ones(() if rv_size_is_none(size) else size)

    def logp(value: TensorVariable) -> TensorVariable:
        return pt.switch(value > 0, -pt.log(value), -np.inf)


@register_transform(RightHaarRV)
def _unit_determinant(op: RightHaarRV, rv: TensorVariable) -> Transform:
    order = op.dist_params(rv.owner)[0].type.shape[-1]
    return UnitLogCholesky(order) if op.ndim_supp == 2 else UnitLogDiagonal()
