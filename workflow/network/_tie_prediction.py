"""Predicted ties, and whole networks simulated from a fit."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np
import pymc as pm
import xarray as xr
from scipy.special import ndtr
from scipy.stats import norm

from ...custom_steps.kernels.network import NOMINATIONS, RANKS, draw_in_order
from ...datasets import require_room
from ...models.inputs import require_count
from .._types import Fit, Seed
from ..fit import network_draws
from ._record import NetworkDraws


def _latent(
    rng: np.random.Generator, draws: NetworkDraws, mean: np.ndarray, rho: float, sigma2: float
) -> np.ndarray:
    noise = math.sqrt(sigma2) * rng.standard_normal(mean.shape)
    if draws.structure == "bipartite":
        return mean + noise
    if draws.structure == "undirected":
        latent = np.tril(mean + noise)
        latent += latent.swapaxes(-1, -2)
    else:
        reverse = noise.swapaxes(-1, -2)
        latent = (
            mean
            + (math.sqrt(1 + rho) * (noise + reverse) + math.sqrt(1 - rho) * (noise - reverse)) / 2
        )
    latent[..., np.eye(mean.shape[-1], dtype=bool)] = np.nan
    return latent


def _by_rank(ties: np.ndarray, latent: np.ndarray) -> np.ndarray:
    """In each row, the observed values in the order of the latent ones. Other cells interpolate."""
    result = np.full(ties.shape, np.nan)
    for row, own, values in zip(result, latent, ties, strict=True):
        seen = ~np.isnan(values)
        if seen.any():
            below = np.searchsorted(np.sort(own[seen]), own, "right") - 1
            row[:] = np.sort(values[seen])[np.maximum(below, 0)]
    return result


def _observed(draws: NetworkDraws, latent: np.ndarray) -> np.ndarray:
    """The ties that a survey of this family would record.

    As in the model, a node cannot name those whose tie is missing, unless its whole row is.
    """
    family = draws.family
    if family in RANKS:
        width = latent.shape[-1] * (latent.shape[-2] if family == "ordinal" else 1)
        ties = _by_rank(draws.ties.values.reshape(-1, width), latent.reshape(-1, width)).reshape(
            latent.shape
        )
    elif family in NOMINATIONS:
        holes = np.isnan(draws.ties.values)
        rivals = np.where(holes & ~holes.all(-1, keepdims=True), -np.inf, latent)
        places = np.argsort(np.argsort(-rivals, -1), -1)
        ties = np.maximum(draws.record["limit"].values[:, None] - places, 0) * (rivals > 0)
        ties = ties > 0 if family == "censored_binary" else ties
    else:
        ties = {"normal": latent, "binary": latent > 0, "tobit": np.maximum(latent, 0)}[family]
    return np.where(np.isnan(latent), np.nan, ties)


def replicas(
    rng: np.random.Generator, draws: NetworkDraws, chosen: np.ndarray
) -> Iterator[np.ndarray]:
    spread = zip(draws.spread("rho")[chosen], draws.spread("sigma2")[chosen], strict=True)
    for mean, (rho, sigma2) in zip(draws.means(chosen), spread, strict=True):
        yield _observed(draws, _latent(rng, draws, mean, rho, sigma2))


def simulate_networks(
    idata: Fit, count: int = 100, *, random_seed: Seed = None, model: pm.Model | None = None
) -> xr.DataArray:
    """New networks among the same nodes, each from another posterior draw, along `replicate`.

    They respect the family and its nomination limit. Ranks take the data's own values.

    Parameters
    ----------
    model
        Needed only if the fit comes from plain `pm.sample`, or if the mean has terms of your own.
    """
    require_count("count", count, 1)
    draws = network_draws(idata, model)
    rng = np.random.default_rng(random_seed)
    require_room(f"{count} networks", 16 * count * draws.ties.size, "Lower `count`.")
    chosen = ((np.arange(count) + 0.5) / count * draws.count).astype(int)
    ties = draws.ties
    return xr.DataArray(
        np.array(list(replicas(rng, draws, chosen))), ties.coords, ("replicate", *ties.dims), "ties"
    )


def _missing_ties(rng: np.random.Generator, draws: NetworkDraws, chosen: np.ndarray) -> np.ndarray:
    """The mean of each missing tie, given the reverse tie and what its row has named."""
    ties = draws.ties.values
    holes = np.isnan(draws.ties.values)
    allowed = draws.allowed(ties)
    total = np.zeros(ties.shape)
    cells = np.arange(ties.size).reshape(ties.shape)
    # Observed cells are drawn with their missing reverse integrated out.
    partners = np.full(ties.size, -1)
    if draws.structure == "directed":
        partners = np.where(holes.swapaxes(-1, -2), -1, cells.swapaxes(-1, -2)).ravel()
    spread = zip(draws.spread("rho")[chosen], draws.spread("sigma2")[chosen], strict=True)
    for mean, (rho, sigma2) in zip(draws.means(chosen), spread, strict=True):
        latent = _latent(rng, draws, mean, rho, sigma2)
        is_undefined = np.isnan(latent)
        if draws.structure != "undirected":
            flat = allowed.projected(np.nan_to_num(latent).ravel())
            for _ in range(3 if allowed.is_ordered else 2):
                draw_in_order(
                    rng, flat, mean.ravel(), allowed.signs, allowed.order, partners, rho, sigma2
                )
            latent = np.where(
                is_undefined,
                np.nan,
                np.where(
                    holes & (partners < 0).reshape(ties.shape), latent, flat.reshape(ties.shape)
                ),
            )
        total += _value_beside(draws, latent)
    return total / len(chosen)


def _value_beside(draws: NetworkDraws, latent: np.ndarray) -> np.ndarray:
    """As `_observed`, but a missing nomination competes with those that were made."""
    if draws.family not in NOMINATIONS:
        return _observed(draws, latent)
    ties = draws.ties.values
    width = latent.shape[-1]
    beside = _by_rank(ties.reshape(-1, width), latent.reshape(-1, width)).reshape(latent.shape)
    has_room = (ties > 0).sum(-1, keepdims=True) < draws.record["limit"].values[:, None]
    beside = np.where(
        np.isnan(beside), _observed(draws, latent), np.maximum(beside, has_room & (latent > 0))
    )
    return np.where(np.isnan(latent), np.nan, beside)


def predict_ties(
    idata: Fit, draws: int = 1000, *, random_seed: Seed = 0, model: pm.Model | None = None
) -> xr.DataArray:
    """The expected value of every tie, with the network's labels; for 0-1 ties, its probability.

    For an observed tie this is the mean over new networks. A missing one is predicted given its
    reverse as well; with a limit, as if it alone had been added to its row's choices. Where ranks
    have no observed value to take, as in a wholly missing row of `row_ranked`, it is NaN.

    Up to `draws` posterior draws are used; `model` is as for `simulate_networks`.
    """
    require_count("draws", draws, 1)
    fit = network_draws(idata, model)
    rng = np.random.default_rng(random_seed)
    chosen = fit.spaced(draws)
    ties = fit.ties.values
    if fit.family in ("normal", "binary", "tobit"):
        deviations = np.sqrt(fit.spread("sigma2")[chosen])
        expected = sum(map(partial(_expected, fit.family), fit.means(chosen), deviations))
    else:
        expected = sum(replicas(rng, fit, chosen))
    expected = np.asarray(expected) / len(chosen)
    holes = np.isnan(ties)
    if fit.structure != "bipartite":
        diagonal = np.eye(ties.shape[-1], dtype=bool)
        expected[..., diagonal] = np.nan
        holes = holes & ~diagonal
    if fit.structure == "directed" and fit.family not in NOMINATIONS:
        holes &= ~np.isnan(ties).swapaxes(-1, -2)
    if holes.any() and (fit.structure == "directed" or fit.family in NOMINATIONS):
        expected[holes] = _missing_ties(rng, fit, chosen)[holes]
    return fit.ties.copy(data=expected).rename("expected_tie")


def _expected(family: str, mean: np.ndarray, deviation: float) -> np.ndarray:
    if family == "normal":
        return mean
    positive = ndtr(mean / deviation)
    return (
        positive if family == "binary" else mean * positive + deviation * norm.pdf(mean / deviation)
    )
