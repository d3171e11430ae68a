"""Rows that are jointly normal, declared a few columns at a time."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pymc.distributions.distribution import Continuous, SymbolicRandomVariable
from pymc.pytensorf import normalize_rng_param
from pytensor.graph.basic import Variable
from pytensor.tensor import TensorLike, TensorVariable
from pytensor.tensor.random.utils import normalize_size_param

from .._compat import draw, register_logp, register_support_point
from .._observed import WithHoles


def _conditional(
    positions: np.ndarray,
    width: int,
    mu: TensorVariable,
    cov: TensorVariable,
    given: Sequence[TensorVariable],
) -> tuple[TensorVariable, TensorVariable]:
    """The mean and a covariance root of the last `width` positions, given the earlier columns."""
    root = pt.linalg.cholesky(cov[positions][:, positions])
    if given:
        scores = pt.linalg.solve_triangular(
            root[:-width, :-width], pt.concatenate(given, 1).T, lower=True
        )
        mu = mu + (root[-width:, :-width] @ scores).T
    return mu, root[-width:, -width:]


class JointColumnsRV(SymbolicRandomVariable):
    """The op of `JointColumns`. It takes mu, the covariance and the earlier columns."""

    name = "joint_columns"
    _print_name = ("JointColumns", "\\operatorname{JointColumns}")
    positions: np.ndarray  # in the covariance: of the earlier columns, then of its own

    @classmethod
    def rv_op(
        cls,
        *params: TensorLike,
        positions: np.ndarray,
        size: TensorLike | None = None,
        rng: Variable | None = None,
    ) -> TensorVariable:
        rng = normalize_rng_param(rng)
        size = normalize_size_param(size)
        params = tuple(map(pt.as_tensor, params))
        placeholders = [param.type() for param in params]
        mu, cov, *given = placeholders
        mean, root = _conditional(positions, mu.type.shape[1], mu, cov, given)
        next_rng, noise = draw(pt.random.normal, 0, 1, size=mu.type.shape, rng=rng)
        earlier = "".join(f",(n,g{k})" for k in range(len(given)))
        op = cls(
            inputs=[rng, size, *placeholders],
            outputs=[next_rng, pt.specify_shape(mean + noise @ root.T, mu.type.shape)],
            extended_signature=f"[rng],[size],(n,w),(d,d){earlier}->[rng],(n,w)",
        )
        op.positions = positions
        return op(rng, size, *params)

    def rebuild_rv(self, *params: TensorVariable, **kwargs: Any) -> TensorVariable:
        return self.rv_op(*params, positions=self.positions, **kwargs)


class JointColumns(WithHoles, Continuous):
    """Some columns of a matrix whose rows are Normal(0, cov), given those declared before.

    Together they have that joint distribution, while each stays a variable of its own.
    NaN or masked cells of `observed` are integrated out.

    Parameters
    ----------
    cov
        The covariance of a whole row.
    columns
        This variable's positions in `cov`.
    given
        The earlier `JointColumns` of the same `cov`, which must be free and have no `mu`.
    mu
        A mean that is added to these columns.
    """

    rv_type = JointColumnsRV
    rv_op = JointColumnsRV.rv_op

    @classmethod
    def dist(
        cls,
        cov: TensorLike,
        columns: Sequence[int],
        given: Sequence[TensorVariable] = (),
        mu: TensorLike = 0.0,
        **kwargs: Any,
    ) -> TensorVariable:
        if kwargs.get("shape") is None or not all(
            isinstance(getattr(x.owner, "op", None), JointColumnsRV) for x in given
        ):
            raise ValueError(
                "JointColumns: give `dims` or `shape`, and only JointColumns as `given`."
            )
        rows = int(pt.as_tensor(kwargs["shape"][0]).eval(mode="FAST_COMPILE"))
        earlier = [x.owner.op.positions[-x.type.shape[1] :] for x in given]
        positions = np.concatenate([*earlier, columns])
        shape = (rows, len(columns))
        mean = pt.specify_shape(pt.as_tensor(mu) + np.zeros(shape), shape)
        params = [mean, pt.as_tensor(cov).astype("float64"), *given]
        return super().dist(params, positions=positions, **kwargs)


@register_support_point(JointColumnsRV)
def _mean(
    op: JointColumnsRV,
    rv: TensorVariable,
    rng: Variable,
    size: Variable,
    mu: TensorVariable,
    *others: TensorVariable,
) -> TensorVariable:
    return mu


@register_logp(JointColumnsRV)
def _columns_logp(
    op: JointColumnsRV, values: Sequence[TensorVariable], *inputs: TensorVariable, **kwargs: Any
) -> TensorVariable:
    (value,) = values
    mu, cov, *given = inputs[2:]
    width = op.output_types[1].shape[1]
    mean, root = _conditional(op.positions, width, mu, cov, given)
    seen = ~pt.isnan(value)
    # PyTensor's rewrites fail on the gradient of arithmetic with booleans.
    value = pt.switch(seen, value, 0.0)
    seen = seen.astype("float64")
    errors = (value - mean) * seen
    covariance = (root @ root.T)[None]
    # One column at a time, each row conditions on those that it has.
    density = 0.0
    for k in range(width):
        variance = covariance[:, k, k]
        deviances = pt.log(2 * np.pi * variance) + errors[:, k] ** 2 / variance
        density -= (seen[:, k] * deviances).sum() / 2
        slopes = seen[:, k, None] * covariance[:, k] / variance[:, None]
        errors = errors - slopes * errors[:, k, None]
        covariance = covariance - slopes[:, :, None] * covariance[:, None, k]
    return density
