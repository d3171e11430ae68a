"""Least squares for a cross-classified table, from its cells' counts and means."""

import math
from collections.abc import Sequence
from itertools import chain, combinations

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import lsqr

from .anova_terms import Term
from .table import CrossClassified


def with_margins(terms: Sequence[Term]) -> list[Term]:
    """The terms and all that they contain, lowest order first."""
    parts = (combinations(term, k + 1) for term in terms for k in range(len(term)))
    return sorted(dict.fromkeys(chain(terms, *parts)), key=len)


def sum_to_zero(means: np.ndarray, term: Term, factors: int) -> np.ndarray:
    """A term's effect in (..., m_1, ..., m_K, p) means; the other factors' axes have length one."""
    axes = [k - factors - 1 for k in range(factors)]
    effect = means.mean(tuple(axes[k] for k in range(factors) if k not in term), keepdims=True)
    for k in term:
        effect -= effect.mean(axes[k], keepdims=True)
    return effect


class CellMeans:
    """The sufficient statistics of a table. Only occupied cells are held."""

    def __init__(self, table: CrossClassified) -> None:
        self.shape = table.shape[:-1]
        self.rows = len(table.responses)
        flat = np.ravel_multi_index(table.cells, self.shape)
        occupied, cell, self.counts = np.unique(flat, return_inverse=True, return_counts=True)
        self.cells = np.unravel_index(occupied, self.shape)
        self.center = table.responses.mean(0)
        rows = table.responses - self.center
        self.means = np.column_stack([np.bincount(cell, x) / self.counts for x in rows.T])
        rows -= self.means[cell]
        self.within = rows.T @ rows

    def sizes(self, term: Term) -> list[int]:
        """The shape of a term's effect, with length one for the factors that it lacks."""
        return [size if k in term else 1 for k, size in enumerate(self.shape)]

    def design(self, terms: Sequence[Term]) -> sparse.csr_array:
        """The indicators of the terms' entries, with a row for each occupied cell."""
        blocks = []
        cells = len(self.counts)
        for term in terms:
            columns = np.ravel_multi_index(self.cells, self.sizes(term), mode="clip")
            entries = np.ones(cells), columns, np.arange(cells + 1)
            blocks.append(sparse.csr_array(entries, (cells, math.prod(self.sizes(term)))))
        return sparse.hstack(blocks, format="csr")

    def fit(self, terms: Sequence[Term], means: np.ndarray | None = None) -> np.ndarray:
        """The whole table of centred means. What the data leave open follows the lower orders."""
        means = self.means if means is None else means
        table = np.zeros((*self.shape, means.shape[1]))
        weights = np.sqrt(self.counts)[:, None]
        every = with_margins(terms)
        for order in range(1, 1 + max(map(len, every), default=0)):
            lower = [term for term in every if len(term) <= order]
            # A term's indicators span those of the terms that it contains.
            largest = [x for x in lower if not any(set(x) < set(y) for y in lower)]
            design = self.design(largest)
            lengths = np.sqrt(np.maximum(design.T @ self.counts, 1))
            scaled = (design * weights / lengths).tocsr()
            targets = (weights * (means - table[self.cells])).T
            solved = []
            for target in targets:
                unit = np.abs(target).max() or 1
                solved.append(lsqr(scaled, target / unit, atol=1e-12, btol=1e-12)[0])
            effects = np.transpose(solved) * np.abs(targets).max(1) / lengths[:, None]
            for term in largest:
                effect, effects = np.split(effects, [math.prod(self.sizes(term))])
                table += effect.reshape(*self.sizes(term), -1)
        return table

    def residual_squares(self, fitted: np.ndarray) -> np.ndarray:
        """The p x p sums of squares and products of all rows about the fitted table."""
        gaps = self.means - fitted[self.cells]
        return self.within + gaps.T @ (self.counts[:, None] * gaps)

    def largest_rank(self, terms: Sequence[Term]) -> int:
        """The design's rank if the table is complete or the model saturated; otherwise a bound."""
        degrees = (math.prod(self.shape[k] - 1 for k in term) for term in with_margins(terms))
        return min(1 + sum(degrees), len(self.counts))

    def seen(self, term: Term) -> np.ndarray:
        """Which entries of a term have any row."""
        return (self.design([term]).sum(0) > 0).reshape(self.sizes(term))
