"""The four simulation studies of Volfovsky and Hoff (2014), section 3."""

import math
from collections.abc import Sequence
from itertools import combinations
from typing import Literal

import numpy as np
import pandas as pd
import xarray as xr

_FACTORS = ("a", "b", "c")
_TERMS = [term for order in (1, 2, 3) for term in combinations(range(3), order)]
# Mean squares of the terms, in the order above, from sections 3.1 and 3.4.
_INTERACTING = (5.267, 0.012, 0.004, 1.365, 1.312, 0.384, 0.474)
_ADDITIVE = (3.0, 1.3, 0.3)
_STUDIES = ("consistent", "inconsistent", "independent", "additive")


def simulate_anova(
    study: Literal["consistent", "inconsistent", "independent", "additive"] = "consistent",
    rows: int = 1000,
    shape: Sequence[int] = (15, 7, 3),
    *,
    random_seed: int | np.random.Generator | None = None,
) -> tuple[pd.DataFrame, xr.DataArray]:
    """Simulate a three-way table from a study of Volfovsky and Hoff (2014), section 3.

    Each cell has one row, the other rows fall in cells at random, and errors are standard normal.

    Parameters
    ----------
    study
        "consistent" bins a cubic in three variables (3.1). The paper does not give it, so this one
        is chosen to have the paper's mean square for each term. "inconsistent" permutes the levels
        within each of its terms (3.2). "independent" draws every effect from the standard prior
        (3.3). "additive" has no interaction (3.4).
    rows
        The number of rows, at least that of the cells.
    shape
        The numbers of levels of the three factors.
    random_seed
        A seed or a generator, to make the draw repeatable.

    Returns
    -------
    frame : pandas.DataFrame
        The factors `a`, `b` and `c`, and the response `y`.
    means : xarray.DataArray
        The true cell means.
    """
    if study not in _STUDIES:
        raise ValueError(f"`study` must be one of {_STUDIES}, not {study!r}.")
    cells = math.prod(shape)
    if len(shape) != 3 or min(shape) < 2 or rows < cells:
        raise ValueError("`shape` needs three sizes from 2, and `rows` at least their product.")
    rng = np.random.default_rng(random_seed)
    means = np.zeros(shape)
    # The additive study has mean squares for the main effects only, and so no other terms.
    mean_squares = _ADDITIVE if study == "additive" else _INTERACTING
    for term, mean_square in zip(_TERMS, mean_squares, strict=False):
        sizes = [size if k in term else 1 for k, size in enumerate(shape)]
        if study == "independent":
            effect = rng.standard_normal(sizes) / math.sqrt(rng.gamma(4 / 2, 2 / 2))
        else:
            effect = _polynomial(term, sizes, is_linear=study == "additive")
            effect *= math.sqrt(mean_square / np.mean(effect**2))
        if study == "inconsistent":
            for k in term:
                effect = rng.permutation(effect, axis=k)
        means += effect

    drawn = np.concatenate([np.arange(cells), rng.integers(cells, size=rows - cells)])
    levels = {name: np.arange(1, size + 1) for name, size in zip(_FACTORS, shape, strict=True)}
    columns = {
        name: pd.Categorical.from_codes(codes, levels[name], ordered=True)
        for name, codes in zip(_FACTORS, np.unravel_index(drawn, shape), strict=True)
    }
    frame = pd.DataFrame(columns).assign(y=means.ravel()[drawn] + rng.standard_normal(rows))
    return frame, xr.DataArray(means, levels, _FACTORS, name="cell_mean")


def _polynomial(term: tuple[int, ...], sizes: list[int], is_linear: bool) -> np.ndarray:
    """All products of powers of the term's variables up to degree three, each summing to zero."""
    grids = np.ix_(*(np.linspace(-1, 1, size) for size in sizes))
    total = np.zeros(sizes)
    for powers in np.ndindex((3,) * len(term)):
        if sum(powers) + len(term) <= (1 if is_linear else 3):
            parts = [grids[k] ** (power + 1) for k, power in zip(term, powers, strict=True)]
            total += math.prod(part - part.mean() for part in parts)
    return total
