"""The parts of a mixture of product multinomials.

The levels of all variables lie side by side on one axis of *categories*, and `levels` gives how
many belong to each variable.
"""

import logging
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pymc.distributions.dist_math import check_parameters, logpow
from pymc.distributions.distribution import (
    Continuous,
    Discrete,
    SymbolicRandomVariable,
)
from pymc.distributions.shape_utils import rv_size_is_none
from pymc.logprob.transforms import Transform
from pymc.pytensorf import normalize_rng_param
from pytensor.gradient import disconnected_grad
from pytensor.graph.basic import Constant, Variable
from pytensor.tensor import TensorLike, TensorVariable
from pytensor.tensor.random.utils import normalize_size_param

from .._calls import is_inside
from .._compat import draw, register_logp, register_support_point, register_transform

_log = logging.getLogger("pymc_multiway")


class Categories:
    """Where each variable's levels lie on the axis of categories.

    Variable j has the categories from ``starts[j]`` up to ``starts[j + 1]``, and category c belongs
    to ``variable[c]``.
    """

    def __init__(self, levels: Sequence[int] | np.ndarray) -> None:
        self.levels = np.asarray(levels)
        if self.levels.ndim != 1 or self.levels.dtype.kind not in "iu" or self.levels.min() < 1:
            raise ValueError("`levels` must give each variable's number of levels.")
        self.levels = self.levels.astype(np.int64)
        self.starts = np.concatenate([[0], self.levels.cumsum()])
        self.size = int(self.starts[-1])
        self.variable = np.repeat(np.arange(len(levels)), levels)

    def sums(self, values: TensorVariable) -> TensorVariable:
        """Sum the last axis within each variable, from (..., category) to (..., variable)."""
        moved = pt.moveaxis(values, -1, 0)
        totals = pt.zeros((len(self.levels), *tuple(moved.shape)[1:]), values.dtype)
        return pt.moveaxis(totals[self.variable].inc(moved), 0, -1)


def stick_breaking(V: TensorLike) -> TensorVariable:
    """The weights ``V[h] prod(1 - V[:h])`` of H classes. The last takes what is left.

    Parameters
    ----------
    V
        The H - 1 fractions, each between 0 and 1, that are broken off what remains of the stick.

    Returns
    -------
    TensorVariable
        The H weights, which sum to 1.
    """
    one = pt.ones(1)
    return pt.concatenate([V, one]) * pt.concatenate([one, pt.cumprod(1 - V)])


def spike_and_slab(
    active: TensorLike, slab: TensorLike, baseline: TensorLike, levels: Sequence[int] | np.ndarray
) -> TensorVariable:
    """Each class's probabilities: its own for an active variable, and else the baseline.

    Parameters
    ----------
    active
        A (class, variable) matrix that is 1 where a variable has probabilities of its own.
    slab
        Those probabilities, as a (class, category) matrix.
    baseline
        The probability of each category where its variable is not active.
    levels
        Each variable's number of levels.

    Returns
    -------
    TensorVariable
        The (class, category) probabilities.
    """
    categories = Categories(levels)
    fixed = getattr(pt.as_tensor(baseline), "data", None)
    if isinstance(fixed, np.ndarray):
        totals = np.add.reduceat(fixed * np.ones(categories.size), categories.starts[:-1], axis=-1)
        if (fixed < 0).any() or not np.allclose(totals, 1, rtol=0, atol=1e-8):
            raise ValueError("`baseline` must hold probabilities that sum to 1 for each variable.")
    return pt.switch(pt.as_tensor(active)[:, categories.variable], slab, baseline)


