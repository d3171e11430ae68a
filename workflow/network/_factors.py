"""Estimates of a network's node factors, and its draws in an identified form."""

import numpy as np
import pandas as pd
import pymc as pm
import xarray as xr
from scipy import linalg

from ...models.inputs import require_count
from ...models.inputs.dims import FACTOR, NODE
from .._types import Fit
from ..fit import network_draws
from ._record import NetworkDraws


def _require_factors(draws: NetworkDraws) -> tuple[np.ndarray, np.ndarray]:
    if (factors := draws.factors()) is None:
        raise ValueError("`idata` has no multiplicative effects. Fit it with a `rank` from 1.")
    return factors


def _mean_decomposition(draws: NetworkDraws) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The leading singular vectors and values of the mean of U V', as many as the rank."""
    U, V = _require_factors(draws)
    mean = np.zeros((U.shape[1], V.shape[1]))
    rank = U.shape[2]
    for start in range(0, len(U), 100):
        mean += np.tensordot(
            U[start : start + 100], V[start : start + 100], ([0, 2], [0, 2])
        ) / len(U)
    left, values, right = linalg.svd(mean, full_matrices=False)
    signs = np.sign(left[np.abs(left[:, :rank]).argmax(0), range(rank)])
    return left[:, :rank] * signs, values[:rank], right[:rank].T * signs


def network_factors(
    idata: Fit, rank: int | None = None, *, side: str = "sender", model: pm.Model | None = None
) -> pd.DataFrame:
    """A row of estimates `a`, `b`, `u1`, ..., `v1`, ... for each node (Fosdick 2013, 3.4).

    a and b are posterior means, and U V' is the best approximation to its posterior mean.
    In an undirected network v is u times its column's constant `sign`.

    Parameters
    ----------
    rank
        By default that of the fit.
    side
        For a bipartite network, whose factors to give: "sender" or "receiver".
    """
    draws = network_draws(idata, model)
    if side not in ("sender", "receiver"):
        raise ValueError(f"`side` must be 'sender' or 'receiver', not {side!r}.")
    roles = {"directed": (0, 1), "undirected": (0,), "bipartite": (int(side == "receiver"),)}[
        draws.structure
    ]
    columns = {
        "ab"[role]: own.mean(0) for role, own in sorted(draws.effects().items()) if role in roles
    }
    if draws.factors() is not None or rank:
        left, values, right = _mean_decomposition(draws)
        require_count("rank", rank := values.size if rank is None else rank, 0)
        if rank > values.size:
            raise ValueError(f"`rank` must be at most the fit's, {values.size}, not {rank}.")
        for role in roles:
            columns |= {
                f"{'uv'[role]}{k + 1}": (left, right)[role][:, k] * values[k] ** 0.5
                for k in range(rank)
            }
        if draws.structure == "undirected":
            columns |= {f"sign{k + 1}": np.sign(left[:, k] @ right[:, k]) for k in range(rank)}
    return pd.DataFrame(columns, draws.nodes(roles[0]))


def scree(idata: Fit, *, model: pm.Model | None = None) -> pd.Series:
    """Each factor's share of the variation in the mean of U V' (Fosdick 2013, 3.6).

    Fit a generous rank, such as 8, and keep the factors before the shares level off.
    """
    values = _mean_decomposition(network_draws(idata, model))[1]
    return pd.Series(
        values**2 / (values**2).sum(), pd.RangeIndex(1, values.size + 1, name=FACTOR), name="share"
    )


def aligned_factors(draws: NetworkDraws, chosen: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each draw's U V' as two factors of equal size, rotated toward the estimates."""
    U, V = (x[chosen] for x in _require_factors(draws))
    left, values, right = _mean_decomposition(draws)
    Qu, Ru = np.linalg.qr(U)
    Qv, Rv = np.linalg.qr(V)
    turn_u, sizes, turn_v = np.linalg.svd(Ru @ Rv.mT)
    U = Qu @ turn_u * np.sqrt(sizes)[:, None]
    V = Qv @ turn_v.mT * np.sqrt(sizes)[:, None]
    first, _, second = np.linalg.svd((U.mT @ left + V.mT @ right) * np.sqrt(values))
    return U @ first @ second, V @ first @ second


def identified_form(idata: Fit, *, model: pm.Model | None = None) -> xr.Dataset:
    """The draws of an `ame_attributes` fit in the form 3.16 of Fosdick (2013).

    In `Sigma`, u and v have one diagonal covariance with decreasing entries; `U` and `V` are the
    factors that go with it. The signs that are still free follow `network_factors`.
    """
    draws = network_draws(idata, model)
    if "joint" not in draws.described:
        raise ValueError("`idata` must be a fit of pmw.models.ame_attributes.")
    joint = draws.posterior[draws.described["joint"]].transpose("chain", "draw", ...)
    if draws.factors() is None:
        return xr.Dataset({"Sigma": joint})
    Sigma = draws.values(joint.name)
    U, V = _require_factors(draws)
    u, v = np.split(
        np.concatenate([draws.described["joint_columns"][x] for x in draws.described["factors"]]), 2
    )
    root_u, root_v = (np.linalg.cholesky(Sigma[:, own][:, :, own]) for own in (u, v))
    turn_u, sizes, turn_v = np.linalg.svd(root_u.mT @ root_v)
    # u -> G u and v -> G^-T v keep every u'v.
    on_u, on_v = (
        (root @ turn).mT / np.sqrt(sizes)[..., None]
        for root, turn in [(root_v, turn_v.mT), (root_u, turn_u)]
    )
    left, _, right = _mean_decomposition(draws)
    signs = np.where((U @ on_u.mT * left + V @ on_v.mT * right).sum(1) < 0, -1, 1)[..., None]
    change = np.tile(np.eye(Sigma.shape[1]), (len(Sigma), 1, 1))
    change[:, u[:, None], u] = signs * on_u
    change[:, v[:, None], v] = signs * on_v
    factors = {
        name: (
            ("chain", "draw", NODE, FACTOR),
            (x @ (signs * on).mT).reshape(*joint.shape[:2], *x.shape[1:]),
        )
        for name, x, on in [("U", U, on_u), ("V", V, on_v)]
    }
    mapped = joint.copy(data=(change @ Sigma @ change.mT).reshape(joint.shape))
    return xr.Dataset(
        {"Sigma": mapped, **factors},
        {NODE: draws.nodes().to_numpy(), FACTOR: np.arange(1, u.size + 1)},
    )
