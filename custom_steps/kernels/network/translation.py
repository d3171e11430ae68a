"""The translation group moves of a network's rows and columns (Fosdick 2013, 4.4.2)."""

import math

import numpy as np

from ..jit import Floats, Integers, kernel
from ..normal import draw_between
from .dyadic_mean import SENDER

_INFINITY = np.array(np.inf).view(np.int64)[()]
_MAGNITUDE = np.iinfo(np.int64).max


@kernel
def _slack(latent: Floats, signs: Integers, role: int) -> Floats:
    """How far each row (role SENDER) or column can fall and rise with its signs kept: (2, n).

    The bits of magnitudes have their order, and unlike those of floats, their minima vectorise.
    """
    nodes = latent.shape[1]
    bits = latent.view(np.int64)
    slack = np.full((2, nodes), _INFINITY)
    for i in range(len(latent)):
        if role == SENDER:
            fall = slack[0, i % nodes]
            rise = slack[1, i % nodes]
            for j in range(nodes):
                size = bits[i, j] & _MAGNITUDE
                fall = min(fall, size if signs[i, j] > 0 else _INFINITY)
                rise = min(rise, size if signs[i, j] < 0 else _INFINITY)
            slack[0, i % nodes] = fall
            slack[1, i % nodes] = rise
        else:
            for j in range(nodes):
                size = bits[i, j] & _MAGNITUDE
                slack[0, j] = min(slack[0, j], size if signs[i, j] > 0 else _INFINITY)
                slack[1, j] = min(slack[1, j], size if signs[i, j] < 0 else _INFINITY)
    return slack.view(np.float64)


@kernel
def translate_in_place(
    rng: np.random.Generator,
    latent: Floats,
    signs: Integers,
    effects: Floats,
    roles: Integers,
    prior_mean: Floats,
    prior_precision: Floats,
) -> None:
    """Shift each row and then each column of Z with its effect, as in equations 4.13 and 4.14.

    latent, signs: (T n, n); effects, prior_mean: (n, d); roles: (d,), with -1 for one that stays.
    """
    nodes = latent.shape[1]
    shifts = np.empty(nodes)
    for column, role in enumerate(roles):
        if role < 0:
            continue
        slack = _slack(latent, signs, role)
        precision = prior_precision[column]
        deviation = 1 / math.sqrt(precision[column])
        for i in range(nodes):
            center = 0.0
            lower = -slack[0, i]
            upper = slack[1, i]
            for k in range(roles.size):
                center += (prior_mean[i, k] - effects[i, k]) * precision[k] / precision[column]
            low = (lower - center) / deviation
            high = (upper - center) / deviation
            shift = center + deviation * draw_between(rng, low, high)
            # Rounding can land on a bound, and staying put is always allowed.
            shifts[i] = shift if lower < shift < upper else 0.0
            effects[i, column] += shifts[i]
        for i in range(len(latent)):
            own = shifts[i % nodes]
            for j in range(nodes):
                latent[i, j] += own if role == SENDER else shifts[j]