class LogRatios(Transform):
    """The logarithm of each probability over that of its variable's last level."""

    name = "logratios"
    ndim_supp = 1

    def __init__(self, categories: Categories) -> None:
        self.categories = categories
        self.last = (categories.starts[1:] - 1)[categories.variable]
        self.free = np.flatnonzero(self.last != np.arange(categories.size))

    def forward(self, value: TensorVariable, *inputs: Variable) -> TensorVariable:
        return pt.log(value[..., self.free]) - pt.log(value[..., self.last[self.free]])

    def _logs(self, value: TensorVariable) -> TensorVariable:
        """The log probabilities of all categories, from the log ratios."""
        value = pt.as_tensor(value)
        positions = np.full(self.categories.size, self.free.size)
        positions[self.free] = np.arange(self.free.size)
        zero = pt.zeros((*tuple(value.shape)[:-1], 1))
        logs = pt.concatenate([value, zero], -1)[..., positions]
        # Each variable's levels in a row of their own, the last repeated to fill it.
        levels = self.categories.levels
        starts = self.categories.starts
        variable = self.categories.variable
        rows = starts[:-1, None] + np.minimum(np.arange(levels.max()), levels[:, None] - 1)
        logs -= disconnected_grad(logs[..., rows].max(-1))[..., variable]
        return logs - pt.log(self.categories.sums(pt.exp(logs)))[..., variable]

    def backward(self, value: TensorVariable, *inputs: Variable) -> TensorVariable:
        return pt.exp(self._logs(value))

    def log_jac_det(self, value: TensorVariable, *inputs: Variable) -> TensorVariable:
        return self._logs(value).sum(-1)


class _CategoriesRV(SymbolicRandomVariable):
    """An op that carries the `Categories` of its variables."""

    categories: Categories

    @classmethod
    def _apply(cls, categories: Categories, inputs: list, outputs: list) -> TensorVariable:
        """Build the op from its inner graph, and apply it to the same inputs."""
        op = cls(inputs=inputs, outputs=outputs)
        op.categories = categories
        return op(*inputs)

    def rebuild_rv(self, *params: TensorVariable, **kwargs: Any) -> TensorVariable:
        return self.rv_op(*params, categories=self.categories, **kwargs)


class ProductDirichletRV(_CategoriesRV):
    name = "product_dirichlet"
    extended_signature = "[rng],[size],(c)->[rng],(c)"
    _print_name = ("ProductDirichlet", "\\operatorname{ProductDirichlet}")

    @classmethod
    def rv_op(
        cls,
        a: TensorLike,
        *,
        categories: Categories,
        size: TensorLike | None = None,
        rng: Variable | None = None,
    ) -> TensorVariable:
        a = pt.as_tensor(a)
        rng = normalize_rng_param(rng)
        size = normalize_size_param(size)
        shape = tuple(a.shape) if rv_size_is_none(size) else (*size, categories.size)
        next_rng, gammas = draw(partial(pt.random.gamma, scale=1.0), a, size=shape, rng=rng)
        values = gammas / categories.sums(gammas)[..., categories.variable]
        values = pt.specify_shape(values, (*[None] * (values.ndim - 1), categories.size))
        return cls._apply(categories, [rng, size, a], [next_rng, values])


class ProductDirichlet(Continuous):
    """An independent Dirichlet(a) for each variable's levels, side by side on the last axis.

    Parameters
    ----------
    a
        The concentration: one number, or one for each category.
    levels
        Each variable's number of levels.
    """

    rv_type = ProductDirichletRV
    rv_op = ProductDirichletRV.rv_op

    @classmethod
    def dist(
        cls, a: TensorLike, levels: Sequence[int] | np.ndarray, **kwargs: Any
    ) -> TensorVariable:
        categories = Categories(levels)
        a = pt.as_tensor(a).astype("float64") * np.ones(categories.size)
        return super().dist([a], categories=categories, **kwargs)


@register_support_point(ProductDirichletRV)
def _dirichlet_mean(
    op: ProductDirichletRV, rv: TensorVariable, rng: Variable, size: Variable, a: TensorVariable
) -> TensorVariable:
    mean = a / op.categories.sums(a)[..., op.categories.variable]
    return mean if rv_size_is_none(size) else pt.full((*size, op.categories.size), mean)


@register_logp(ProductDirichletRV)
def _dirichlet_logp(
    op: ProductDirichletRV, values: Sequence[TensorVariable], *inputs: TensorVariable, **kwargs: Any
) -> TensorVariable:
    (value,) = values
    a = inputs[2]
    sums = op.categories.sums
    density = (logpow(value, a - 1) - pt.gammaln(a)).sum(-1) + pt.gammaln(sums(a)).sum(-1)
    is_valid = pt.all(value >= 0, -1) & pt.all(pt.abs(sums(value) - 1) < 1e-8, -1)
    return check_parameters(pt.switch(is_valid, density, -np.inf), a > 0, msg="a > 0")


@register_transform(ProductDirichletRV)
def _log_ratios(op: ProductDirichletRV, rv: TensorVariable) -> LogRatios:
    return LogRatios(op.categories)


