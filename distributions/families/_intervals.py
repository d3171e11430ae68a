"""The normal, binary and tobit families (Fosdick 2013, section 4.2)."""

import numpy as np
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable
from scipy import stats
from scipy.special import ndtr

from ._interval_family import IntervalFamily
from ._value_checks import observed_values, require_strengths, require_zeros_and_ones


class Normal(IntervalFamily):
    """y = z"""

    name = "normal"
    values = "numbers"
    is_latent = False
    has_scale = True
    # These serve a latent Z of which no tie is observed.
    moves = frozenset({"shift_rows", "shift_columns"})

    def is_valid(self, ties: np.ndarray) -> np.ndarray:
        return np.isfinite(ties)

    def require_informative(self, ties: np.ndarray) -> None:
        """Any numbers will do. Whether they leave an error to model depends on the covariates."""

    def tie(self, latent: TensorVariable) -> TensorVariable:
        return latent

    def bounds(self, ties: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return ties, ties

    def expected(self, mean: np.ndarray, deviation: float) -> np.ndarray:
        return mean


class Binary(IntervalFamily):
    """y = 1 where z > 0, and 0 elsewhere."""

    name = "binary"
    values = "0, 1"
    has_scale = False
    moves = frozenset({"scale", "shift_rows", "shift_columns"})

    def is_valid(self, ties: np.ndarray) -> np.ndarray:
        return np.isin(ties, (0, 1))

    def require_informative(self, ties: np.ndarray) -> None:
        require_zeros_and_ones(observed_values(ties), self.name)

    def tie(self, latent: TensorVariable) -> TensorVariable:
        return latent > 0

    def bounds(self, ties: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return np.where(ties > 0, 0, -np.inf), np.where(ties > 0, np.inf, 0)

    def expected(self, mean: np.ndarray, deviation: float) -> np.ndarray:
        return ndtr(mean / deviation)


class Tobit(IntervalFamily):
    """y = max(z, 0)"""

    name = "tobit"
    values = "numbers from 0"
    has_scale = True
    moves: frozenset[str] = frozenset()

    def is_valid(self, ties: np.ndarray) -> np.ndarray:
        return np.isfinite(ties) & (ties >= 0)

    def require_informative(self, ties: np.ndarray) -> None:
        require_strengths(observed_values(ties), self.name)

    def tie(self, latent: TensorVariable) -> TensorVariable:
        return pt.maximum(latent, 0)

    def bounds(self, ties: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return np.where(ties > 0, ties, -np.inf), ties

    def expected(self, mean: np.ndarray, deviation: float) -> np.ndarray:
        return mean * ndtr(mean / deviation) + deviation * stats.norm.pdf(mean / deviation)
