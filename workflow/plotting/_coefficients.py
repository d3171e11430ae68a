"""Posterior densities of a few coefficients."""

import math
from collections.abc import Sequence

import matplotlib.pyplot as plt
import numpy as np
from scipy.stats import gaussian_kde

from ...models.inputs import require_probability
from .. import _compat
from .._types import Fit
from ..fit import scalars, tails
from ._axes import literal


def plot_coefficients(
    idata: Fit, var_names: str | Sequence[str] = "beta", *, prob: float = 0.95
) -> np.ndarray:
    """Posterior densities, each with its equal-tailed interval as a bar (Hoff 2011, Figure 5).

    Parameters
    ----------
    idata
        The fit.
    var_names
        The variables to show. Together they must have 1 to 60 entries that vary.
    prob
        The probability of each equal-tailed interval.

    Returns
    -------
    np.ndarray
        The Matplotlib axes, one for each entry that varies.
    """
    require_probability("prob", prob)
    draws = {
        name: x.ravel() for name, x in scalars(_compat.posterior(idata), var_names) if np.ptp(x) > 0
    }
    if not 0 < len(draws) <= 60:
        raise ValueError(f"`var_names` must hold 1 to 60 values that vary, not {len(draws)}.")
    rows = math.ceil(len(draws) / 2)
    figure = plt.figure(figsize=(8, 2.4 * rows), layout="constrained")
    for position, (name, values) in enumerate(draws.items()):
        ax = figure.add_subplot(rows, 2, position + 1)
        grid = np.linspace(values.min(), values.max(), 200)
        ax.plot(grid, gaussian_kde(values)(grid), color="black")
        ax.hlines(0, *np.quantile(values, tails(prob)), color="0.6", linewidth=5)
        ax.axvline(0, color="0.8", zorder=0)
        ax.set(xlabel=literal(name), yticks=[])
    return np.array(figure.axes)