class ProductMultinomialRV(_CategoriesRV):
    name = "product_multinomial"
    extended_signature = "[rng],[size],(),(h,c)->[rng],(p)"
    _print_name = ("ProductMultinomial", "\\operatorname{ProductMultinomial}")

    @classmethod
    def rv_op(
        cls,
        z: TensorLike,
        probabilities: TensorLike,
        *,
        categories: Categories,
        size: TensorLike | None = None,
        rng: Variable | None = None,
    ) -> TensorVariable:
        z = pt.as_tensor(z)
        probabilities = pt.as_tensor(probabilities)
        rng = normalize_rng_param(rng)
        size = normalize_size_param(size)
        rows = tuple(z.shape if rv_size_is_none(size) else size)
        count = len(categories.levels)
        next_rng, uniforms = draw(pt.random.uniform, 0, 1, size=(*rows, count), rng=rng)
        # Each variable's probabilities add one to the running total.
        running_totals = probabilities.cumsum(-1)[z]
        thresholds = (uniforms + np.arange(count))[..., categories.variable]
        is_past = running_totals < thresholds
        codes = pt.minimum(categories.sums(is_past.astype("int16")), categories.levels - 1)
        codes = pt.specify_shape(codes.astype("int16"), (*[None] * len(rows), count))
        return cls._apply(categories, [rng, size, z, probabilities], [next_rng, codes])


class ProductMultinomial(Discrete):
    """Rows of categorical variables, which are independent given each row's class.

    Parameters
    ----------
    z
        Each row's class, from 0.
    probabilities
        The (class, category) probabilities, which sum to 1 over each variable's levels.
    levels
        Each variable's number of levels.
    observed
        (row, variable) codes from 0. Negative, NaN or masked ones are integrated out.
    """

    rv_type = ProductMultinomialRV
    rv_op = ProductMultinomialRV.rv_op

    def __new__(
        cls,
        name: str,
        z: TensorLike,
        probabilities: TensorLike,
        levels: Sequence[int] | np.ndarray,
        *,
        observed: TensorLike | None = None,
        **kwargs: Any,
    ) -> TensorVariable:
        if observed is not None and not isinstance(observed, Variable):
            # Adding a signed zero widens booleans and unsigned codes, so that they can hold -1.
            signed = np.ma.asarray(observed) + np.int16(0)
            codes = np.ma.filled(np.ma.masked_invalid(signed), -1)
            if codes.shape[1:] != np.shape(levels) or (codes >= levels).any() or (codes % 1).any():
                raise ValueError(
                    f"{name}: `observed` must have a column of codes below each of `levels`."
                )
            observed = pt.constant(np.maximum(codes, -1).astype("int16"), name=name)
        return super().__new__(cls, name, z, probabilities, levels, observed=observed, **kwargs)

    @classmethod
    def dist(
        cls,
        z: TensorLike,
        probabilities: TensorLike,
        levels: Sequence[int] | np.ndarray,
        **kwargs: Any,
    ) -> TensorVariable:
        params = [pt.as_tensor(z), pt.as_tensor(probabilities).astype("float64")]
        return super().dist(params, categories=Categories(levels), **kwargs)


@register_support_point(ProductMultinomialRV)
def _first_levels(
    op: ProductMultinomialRV, rv: TensorVariable, *inputs: Variable
) -> TensorVariable:
    return pt.zeros_like(rv)


@register_logp(ProductMultinomialRV)
def _multinomial_logp(
    op: ProductMultinomialRV,
    values: Sequence[TensorVariable],
    *inputs: TensorVariable,
    **kwargs: Any,
) -> TensorVariable:
    (codes,) = values
    z, probabilities = inputs[2:]
    if is_inside("find_MAP") and not isinstance(z, Constant):
        _log.warning(
            "pm.find_MAP leaves the rows' classes where they start, so its result is no estimate. "
            "Use pmw.sample(model)."
        )
    categories = op.categories
    # A missing answer looks up one more category, which is certain.
    logs = pt.concatenate([pt.log(probabilities), pt.zeros((probabilities.shape[0], 1))], 1)
    positions = pt.switch(codes < 0, np.int32(-1), codes + categories.starts[:-1].astype("int32"))
    return check_parameters(
        logs[z[..., None], positions].sum(-1),
        pt.abs(categories.sums(probabilities) - 1) < 1e-8,
        msg="each variable's probabilities sum to 1",
    )
