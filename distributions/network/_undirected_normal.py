"""Normal relations with one independent error for each pair: undirected and bipartite networks."""

from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np
import pytensor.tensor as pt
from pymc.distributions.distribution import Continuous, SymbolicRandomVariable
from pymc.logprob.transforms import Transform
from pymc.pytensorf import normalize_rng_param
from pytensor.graph.basic import Variable
from pytensor.tensor import TensorLike, TensorVariable
from pytensor.tensor.random.utils import normalize_size_param

from .._compat import draw, register_logp, register_support_point, register_transform
from .._observed import SquareNetwork, WithHoles, independent_normal_logp, on_diagonal
from .._symbolic import batch_shape


class LowerTriangle(Transform):
    """A symmetric matrix with a zero diagonal as its cells below the diagonal, row by row."""

    name = "triangle"
    ndim_supp = 2

    def __init__(self, nodes: int) -> None:
        self.nodes = nodes
        self.cells = np.tril_indices(nodes, -1)

    def forward(self, value: TensorVariable, *inputs: Variable) -> TensorVariable:
        return value[..., self.cells[0], self.cells[1]]

    def backward(self, value: TensorVariable, *inputs: Variable) -> TensorVariable:
        positions = np.zeros((self.nodes, self.nodes), dtype=np.int32)
        positions[self.cells] = np.arange(self.cells[0].size)
        return pt.as_tensor(value)[..., positions + positions.T] * ~np.eye(self.nodes, dtype=bool)

    def log_jac_det(self, value: TensorVariable, *inputs: Variable) -> TensorVariable:
        return pt.zeros_like(value[..., 0])


class PairNormalRV(SymbolicRandomVariable):
    """The op of a matrix with one independent normal error for each pair of nodes."""

    extended_signature = "[rng],[size],(n,m),()->[rng],(n,m)"
    # What an undirected network has on its diagonal.
    diagonal: ClassVar[float | None] = None

    @classmethod
    def rv_op(
        cls,
        mu: TensorLike,
        sigma2: TensorLike,
        *,
        size: TensorLike | None = None,
        rng: Variable | None = None,
    ) -> TensorVariable:
        mu = pt.as_tensor(mu)
        sigma2 = pt.as_tensor(sigma2)
        rng = normalize_rng_param(rng)
        size = normalize_size_param(size)
        inputs = [rng, size, mu, sigma2]
        batch = batch_shape(size, [mu, sigma2], [2, 0])
        next_rng, noise = draw(
            pt.random.normal, 0, 1, size=(*batch, mu.shape[-2], mu.shape[-1]), rng=rng
        )
        relations = mu + pt.sqrt(sigma2)[..., None, None] * noise
        if cls.diagonal is not None:
            below = pt.tril(relations, -1)
            relations = pt.switch(on_diagonal(mu), cls.diagonal, below + below.mT)
        relations = pt.specify_shape(relations, (*[None] * len(batch), *mu.type.shape[-2:]))
        return cls(inputs=inputs, outputs=[next_rng, relations])(*inputs)


class BipartiteNormalRV(PairNormalRV):
    name = "bipartite_normal"
    _print_name = ("BipartiteNormal", "\\operatorname{BipartiteNormal}")


class UndirectedNormalRV(PairNormalRV):
    name = "undirected_normal"
    diagonal = 0.0
    _print_name = ("UndirectedNormal", "\\operatorname{UndirectedNormal}")


class ObservedUndirectedNormalRV(UndirectedNormalRV):
    diagonal = np.nan


class _PairNormal(Continuous):
    @classmethod
    def dist(cls, mu: TensorLike, sigma2: TensorLike = 1.0, **kwargs: Any) -> TensorVariable:
        mu, sigma2 = (pt.as_tensor(param).astype("float64") for param in (mu, sigma2))
        shape = tuple(mu.shape if kwargs.get("shape") is None else kwargs["shape"])[-2:]
        if len(shape) < 2:
            raise ValueError(f"{cls.__name__}: give a matrix `mu`, or `dims` or `shape`.")
        rows, columns = (int(pt.as_tensor(size).eval(mode="FAST_COMPILE")) for size in shape)
        if mu.ndim < 2 or any(mu.type.broadcastable[-2:]):
            mu = mu + pt.zeros((rows, columns))
        mu = pt.specify_shape(mu, (*[None] * (mu.ndim - 2), rows, columns))
        return super().dist([mu, sigma2], **kwargs)


class BipartiteNormal(WithHoles, _PairNormal):
    """An n x m matrix of independent Normal(mu, sigma2) relations between two sets of nodes.

    NaN or masked cells of `observed` are integrated out. Leading axes are repeated networks.

    Parameters
    ----------
    mu
        Mean, broadcast to the n x m shape given by `dims`, `shape` or `observed`.
    sigma2
        Error variance.
    """

    rv_type = BipartiteNormalRV
    rv_op = BipartiteNormalRV.rv_op


class UndirectedNormal(SquareNetwork, _PairNormal):
    """A symmetric matrix with one Normal(mu, sigma2) relation for each pair of nodes.

    Only the cells of `mu` and of `observed` below the diagonal count. NaN or masked ones are
    integrated out. Leading axes are repeated networks.

    Parameters
    ----------
    mu
        Mean, broadcast to the n x n shape given by `dims`, `shape` or `observed`.
    sigma2
        Error variance.
    """

    rv_type = UndirectedNormalRV
    rv_op = UndirectedNormalRV.rv_op


class _ObservedUndirectedNormal(UndirectedNormal):
    rv_type = ObservedUndirectedNormalRV
    rv_op = ObservedUndirectedNormalRV.rv_op


UndirectedNormal._without_diagonal = _ObservedUndirectedNormal


@register_support_point(PairNormalRV)
def _start(
    op: PairNormalRV,
    rv: TensorVariable,
    rng: Variable,
    size: Variable,
    mu: TensorVariable,
    sigma2: TensorVariable,
) -> TensorVariable:
    # An observed constraint leaves a point of its set here, so that the start has density.
    shape = (*batch_shape(size, [mu, sigma2], [2, 0]), mu.shape[-2], mu.shape[-1])
    return pt.broadcast_to(getattr(rv.tag, "feasible_point", mu), shape)


@register_logp(PairNormalRV)
def _pair_logp(
    op: PairNormalRV, values: Sequence[TensorVariable], *inputs: TensorVariable, **kwargs: Any
) -> TensorVariable:
    (value,) = values
    mu, sigma2 = inputs[2:]
    is_counted = ~pt.isnan(value)
    if op.diagonal is not None:
        is_counted &= np.tri(mu.type.shape[-1], k=-1, dtype=bool)
    return independent_normal_logp(value, mu, sigma2, is_counted, (-2, -1))


@register_transform(UndirectedNormalRV)
def _lower_triangle(op: UndirectedNormalRV, rv: TensorVariable) -> LowerTriangle:
    return LowerTriangle(rv.type.shape[-1])
