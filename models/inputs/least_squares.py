"""Least-squares PARAFAC by TensorLy, with restarts and missing cells."""

import math

import numpy as np

from .arguments import require_count


def require_rank(rank: int, shape: tuple[int, ...], least: int = 1, is_capped: bool = True) -> None:
    """Refuse a rank below `least` or, if it `is_capped`, one that no array of this shape has."""
    require_count("rank", rank, least)
    if len(shape) < 2:
        raise ValueError(f"A multilinear model needs at least two modes, not shape {shape}.")
    if not is_capped:
        return
    most = math.prod(shape) // max(shape)
    if rank > most:
        raise ValueError(
            f"`rank` {rank} is too high: no array of shape {shape} has more than {most}."
        )


def least_squares_factors(
    values: np.ndarray,
    rank: int,
    restarts: int,
    iterations: int,
    tolerance: float,
    rng: np.random.Generator,
) -> tuple[list[np.ndarray], float]:
    """The best run's factors, with sizes shared evenly by the modes, and its mean squared error."""
    # TensorLy takes a second to import, and most models never need it.
    from tensorly import cp_to_tensor
    from tensorly.decomposition import parafac

    seen = ~np.isnan(values)
    unit = math.sqrt(np.mean(values[seen] ** 2)) or 1.0
    scaled = np.where(seen, values, values[seen].mean()) / unit
    options = {"n_iter_max": iterations, "tol": tolerance, "mask": None if seen.all() else seen}
    best = []
    least = math.inf
    for _ in range(restarts):
        start = np.ones(rank), [rng.standard_normal((size, rank)) for size in values.shape]
        # The slight ridge keeps an array of lower rank from making the equations singular.
        fit = parafac(scaled, rank, init=start, l2_reg=1e-8, **options)
        residuals = (cp_to_tensor(fit) - scaled)[seen]
        error = float(np.mean(residuals**2))
        if error < least:
            best = fit.factors
            least = error
    sizes = np.array([np.sqrt(np.mean(factor**2, axis=0)) for factor in best])
    shares = (unit * sizes.prod(0)) ** (1 / values.ndim) / np.where(sizes > 0, sizes, 1)
    factors = [factor * share for factor, share in zip(best, shares, strict=True)]
    return factors, least * unit**2
