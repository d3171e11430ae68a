"""Observed data in which NaN marks a missing cell, which the density integrates out."""

from typing import Any, ClassVar

import numpy as np
import pytensor.tensor as pt
from pymc.distributions.dist_math import check_parameters
from pymc.distributions.distribution import Distribution
from pytensor.graph.basic import Variable
from pytensor.tensor import TensorLike, TensorVariable


def observed_array(name: str, observed: TensorLike) -> TensorVariable:
    """Wrap the data in a tensor, which keeps PyMC from splitting off the missing cells.

    The densities integrate those cells out themselves.
    """
    if isinstance(observed, Variable):
        return observed
    return pt.constant(np.ma.filled(np.ma.asarray(observed).astype(float), np.nan), name=name)


def observed_network(name: str, observed: TensorLike) -> TensorVariable:
    """Wrap a square matrix as `observed_array` does, with NaN on its diagonal."""
    if isinstance(observed, Variable):
        return observed
    values = observed_array(name, observed).data
    if values.ndim < 2 or values.shape[-2] != values.shape[-1]:
        raise ValueError(f"{name}: `observed` must be a square matrix, not {values.shape}.")
    return observed_array(name, np.where(np.eye(values.shape[-1], dtype=bool), np.nan, values))


def on_diagonal(matrix: TensorVariable) -> TensorVariable:
    """A boolean identity matrix that matches the last two axes."""
    nodes = pt.arange(matrix.shape[-1])
    return pt.eq(nodes[:, None], nodes)


def independent_normal_logp(
    value: TensorVariable,
    mu: TensorVariable,
    sigma2: TensorVariable,
    is_counted: TensorVariable,
    axes: tuple[int, ...],
) -> TensorVariable:
    """The Normal(mu, sigma2) log density of the cells that count, summed over `axes`.

    The other cells may be NaN.
    """
    squares = (pt.square(pt.switch(is_counted, value, 0.0) - mu) * is_counted).sum(axes)
    density = -(is_counted.sum(axes) * pt.log(2 * np.pi * sigma2) + squares / sigma2) / 2
    return check_parameters(density, sigma2 > 0, msg="sigma2 > 0")


class WithHoles(Distribution):
    """A distribution that keeps NaN or masked cells in `observed`, and integrates them out."""

    def __new__(
        cls, name: str, *args: Any, observed: TensorLike | None = None, **kwargs: Any
    ) -> TensorVariable:
        observed = None if observed is None else observed_array(name, observed)
        return super().__new__(cls, name, *args, observed=observed, **kwargs)


class SquareNetwork(Distribution):
    """A distribution that has a diagonal only while it is latent.

    Observed data go to the subclass in `_without_diagonal`, whose draws have NaN there.
    """

    _without_diagonal: ClassVar[type]

    def __new__(
        cls, name: str, *args: Any, observed: TensorLike | None = None, **kwargs: Any
    ) -> TensorVariable:
        if observed is None:
            return super().__new__(cls, name, *args, **kwargs)
        observed = observed_network(name, observed)
        return super().__new__(cls._without_diagonal, name, *args, observed=observed, **kwargs)
