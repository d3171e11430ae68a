"""Observed relations as a constraint Z in S(Y) on latent ones (Fosdick 2013, section 4.2)."""

from typing import Any

import numpy as np
import pytensor.tensor as pt
from pymc.distributions.distribution import Distribution, SymbolicRandomVariable
from pytensor.tensor import TensorVariable
from pytensor.tensor.random.utils import normalize_size_param

from pymc_multiway.distributions._observed import observed_network, on_diagonal
from pymc_multiway.distributions._symbolic import batch_shape


class BinaryRelationsRV(SymbolicRandomVariable):
    name = "binary_relations"
    extended_signature = "[size],(n,n)->(n,n)"
    _print_name = ("BinaryRelations", "\\operatorname{BinaryRelations}")

    @classmethod
    def rv_op(cls, latent: Any, *, size: Any = None, rng: Any = None) -> TensorVariable:
        latent, size = pt.as_tensor(latent), normalize_size_param(size)
        ties = pt.switch(on_diagonal(latent), np.nan, (latent > 0).astype("float64"))
        if batch := batch_shape(size, [latent], [2]):
            ties = pt.broadcast_to(ties, (*batch, latent.shape[-2], latent.shape[-1]))
        return cls(inputs=[size, latent], outputs=[ties])(size, latent)


class BinaryRelations(Distribution):
    """Ties ``Y[i, j] = 1`` where ``Z[i, j] > 0``, and 0 elsewhere.

    The probability is one if every observed tie agrees with the sign of Z, and zero otherwise.
    The diagonal and NaN or masked cells leave Z free.

    Parameters
    ----------
    latent
        The n x n matrix Z, usually a `DyadicNormal`.
    """

    rv_type = BinaryRelationsRV
    rv_op = BinaryRelationsRV.rv_op

    def __new__(
        cls, name: str, latent: TensorVariable, *, observed: Any = None, **kwargs: Any
    ) -> TensorVariable:
        if kwargs.get("total_size") is not None:
            raise ValueError(f"{name}: a constraint cannot be scaled by `total_size`.")
        if observed is not None:
            observed = observed_network(name, observed)
            ties = observed.eval(mode="FAST_COMPILE").astype(float)
            np.fill_diagonal(ties, np.nan)
            if not np.isin(ties[~np.isnan(ties)], (0, 1)).all():
                raise ValueError(f"{name}: `observed` must hold 0, 1 or NaN off the diagonal.")
            # Not an `initval`: models that have one cannot be passed to pm.do or pm.observe.
            latent.tag.feasible_point = np.nan_to_num(ties - 0.5)
        return super().__new__(cls, name, latent, observed=observed, **kwargs)

    @classmethod
    def dist(cls, latent: Any, **kwargs: Any) -> TensorVariable:
        return super().dist([latent], **kwargs)

    def support_point(rv: Any, size: Any, latent: Any) -> TensorVariable:
        return BinaryRelationsRV.rv_op(latent, size=size)

    def logp(value: Any, latent: Any) -> TensorVariable:
        allowed = pt.eq(value, latent > 0) | pt.isnan(value) | on_diagonal(value)
        return pt.switch(allowed.all((-2, -1)), np.float64(0), -np.inf)
