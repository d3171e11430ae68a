"""What the relatives of the Wishart distribution share."""

from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable

from pymc_multiway.distributions._compat import draw


def diagonal_of(matrix: TensorVariable) -> TensorVariable:
    return pt.diagonal(matrix, axis1=-2, axis2=-1)


def square_scale(name: str, scale: Any) -> TensorVariable:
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


def bartlett_factor(nu: Any, order: int, batch: tuple, rng: Any) -> tuple[Any, TensorVariable]:
    """The advanced generator, and a lower triangular V with V V' ~ Wishart(nu, I)."""
    degrees = nu[..., None] - np.arange(order)
    rng, squares = draw(pt.random.chisquare, degrees, size=(*batch, order), rng=rng)
    rng, normals = draw(pt.random.normal, 0, 1, size=(*batch, order, order), rng=rng)
    return rng, normals * np.tri(order, k=-1) + pt.sqrt(squares)[..., None] * np.eye(order)


def log_normaliser(nu: TensorVariable, order: int) -> TensorVariable:
    """Of Wishart(nu, I)."""
    log_gamma = pt.gammaln((nu[..., None] - np.arange(order)) / 2).sum(-1)
    return nu * order / 2 * np.log(2) + order * (order - 1) / 4 * np.log(np.pi) + log_gamma
