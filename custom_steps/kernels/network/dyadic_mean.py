"""The mean of a network, and covariates stored by how they vary."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ..jit import Floats, Integers, kernel
from ..linalg import transpose
from .pairs import pack_into, subtract_margins, subtract_product

SENDER = 0
RECEIVER = 1


class Design(NamedTuple):
    """p covariates on n x n cells. Only the q that are truly dyadic take n x n memory."""

    sender: Floats  # (p, n), zero unless the covariate is constant along each row
    receiver: Floats  # (p, n), zero unless it is constant along each column
    dyad: Floats  # (q, T n, n), or (q, 2, pairs) once packed
    slot: Integers  # (p,), the covariate's place in `dyad`, or -1

    @classmethod
    def from_matrices(cls, matrices: Iterable[Floats], nodes: int, layers: int = 1) -> "Design":
        """Store each covariate as a sender's, a receiver's or a dyadic one, by how it varies."""
        sender = []
        receiver = []
        slots = []
        dyad: list[Floats] = []
        for matrix in matrices:
            first = matrix.reshape(-1, nodes)[:nodes]
            by_row = bool((matrix == first[:, :1]).all())
            by_column = not by_row and bool((matrix == first[:1]).all())
            sender.append(first[:, 0] * by_row)
            receiver.append(first[0] * by_column)
            slots.append(-1 if by_row or by_column else len(dyad))
            if slots[-1] >= 0:
                dyad.append(matrix)
        return cls(
            np.array(sender, dtype=float).reshape(-1, nodes),
            np.array(receiver, dtype=float).reshape(-1, nodes),
            np.array(dyad, dtype=float, order="C").reshape(-1, layers * nodes, nodes),
            np.array(slots, dtype=np.int64),
        )

    def select(self, covariates: Integers) -> "Design":
        """The design with only the covariates at these positions."""
        return Design(
            self.sender[covariates], self.receiver[covariates], self.dyad, self.slot[covariates]
        )

    def packed(self) -> "Design":
        """The same design with its dyadic covariates packed by pair."""
        count, rows, nodes = self.dyad.shape
        dyad = np.empty((count, 2, rows * (nodes + 1) // 2))
        for matrix, packed in zip(self.dyad, dyad, strict=True):
            pack_into(matrix, packed)
        return self._replace(dyad=dyad)


@kernel
def linear_margins(
    design: Design, coefficients: Floats, effects: Floats, roles: Integers
) -> Floats:
    """All that the mean adds to each row and to each column: (2, n)."""
    nodes = effects.shape[0]
    margins = np.zeros((2, nodes))
    for i in range(nodes):
        for column in range(roles.size):
            margins[roles[column], i] += effects[i, column]
        for p in range(coefficients.size):
            margins[SENDER, i] += coefficients[p] * design.sender[p, i]
            margins[RECEIVER, i] += coefficients[p] * design.receiver[p, i]
    return margins


@kernel
def dyadic_mean(
    design: Design, coefficients: Floats, effects: Floats, roles: Integers, factors: Floats
) -> Floats:
    """The mean <X, beta> + a 1' + 1 b' + U V' of the networks, as a (T n, n) matrix.

    coefficients: (p,); effects: (n, d); roles: (d,), SENDER or RECEIVER; factors: (n, 2k).
    """
    nodes = factors.shape[0]
    rank = factors.shape[1] // 2
    margins = linear_margins(design, coefficients, effects, roles)
    columns = transpose(factors)
    dyad = design.dyad
    mean = np.empty(dyad.shape[1:])
    for row in range(len(mean)):
        i = row % nodes
        row_effect = margins[SENDER, i]
        for j in range(nodes):
            mean[row, j] = row_effect + margins[RECEIVER, j]
        for p in range(coefficients.size):
            slot = design.slot[p]
            coefficient = coefficients[p]
            if slot >= 0:
                for j in range(nodes):
                    mean[row, j] += coefficient * dyad[slot, row, j]
        for k in range(rank):
            loading = factors[i, k]
            for j in range(nodes):
                mean[row, j] += loading * columns[rank + k, j]
    return mean


@kernel
def subtract_linear(
    packed: Floats, design: Design, coefficients: Floats, effects: Floats, roles: Integers
) -> None:
    """Take <X, beta> + a 1' + 1 b' from packed cells, given the packed design."""
    margins = linear_margins(design, coefficients, effects, roles)
    cells = packed.ravel()
    subtract_margins(packed, margins[SENDER], margins[RECEIVER])
    for p in range(coefficients.size):
        if design.slot[p] >= 0:
            covariate = design.dyad[design.slot[p]].ravel()
            coefficient = coefficients[p]
            for cell in range(cells.size):
                cells[cell] -= coefficient * covariate[cell]


@kernel
def subtract_mean(
    packed: Floats,
    design: Design,
    coefficients: Floats,
    effects: Floats,
    roles: Integers,
    factors: Floats,
) -> None:
    """Take `dyadic_mean` from packed cells, given the packed design."""
    columns = transpose(factors)
    rank = factors.shape[1] // 2
    subtract_linear(packed, design, coefficients, effects, roles)
    subtract_product(packed, columns[:rank], columns[rank:])
