"""A regression design on an array, and its Gram matrix under a separable covariance."""

from collections.abc import Callable, Iterable, Sequence
from functools import reduce

import numpy as np
from scipy import sparse

from ..jit import Floats
from ..modes import Operator, along, tucker


def _outer_factors(covariate: Floats) -> list[Floats] | None:
    """Vectors whose outer product is the covariate, if there are any."""
    pivot: tuple = np.unravel_index(np.abs(covariate).argmax(), covariate.shape)
    peak = covariate[pivot] or 1.0
    vectors = [
        covariate[(*pivot[:k], slice(None), *pivot[k + 1 :])] / peak for k in range(len(pivot))
    ]
    vectors[0] = vectors[0] * peak
    error = np.abs(reduce(np.multiply.outer, vectors) - covariate).max()
    return vectors if error <= 1e-14 * abs(peak) else None


class ArrayDesign:
    """The covariates X of a regression on an array, stored so that X' P X is cheap.

    Most covariates, such as a country's indicator times a function of age, are outer products of
    one vector for each mode. Their Gram matrix is then a product of small ones.
    """

    def __init__(self, covariates: Iterable[Floats], shape: tuple[int, ...]) -> None:
        self.shape = shape
        self._general = []
        rows = [sparse.csr_array((0, np.prod(shape)))]
        vectors = []
        for position, covariate in enumerate(covariates):
            rows.append(sparse.csr_array(covariate.reshape(1, -1)))
            vectors.append(_outer_factors(covariate) or [np.zeros(size) for size in shape])
            if not vectors[-1][0].any():
                self._general.append((position, covariate))
        self.count = len(vectors)
        self._rows = sparse.vstack(rows, format="csr")
        if self._rows.nnz > np.prod(self._rows.shape) / 4:
            self._rows = self._rows.toarray()
        self._columns = self._rows.T
        self._vectors = [
            np.reshape([own[mode] for own in vectors], (-1, size)).T.copy()
            for mode, size in enumerate(shape)
        ]

    def times(self, coefficients: Floats) -> Floats:
        """X beta, in the shape of the array."""
        return (self._columns @ coefficients).reshape(self.shape)

    def products(self, array: Floats) -> Floats:
        """<X_p, array> for each covariate."""
        return self._rows @ array.ravel()

    def gram(self, precisions: Sequence[Operator]) -> Floats:
        """X' P X, for P the Kronecker product of the modes' precisions."""
        return self.gram_by_mode(precisions, 0)(precisions[0])

    def gram_by_mode(
        self, precisions: Sequence[Operator], mode: int
    ) -> Callable[[Operator], Floats]:
        """`gram` as a function of one mode's precision, with the other modes' work done once."""
        others = np.ones((self.count, self.count))
        for other, vectors in enumerate(self._vectors):
            if other != mode and self.count:
                others *= vectors.T @ along(precisions[other], vectors, 0)

        def gram(precision: Operator) -> Floats:
            if not self.count:
                return others
            vectors = self._vectors[mode]
            gram = vectors.T @ along(precision, vectors, 0)
            gram *= others
            every = [*precisions[:mode], precision, *precisions[mode + 1 :]]
            for position, covariate in self._general:
                gram[position] = gram[:, position] = self.products(tucker(every, covariate))
            return gram

        return gram

    def gram_of_cells(self, chosen: np.ndarray) -> Floats:
        """X' X over the cells of a boolean array."""
        rows = self._rows[:, np.flatnonzero(chosen)]
        gram = rows @ rows.T
        return gram.toarray() if sparse.issparse(gram) else gram
