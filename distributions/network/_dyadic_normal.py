"""Normal relations that are correlated within each pair of nodes (Fosdick 2013, 4.3 and 4.8)."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pymc.distributions.dist_math import check_parameters
from pymc.distributions.distribution import Continuous, SymbolicRandomVariable
from pymc.pytensorf import normalize_rng_param
from pytensor.graph.basic import Variable
from pytensor.tensor import TensorLike, TensorVariable
from pytensor.tensor.random.utils import normalize_size_param

from .._compat import draw, register_logp
from .._observed import SquareNetwork, on_diagonal
from .._symbolic import batch_shape


class DyadicNormalRV(SymbolicRandomVariable):
    name = "dyadic_normal"
    extended_signature = "[rng],[size],(n,n),(),()->[rng],(n,n)"
    _print_name = ("DyadicNormal", "\\operatorname{DyadicNormal}")
    has_diagonal = True

    @classmethod
    def rv_op(
        cls,
        mu: TensorLike,
        rho: TensorLike,
        sigma2: TensorLike,
        *,
        size: TensorLike | None = None,
        rng: Variable | None = None,
    ) -> TensorVariable:
        params = [pt.as_tensor(param) for param in (mu, rho, sigma2)]
        mu, rho, sigma2 = params
        rng = normalize_rng_param(rng)
        size = normalize_size_param(size)
        shape = (*batch_shape(size, params, [2, 0, 0]), mu.shape[-2], mu.shape[-1])
        next_rng, noise = draw(pt.random.normal, 0, 1, size=shape, rng=rng)

        # The symmetric and skew parts of the errors are independent.
        symmetric = pt.sqrt(sigma2 * (1 + rho))[..., None, None] * (noise + noise.mT) / 2
        skew = pt.sqrt(sigma2 * (1 - rho))[..., None, None] * (noise - noise.mT) / 2
        relations = mu + symmetric + skew
        if not cls.has_diagonal:
            relations = pt.switch(on_diagonal(mu), np.nan, relations)
        return cls(inputs=[rng, size, *params], outputs=[next_rng, relations])(rng, size, *params)


class ObservedDyadicNormalRV(DyadicNormalRV):
    """The op for observed data, in which a node's relation to itself is undefined."""

    has_diagonal = False


class DyadicNormal(SquareNetwork, Continuous):
    """An n x n matrix ``mu + E`` whose errors are correlated within pairs.

    Each pair ``(E[i, j], E[j, i])`` is normal with variance `sigma2` and correlation `rho`.
    A latent matrix also has a diagonal, with variance ``sigma2 (1 + rho)``, which makes the
    conditionals simple. An observed one has none, and its NaN or masked cells are integrated out.
    Leading axes are repeated networks.

    Parameters
    ----------
    mu
        Mean, broadcast to the n x n shape given by `dims`, `shape` or `observed`.
    rho
        Reciprocity, strictly between -1 and 1.
    sigma2
        Error variance.
    """

    rv_type = DyadicNormalRV
    rv_op = DyadicNormalRV.rv_op

    @classmethod
    def dist(
        cls, mu: TensorLike, rho: TensorLike = 0.0, sigma2: TensorLike = 1.0, **kwargs: Any
    ) -> TensorVariable:
        mu, rho, sigma2 = (pt.as_tensor(param).astype("float64") for param in (mu, rho, sigma2))
        if mu.ndim < 2 or any(mu.type.broadcastable[-2:]):
            if kwargs.get("shape") is None:
                raise ValueError("DyadicNormal: give an n x n `mu`, or `dims` or `shape`.")
            mu = mu + pt.zeros(tuple(kwargs["shape"])[-2:])
        rows, columns = mu.type.shape[-2:]
        if None not in (rows, columns) and rows != columns:
            raise ValueError(f"DyadicNormal: `mu` must be square, not {rows} x {columns}.")
        return super().dist([mu, rho, sigma2], **kwargs)

    def support_point(
        rv: TensorVariable,
        size: Variable,
        mu: TensorVariable,
        rho: TensorVariable,
        sigma2: TensorVariable,
    ) -> TensorVariable:
        # An observed constraint leaves a point of its set here, so that the start has density.
        start = getattr(rv.tag, "feasible_point", mu)
        batch = batch_shape(size, [mu, rho, sigma2], [2, 0, 0])
        return pt.broadcast_to(start, (*batch, mu.shape[-2], mu.shape[-1]))


class _ObservedDyadicNormal(DyadicNormal):
    rv_type = ObservedDyadicNormalRV
    rv_op = ObservedDyadicNormalRV.rv_op


DyadicNormal._without_diagonal = _ObservedDyadicNormal


@register_logp(DyadicNormalRV)
def _dyadic_logp(
    op: DyadicNormalRV, values: Sequence[TensorVariable], *inputs: TensorVariable, **kwargs: Any
) -> TensorVariable:
    (value,) = values
    mu, rho, sigma2 = inputs[2:]
    diagonal = on_diagonal(value)
    present = ~pt.isnan(value)
    if not op.has_diagonal:
        present = present & ~diagonal
    errors = (pt.switch(present, value, 0.0) - mu) * present
    paired = present & present.mT

    def total(cells: TensorVariable) -> TensorVariable:
        return cells.sum((-2, -1))

    def normal(
        count: TensorVariable, squares: TensorVariable, variance: TensorVariable
    ) -> TensorVariable:
        return -(count * pt.log(2 * np.pi * variance) + squares / variance) / 2

    # Sums and differences within pairs are independent; a diagonal cell is its own sum.
    loops = total(present & diagonal)
    pairs = (total(paired) - loops) / 2
    sums = total(pt.square(errors + errors.mT) * paired) / 4
    differences = total(pt.square(errors - errors.mT) * paired) / 4
    density = (
        normal(pairs + loops, sums, sigma2 * (1 + rho))
        + normal(pairs, differences, sigma2 * (1 - rho))
        + normal(total(present & ~paired), total(pt.square(errors) * ~paired), sigma2)
    )
    return check_parameters(density, pt.abs(rho) < 1, sigma2 > 0, msg="-1 < rho < 1, sigma2 > 0")
