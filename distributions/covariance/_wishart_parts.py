"""What the relatives of the Wishart distribution share."""

from typing import Any

import numpy as np
import pytensor.tensor as pt
from pymc.distributions.distribution import Continuous, SymbolicRandomVariable
from pymc.pytensorf import normalize_rng_param
from pytensor.graph.basic import Variable
from pytensor.tensor import TensorLike, TensorVariable
from pytensor.tensor.random.utils import normalize_size_param

from .._compat import draw
from .._symbolic import batch_shape


def diagonal_of(matrix: TensorVariable) -> TensorVariable:
    """The diagonal of the last two axes."""
    return pt.diagonal(matrix, axis1=-2, axis2=-1)


def _square_scale(name: str, scale: TensorLike) -> TensorVariable:
    """The scale matrix, with its order known before sampling."""
    scale = pt.as_tensor(scale).astype("float64")
    if scale.ndim < 2:
        raise ValueError(f"{name}: `scale` must be a square matrix, such as np.eye(2).")
    if None in scale.type.shape[-2:]:
        shape = scale.shape.eval(mode="FAST_COMPILE")[-2:]
        scale = pt.specify_shape(scale, (*scale.type.shape[:-2], *map(int, shape)))
    rows, columns = scale.type.shape[-2:]
    if rows != columns:
        raise ValueError(f"{name}: `scale` must be square, not {rows} x {columns}.")
    return scale


def _bartlett_factor(
    nu: TensorVariable, order: int, batch: tuple, rng: Variable
) -> tuple[Variable, TensorVariable]:
    """The advanced generator, and a lower triangular V with V V' ~ Wishart(nu, I)."""
    degrees = nu[..., None] - np.arange(order)
    rng, squares = draw(pt.random.chisquare, degrees, size=(*batch, order), rng=rng)
    rng, normals = draw(pt.random.normal, 0, 1, size=(*batch, order, order), rng=rng)
    return rng, normals * np.tri(order, k=-1) + pt.sqrt(squares)[..., None] * np.eye(order)


class BartlettRV(SymbolicRandomVariable):
    """A matrix R'R, where a subclass makes R from a Bartlett factor and the scale."""

    extended_signature = "[rng],[size],(),(p,p)->[rng],(p,p)"

    @staticmethod
    def root(bartlett: TensorVariable, scale: TensorVariable) -> TensorVariable:
        raise NotImplementedError

    @classmethod
    def rv_op(
        cls,
        nu: TensorLike,
        scale: TensorLike,
        *,
        size: TensorLike | None = None,
        rng: Variable | None = None,
    ) -> TensorVariable:
        nu = pt.as_tensor(nu)
        scale = pt.as_tensor(scale)
        rng = normalize_rng_param(rng)
        size = normalize_size_param(size)
        batch = batch_shape(size, [nu, scale], [0, 2])
        order = scale.type.shape[-1]
        next_rng, bartlett = _bartlett_factor(nu, order, batch, rng)
        root = cls.root(bartlett, scale)
        matrix = pt.specify_shape(root.mT @ root, (*[None] * len(batch), order, order))
        inputs = [rng, size, nu, scale]
        return cls(inputs=inputs, outputs=[next_rng, matrix])(*inputs)


class BartlettDistribution(Continuous):
    """A distribution on covariance matrices that takes degrees of freedom and a scale matrix."""

    @classmethod
    def dist(cls, nu: TensorLike, scale: TensorLike, **kwargs: Any) -> TensorVariable:
        params = [pt.as_tensor(nu).astype("float64"), _square_scale(cls.__name__, scale)]
        return super().dist(params, **kwargs)


def log_normaliser(nu: TensorVariable, order: int) -> TensorVariable:
    """The log normalising constant of the Wishart(nu, I) density on matrices of this order."""
    log_gamma = pt.gammaln((nu[..., None] - np.arange(order)) / 2).sum(-1)
    return nu * order / 2 * np.log(2) + order * (order - 1) / 4 * np.log(np.pi) + log_gamma
