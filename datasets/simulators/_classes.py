"""The simulated tables of Zhou, Bhattacharya, Herring and Dunson (2015), section 5."""

from itertools import combinations
from typing import Literal

import numpy as np
import pandas as pd
import xarray as xr
from scipy.stats.contingency import expected_freq

_DEPENDENT = (2, 4, 12, 14)
# Table 2.
_COEFFICIENTS = {
    (2,): 1, (4,): -1.5, (12,): 2, (14,): 1.5,
    (2, 4): -0.5, (2, 12): 0.5, (4, 12): -0.5, (4, 14): -0.5, (12, 14): 0.5,
    (2, 4, 12): 0.25, (4, 12, 14): 0.5,
}  # fmt: skip


def simulate_contingency(
    design: Literal["loglinear", "classes", "logit"] = "loglinear",
    rows: int = 100,
    variables: int = 100,
    *,
    random_seed: int | np.random.Generator | None = None,
) -> tuple[pd.DataFrame, xr.DataArray]:
    """Simulate categorical variables of which only `y2`, `y4`, `y12` and `y14` are dependent.

    The others are uniform. The designs follow Zhou, Bhattacharya, Herring and Dunson (2015).

    Parameters
    ----------
    design
        "loglinear" is the binary model of section 5.1. The two of section 5.2 have four levels, and
        the paper does not give their parameters. In "classes" each of three equal subpopulations
        has its own level, with probability 0.7. In "logit" each variable's log odds of a level
        rise by 1 for each of the other three that has it.
    rows
        The number of rows.
    variables
        The number of columns, at least 14.
    random_seed
        A seed or a generator, to make the draw repeatable.

    Returns
    -------
    frame : pandas.DataFrame
        Levels coded from 0. The joint probabilities of the dependent four are in
        ``frame.attrs["joint"]``.
    association : xarray.DataArray
        The true Cramer's V of each pair of variables.
    """
    if design not in _JOINTS or rows < 1 or variables < max(_DEPENDENT):
        raise ValueError(
            f"`design` must be one of {list(_JOINTS)}, with some `rows` and 14 or more `variables`."
        )
    rng = np.random.default_rng(random_seed)
    joint = _JOINTS[design]()
    joint /= joint.sum()
    codes = rng.integers(len(joint), size=(rows, variables), dtype=np.int8)
    columns = np.subtract(_DEPENDENT, 1)
    cells = rng.choice(joint.size, rows, p=joint.ravel())
    codes[:, columns] = np.transpose(np.unravel_index(cells, joint.shape))
    association = np.zeros((variables, variables), np.float32 if variables > 2000 else float)
    np.fill_diagonal(association, 1)
    for j, k in combinations(range(4), 2):
        pair = joint.sum(tuple({0, 1, 2, 3} - {j, k}))
        expected = expected_freq(pair)
        value = np.sqrt(((pair - expected) ** 2 / expected).sum() / (len(pair) - 1))
        association[columns[j], columns[k]] = association[columns[k], columns[j]] = value
    names = [f"y{j}" for j in range(1, variables + 1)]
    frame = pd.DataFrame(codes, columns=names)
    frame.attrs["joint"] = joint.tolist()
    return frame, xr.DataArray(
        association, {"variable": names, "variable_": names}, ("variable", "variable_")
    )


def _loglinear() -> np.ndarray:
    """The unnormalised joint probabilities of the log-linear design, (2, 2, 2, 2)."""
    levels = dict(zip(_DEPENDENT, np.indices((2,) * 4), strict=True))
    return np.exp(
        sum(beta * np.prod([levels[j] for j in term], 0) for term, beta in _COEFFICIENTS.items())
    )


def _classes() -> np.ndarray:
    """The unnormalised joint probabilities of three subpopulations, (4, 4, 4, 4)."""
    own = 0.1 + 0.6 * np.eye(3, 4)
    return np.einsum("hi,hj,hk,hl->ijkl", own, own, own, own)


def _logit() -> np.ndarray:
    """Unnormalised joint probabilities that gain a factor e for each pair that agrees."""
    return np.exp(sum(1.0 * (a == b) for a, b in combinations(np.indices((4,) * 4), 2)))


_JOINTS = {"loglinear": _loglinear, "classes": _classes, "logit": _logit}
