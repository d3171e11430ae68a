"""The scale group's conditional (Fosdick 2013, section 4.4.1)."""

import math

import numpy as np


def draw_scale(
    rng: np.random.Generator,
    dimension: float,
    quadratic: float,
    linear: float,
    root: float,
    cross: float = 0.0,
) -> tuple[float, float]:
    """One Metropolis step from g = 1; returns g and the probability of acceptance.

    The target is ``g^(dimension - 1) exp(-quadratic g^2 - linear g - root sqrt(g) - cross g^1.5)``.
    The proposal is a gamma for g^2, with the thesis's lambda chosen so that its mode meets the
    target's. That choice is the same from every point of the orbit, as the move requires.
    """
    power = dimension - 1
    radical = math.sqrt(linear**2 + 8 * quadratic * power)
    mode = 2 * power / (radical + linear) if linear > 0 else (radical - linear) / (4 * quadratic)
    tilt = linear * mode
    scale = math.sqrt(rng.standard_gamma((dimension - tilt) / 2) / quadratic)
    log_ratio = tilt * math.log(scale) - linear * (scale - 1) - root * (math.sqrt(scale) - 1)
    log_ratio -= cross * (scale**1.5 - 1)
    probability = math.exp(min(log_ratio, 0.0))
    return (scale if rng.random() < probability else 1.0), probability
