"""The limits of Vehtari et al. (2021), and each quantity's diagnostics beside them."""

import numpy as np
import pandas as pd
from scipy.special import chdtrc, chdtri

from .._checked_values import Quantities
from .._summary import summarise

MAX_R_HAT = 1.01
MIN_ESS = 400
MIN_DRAWS = 100


def diagnostics(quantities: Quantities) -> pd.DataFrame:
    """The table of `summary`, with the smaller `ess`, the `r_hat_limit`, and whether it `moves`.

    A single chain gets the R-hat of its two halves.
    """
    if not quantities:
        columns = ["mean", "sd", "ess_bulk", "ess_tail", "r_hat", "ess", "r_hat_limit"]
        return pd.DataFrame(columns=columns, dtype=float).assign(moves=False)
    table = summarise(quantities, 0.95)
    chains, draws = next(iter(quantities.values())).shape
    if chains == 1 and draws > 1:
        halves = {label: x[0, draws % 2 :].reshape(2, -1) for label, x in quantities.items()}
        table["r_hat"] = summarise(halves, 0.95)["r_hat"]
    table["ess"] = table[["ess_bulk", "ess_tail"]].min(axis=1)
    table["moves"] = [_moves(values) for values in quantities.values()]
    count = int(table["moves"].sum())
    table["r_hat_limit"] = r_hat_limits(table["ess"].to_numpy(), max(count, 1), max(chains, 2))
    return table


def _moves(values: np.ndarray) -> bool:
    """Whether finite draws differ by more than the rounding of a computed constant."""
    values = values.astype(float)
    return bool(np.isfinite(values).all() and np.ptp(values) > 1e-13 * np.abs(values).max())


def r_hat_limits(ess: np.ndarray, count: int, chains: int) -> np.ndarray:
    """The limit for each of `count` R-hats, at which all together pass as often as one would.

    If m half-chains agree, ess (R-hat^2 - 1) (m - 1) / m is about chi-squared with m - 1 degrees of
    freedom. One quantity with an ESS of 400 thus exceeds 1.01 with a known chance, which is shared
    among the quantities by Bonferroni's rule. The limit is 1.01 for a single quantity, and for any
    whose ESS is too large for chance to take it there. An ESS below 400 earns no more allowance.
    """
    degrees = 2 * chains - 1
    unit = degrees / (degrees + 1)
    chance = chdtrc(degrees, MIN_ESS * (MAX_R_HAT**2 - 1) * unit)
    excess = chdtri(degrees, chance / count) / (unit * np.fmax(ess, MIN_ESS))
    return np.maximum(np.sqrt(1 + excess), MAX_R_HAT)


def shortfalls(table: pd.DataFrame) -> pd.Series:
    """About how many times longer each quantity needs the run to be. It passes at 1 or less."""
    # Chains that stand still at different values have an infinite R-hat.
    by_r_hat = (table["r_hat"].clip(upper=10) ** 2 - 1) / (table["r_hat_limit"] ** 2 - 1)
    by_ess = MIN_ESS / table["ess"].clip(lower=1)
    # Far from the limit, R-hat says little of the length that is needed.
    return np.fmax(by_ess, np.fmin(by_r_hat, np.fmax(by_ess, 2))).rename("shortfall")
