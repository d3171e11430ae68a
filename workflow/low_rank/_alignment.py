"""Giving the draws of a CP product's factors one order, one sign and one scale.

Each of the `factors` is (draws, levels, components). Its entry in `powers` says how many modes it
serves: U diag(v) U' has the powers 2 and 1, and the common part of a covariance, L L', has only 2.
No function here changes any draw's product.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from ..fit import spaced

_PIVOTS = 10
_SCOUTING_DRAWS = 100
_MOST_ROUNDS = 20


class Aligned(NamedTuple):
    """The product in each draw, as a weighted sum of outer products of unit columns."""

    columns: list[np.ndarray]  # (draws, levels, components) for each factor
    weights: np.ndarray  # (draws, components)
    powers: np.ndarray

    def congruences(self) -> np.ndarray:
        """The (draws, components, components) cosines between the components as whole arrays."""
        pairs = zip(self.columns, self.powers, strict=True)
        return np.prod([(own.mT @ own) ** power for own, power in pairs], axis=0)


def aligned(factors: list[np.ndarray], powers: np.ndarray) -> Aligned:
    """Match every draw's components to their consensus, with the heaviest first."""
    factors = _without_rotation(factors, powers)
    lengths = np.array([np.linalg.norm(factor, axis=1) for factor in factors])
    columns = [_unit(factor) for factor in factors]
    draws = Aligned(columns, (lengths ** powers[:, None, None]).prod(0), powers)
    reference = _typical_draw(draws)
    for _ in range(_MOST_ROUNDS):
        draws = _matched(draws, reference)
        previous, reference = reference, consensus(draws)
        if all(map(np.allclose, previous, reference)):
            break
    order = np.argsort(-draws.weights.mean(0), kind="stable")
    signs = _conventional_signs(reference, powers)
    columns = [(own * sign)[..., order] for own, sign in zip(draws.columns, signs, strict=True)]
    return Aligned(columns, draws.weights[:, order], powers)


def consensus(draws: Aligned) -> list[np.ndarray]:
    """The mean direction of each column, as (levels, components) for each factor."""
    return [_unit(own.mean(0)) for own in draws.columns]


def _unit(matrices: np.ndarray) -> np.ndarray:
    lengths = np.linalg.norm(matrices, axis=-2, keepdims=True)
    return matrices / np.where(lengths > 0, lengths, 1)


def _without_rotation(factors: list[np.ndarray], powers: np.ndarray) -> list[np.ndarray]:
    """Any rotation of a matrix's factors gives the same matrix, so take its singular vectors.

    Modes with one level do not count. A product of three or more others is returned as it is.
    """
    long = [k for k, factor in enumerate(factors) if factor.shape[1] > 1] or [0]
    if powers[long].sum() > 2:
        return factors
    short = [k for k in range(len(factors)) if k not in long]
    scales = math.prod(factors[k] ** powers[k] for k in short)
    found = {}
    if len(long) == 2:
        (left, left_root), (right, right_root) = (np.linalg.qr(factors[k]) for k in long)
        core = left_root * scales @ right_root.mT
        turn_left, values, turn_right = np.linalg.svd(core, full_matrices=False)
        found[long[0]] = left @ turn_left * values[:, None]
        found[long[1]] = right @ turn_right.mT
    elif powers[long[0]] == 2:
        basis, root = np.linalg.qr(factors[long[0]])
        values, turn = np.linalg.eigh(root * scales @ root.mT)
        found[long[0]] = basis @ turn * np.sqrt(np.abs(values))[:, None]
        # A square cannot hold the sign of an eigenvalue, so another mode does.
        for k in [k for k in short if powers[k] % 2][:1]:
            found[k] = np.sign(values)[:, None]
    else:
        found[long[0]] = (factors[long[0]] * scales).sum(2, keepdims=True)
    ones = np.ones_like(found[long[0]][:, :1])
    return [found.get(k, ones) for k in range(len(factors))]


def _typical_draw(draws: Aligned) -> list[np.ndarray]:
    """Of a few draws, the columns of the one that the others match best."""
    count = len(draws.weights)
    scouts = [own[spaced(count, _SCOUTING_DRAWS)] for own in draws.columns]

    def agreement(pivot: list[np.ndarray]) -> float:
        cosines = _best_order(scouts, pivot, draws.powers)[1]
        return (cosines ** draws.powers[:, None, None]).prod(0).sum()

    return max(([own[k] for own in draws.columns] for k in spaced(count, _PIVOTS)), key=agreement)


def _best_order(
    columns: list[np.ndarray], reference: list[np.ndarray], powers: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each draw's component for each of the reference's, and their cosines by factor."""
    cosines = np.array([target.T @ own for own, target in zip(columns, reference, strict=True)])
    congruences = (cosines ** powers[:, None, None, None]).prod(0)
    order = np.array([linear_sum_assignment(own, maximize=True)[1] for own in congruences])
    return order, np.take_along_axis(cosines, order[None, ..., None], axis=3)[..., 0]


def _matched(draws: Aligned, reference: list[np.ndarray]) -> Aligned:
    order, cosines = _best_order(draws.columns, reference, draws.powers)
    signs = np.where(cosines < 0, -1, 1)
    # Signs can only change in pairs. If one is left over, the least certain column gives way.
    is_odd = draws.powers % 2 == 1
    weakest = np.where(is_odd[:, None, None], np.abs(cosines), np.inf).argmin(0)
    signs[weakest, *np.indices(weakest.shape)] *= signs[is_odd].prod(0)
    columns = [
        np.take_along_axis(own, order[:, None], axis=2) * sign[:, None]
        for own, sign in zip(draws.columns, signs, strict=True)
    ]
    return Aligned(columns, np.take_along_axis(draws.weights, order, axis=1), draws.powers)


def _conventional_signs(reference: list[np.ndarray], powers: np.ndarray) -> np.ndarray:
    """Signs that make each column's largest entry positive, but for one mode that undoes them."""
    signs = np.array([np.where(own.max(0) < -own.min(0), -1, 1) for own in reference])
    if odd := np.flatnonzero(powers % 2).tolist():
        # A sign is easily overlooked in a mode with one level.
        last = max(odd, key=lambda k: (len(reference[k]) > 1, k))
        signs[last] *= signs[odd].prod(0)
    return signs
