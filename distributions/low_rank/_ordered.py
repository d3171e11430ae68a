"""Ordered cutpoints, and symmetric ordinal relations over time (Hoff 2011, section 6)."""

from typing import Any

import numpy as np
import pytensor.tensor as pt
from pymc.distributions.dist_math import check_parameters, log_diff_normal_cdf
from pymc.distributions.distribution import Continuous, SymbolicRandomVariable
from pymc.distributions.transforms import Ordered
from pymc.pytensorf import normalize_rng_param
from pytensor.graph.basic import Variable
from pytensor.tensor import TensorLike, TensorVariable
from pytensor.tensor.random.utils import normalize_size_param

from .._compat import draw, register_transform
from .._observed import WithHoles
from .._symbolic import batch_shape

# This far beyond both the mean and the last cutpoint stands for infinity, whose gradient is NaN.
_FAR = 40


class OrderedNormalRV(SymbolicRandomVariable):
    name = "ordered_normal"
    extended_signature = "[rng],[size],(k),()->[rng],(k)"
    _print_name = ("OrderedNormal", "\\operatorname{OrderedNormal}")

    @classmethod
    def rv_op(
        cls,
        mu: TensorLike,
        sigma: TensorLike,
        *,
        size: TensorLike | None = None,
        rng: Variable | None = None,
    ) -> TensorVariable:
        mu = pt.as_tensor(mu)
        sigma = pt.as_tensor(sigma)
        rng = normalize_rng_param(rng)
        size = normalize_size_param(size)
        shape = (*batch_shape(size, [mu, sigma], [1, 0]), mu.shape[-1])
        next_rng, values = draw(pt.random.normal, mu, sigma[..., None], size=shape, rng=rng)
        inputs = [rng, size, mu, sigma]
        return cls(inputs=inputs, outputs=[next_rng, pt.sort(values)])(*inputs)


class OrderedNormal(Continuous):
    """Independent Normal(mu, sigma) values in increasing order, as a prior for cutpoints.

    Parameters
    ----------
    mu
        The mean of each value before sorting, a scalar.
    sigma
        Their standard deviation, a scalar.
    count
        The number of values.
    """

    rv_type = OrderedNormalRV
    rv_op = OrderedNormalRV.rv_op

    @classmethod
    def dist(cls, mu: TensorLike, sigma: TensorLike, count: int, **kwargs: Any) -> TensorVariable:
        mu, sigma = (pt.as_tensor(param).astype("float64") for param in (mu, sigma))
        if mu.ndim or sigma.ndim:
            raise ValueError("OrderedNormal: `mu` and `sigma` must be scalars.")
        return super().dist([pt.full((count,), mu), sigma], **kwargs)

    def support_point(
        rv: TensorVariable, size: Variable, mu: TensorVariable, sigma: TensorVariable
    ) -> TensorVariable:
        count = mu.shape[-1]
        spacing = pt.minimum(sigma[..., None], 4) / count
        return pt.full(
            (*batch_shape(size, [mu, sigma], [1, 0]), count),
            mu + spacing * (pt.arange(count) - (count - 1) / 2),
        )

    def logp(value: TensorVariable, mu: TensorVariable, sigma: TensorVariable) -> TensorVariable:
        count = value.shape[-1]
        squares = pt.square((value - mu) / sigma[..., None]).sum(-1)
        density = pt.gammaln(count + 1.0) - count * pt.log(np.sqrt(2 * np.pi) * sigma) - squares / 2
        is_ordered = pt.all(value[..., 1:] >= value[..., :-1], axis=-1)
        return check_parameters(pt.switch(is_ordered, density, -np.inf), sigma > 0, msg="sigma > 0")


@register_transform(OrderedNormalRV)
def _increasing(op: OrderedNormalRV, rv: TensorVariable) -> Ordered:
    return Ordered()


