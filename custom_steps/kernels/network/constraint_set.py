"""The set S(Y) of latent relations that a network's ties allow."""

from functools import cached_property

import numpy as np

from ..jit import Floats, Integers
from .ordered_latent import Order, intervals

NOMINATIONS = ("fixed_rank", "censored_binary")
RANKS = ("ordinal", "row_ranked")


class ConstraintSet:
    """Signs, fixed values and orders, on flat cells.

    ties: (layers, rows, cells of a row), with NaN where Z is free; limit: (rows,).
    """

    def __init__(self, family: str, ties: Floats, limit: Floats | None = None) -> None:
        self.family = family
        self.ties = ties.ravel()
        self._shape = ties.shape
        self.is_ordered = family in RANKS + NOMINATIONS
        signs = np.zeros(ties.shape, np.int8)
        if family not in (*RANKS, "normal"):
            signs[ties == 0] = -1
            signs[ties > 0] = 1
        if limit is not None:
            is_full = (ties > 0).sum(-1) >= limit
            signs[is_full[..., None] & (ties == 0)] = 0
        self.signs = signs.ravel()
        is_fixed = ~np.isnan(ties) if family == "normal" else (ties > 0) & (family == "tobit")
        self.fixed = np.flatnonzero(is_fixed)

    @cached_property
    def order(self) -> Order:
        """The ranked groups, and then one group that holds all other free cells."""
        ranked = np.flatnonzero(~np.isnan(self.ties) & self.is_ordered)
        group = self.group_of(ranked)
        by_level = np.lexsort((self.ties[ranked], group))
        ranked = ranked[by_level]
        group = group[by_level]
        is_group = np.diff(group, prepend=-1) != 0
        starts = np.flatnonzero(is_group | (np.diff(self.ties[ranked], prepend=np.nan) != 0))
        is_other = np.ones(self.ties.size, bool)
        is_other[ranked] = is_other[self.fixed] = False
        cells = np.concatenate([ranked, np.flatnonzero(is_other)])
        groups = np.append(np.flatnonzero(is_group[starts]), [starts.size, starts.size + 1])
        return Order(cells, np.append(starts, [ranked.size, cells.size]), groups)

    def group_of(self, cells: Integers) -> Integers:
        """The network or the row within which each cell is ranked."""
        return cells // (self._shape[2] * (self._shape[1] if self.family == "ordinal" else 1))

    def intervals(self, latent: Floats) -> Floats:
        return intervals(latent, self.signs, self.order)

    def projected(self, latent: Floats) -> Floats:
        """A point of the set with much the same values, handed out in the order of the ties."""
        latent = latent.copy()
        if self.is_ordered:
            ranked = self.order.cells[: self.order.starts[-2]]
            group = self.group_of(ranked)
            for _ in range(2):
                latent[ranked] = latent[ranked][np.lexsort((latent[ranked], group))]
                latent = np.where(self.signs * latent < 0, -latent, latent)
        latent = np.where(self.signs * latent < 0, -latent, latent)
        latent[self.fixed] = self.ties[self.fixed]
        return latent

    def holds(self, latent: Floats) -> bool:
        if (self.signs * latent < 0).any() or (latent[self.fixed] != self.ties[self.fixed]).any():
            return False
        if not self.is_ordered:
            return True
        cells, starts, groups = self.order
        least, largest = (
            f.reduceat(latent[cells[: starts[-2]]], starts[:-2]) for f in (np.minimum, np.maximum)
        )
        return bool(np.delete(largest[:-1] <= least[1:], groups[1:-2] - 1).all())
