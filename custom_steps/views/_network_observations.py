"""A network's ties, checked and laid out for the kernels."""

import math
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from ..kernels import Floats, Integers
from ..kernels.network import ConstraintSet, pack_pairs

if TYPE_CHECKING:
    from ._network import Network


class Observations:
    def __init__(self, network: "Network", values: Floats) -> None:
        rv = network.rv if network.observed is None else network.observed
        if network.structure != "bipartite":
            on_diagonal = np.eye(values.shape[-1], dtype=bool)
            if (
                getattr(rv.owner.op, "has_diagonal", False)
                and not np.isnan(values[..., on_diagonal]).all()
            ):
                raise ValueError(
                    f"{rv.name} was made as a latent matrix, so its diagonal counts as data. "
                    "Set the diagonal to NaN, or give the data as `observed=`."
                )
            values[..., on_diagonal] = np.nan
        if (
            network.constraint is not None
            and not rv.owner.op.is_valid(values[~np.isnan(values)]).all()
        ):
            raise ValueError(f"{rv.name} must hold {rv.owner.op.values} or NaN off the diagonal.")
        cells = network.cells(values)
        self.shape = values.shape
        rows = 1 if network.structure == "undirected" else values.shape[-2]
        self.allowed = ConstraintSet(
            network.family, cells.reshape(math.prod(values.shape[:-2]), rows, -1), network.limit
        )
        self.values = network.matrix(cells, values.shape[-1])

    @cached_property
    def missing(self) -> Integers:
        return np.ascontiguousarray(np.argwhere(np.isnan(self.values)))

    @cached_property
    def packed_signs(self) -> Integers:
        return pack_pairs(self.allowed.signs.reshape(self.values.shape)).astype(np.int8)