def _is_upper(relations: TensorVariable) -> TensorVariable:
    """An (n, n, 1) mask of the cells with i < j."""
    nodes = pt.arange(relations.shape[-2])
    return (nodes[:, None] < nodes)[:, :, None]


class SymmetricOrderedProbitRV(SymbolicRandomVariable):
    name = "symmetric_ordered_probit"
    extended_signature = "[rng],[size],(n,n,t),(k)->[rng],(n,n,t)"
    _print_name = ("SymmetricOrderedProbit", "\\operatorname{SymmetricOrderedProbit}")

    @classmethod
    def rv_op(
        cls,
        mu: TensorLike,
        cutpoints: TensorLike,
        *,
        size: TensorLike | None = None,
        rng: Variable | None = None,
    ) -> TensorVariable:
        mu = pt.as_tensor(mu)
        cutpoints = pt.as_tensor(cutpoints)
        rng = normalize_rng_param(rng)
        size = normalize_size_param(size)
        shape = (*batch_shape(size, [mu, cutpoints], [3, 1]), *tuple(mu.shape)[-3:])
        next_rng, latent = draw(pt.random.normal, mu, 1, size=shape, rng=rng)
        levels = (latent[..., None] > cutpoints[..., None, None, None, :]).sum(-1).astype("float64")
        upper = _is_upper(mu)
        lower = pt.switch(upper.swapaxes(0, 1), levels.swapaxes(-3, -2), np.nan)
        inputs = [rng, size, mu, cutpoints]
        return cls(inputs=inputs, outputs=[next_rng, pt.switch(upper, levels, lower)])(*inputs)


class SymmetricOrderedProbit(WithHoles):
    """Levels 0, 1, ...: ``Y[i, j, t]`` counts the cutpoints below ``mu[i, j, t] + Normal(0, 1)``.

    Only cells with i < j have a density, and Y[j, i, t] repeats them. The latent values are
    integrated out, and so are NaN or masked cells.

    Parameters
    ----------
    mu
        The n x n x T mean.
    cutpoints
        Increasing, and one fewer than the levels.
    """

    rv_type = SymmetricOrderedProbitRV
    rv_op = SymmetricOrderedProbitRV.rv_op

    @classmethod
    def dist(cls, mu: TensorLike, cutpoints: TensorLike, **kwargs: Any) -> TensorVariable:
        mu, cutpoints = (pt.as_tensor(param).astype("float64") for param in (mu, cutpoints))
        if mu.ndim < 3 or any(mu.type.broadcastable[-3:]):
            if kwargs.get("shape") is None:
                raise ValueError(
                    "SymmetricOrderedProbit: give an n x n x T `mu`, `dims` or `shape`."
                )
            mu = mu + pt.zeros(tuple(kwargs["shape"])[-3:])
        return super().dist([mu, cutpoints], **kwargs)

    def support_point(
        rv: TensorVariable, size: Variable, mu: TensorVariable, cutpoints: TensorVariable
    ) -> TensorVariable:
        return pt.zeros(rv.shape)

    def logp(
        value: TensorVariable, mu: TensorVariable, cutpoints: TensorVariable
    ) -> TensorVariable:
        is_seen = _is_upper(value) & ~pt.isnan(value)
        levels = pt.switch(is_seen, value, 0).astype("int64")
        cutpoints = cutpoints.ravel()
        last = cutpoints.size - 1
        lower = cutpoints[pt.maximum(levels - 1, 0)]
        upper = cutpoints[pt.minimum(levels, last)]
        lower, upper = (
            pt.switch(levels > 0, lower, pt.minimum(mu, upper) - _FAR),
            pt.switch(levels <= last, upper, pt.maximum(mu, lower) + _FAR),
        )
        cells = pt.switch(is_seen, log_diff_normal_cdf(mu, 1.0, upper, lower), 0)
        is_ordered = pt.all(cutpoints[1:] >= cutpoints[:-1])
        return check_parameters(cells.sum((-3, -2, -1)), is_ordered, msg="increasing cutpoints")
