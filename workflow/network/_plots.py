"""Plots of a network's fit. Each returns its Matplotlib axes."""

import matplotlib.pyplot as plt
import numpy as np
import pymc as pm
from matplotlib.axes import Axes

from ...models.inputs import require_probability
from ...models.inputs.dims import DYAD
from .._types import Fit, Seed
from ..fit import network_draws, tails
from ..plotting import draw_checks, label_axis, literal
from ._checks import network_checks
from ._factors import aligned_factors, scree

_MOST_LABELS = 40


def plot_latent_factors(
    idata: Fit, factors: tuple[int, int] = (1, 2), *, model: pm.Model | None = None
) -> np.ndarray:
    """The senders' u and the receivers' v in the plane of two factors, over a cloud of draws.

    Draws are rotated to agree, since only U V' is identified. At rank 1, u is plotted against v.
    """
    draws = network_draws(idata, model)
    U, V = aligned_factors(draws, draws.spaced(100))
    if U.shape[2] > 1 and not (len(factors) == 2 and set(factors) <= set(range(1, U.shape[2] + 1))):
        raise ValueError(f"`factors` must be two of 1 to {U.shape[2]}, not {factors}.")
    sides = [
        (role, "uv"[role], x)
        for role, x in enumerate([U] if draws.structure == "undirected" else [U, V])
    ]
    if U.shape[2] > 1:
        panels = [
            (role, x[..., np.subtract(factors, 1)], [f"{name}{k}" for k in factors])
            for role, name, x in sides
        ]
    elif draws.structure == "directed":
        panels = [(0, np.concatenate([U, V], -1), ["u1", "v1"])]
    else:
        ranks = [np.broadcast_to(x.mean(0).argsort(0).argsort(0), x.shape) for _, _, x in sides]
        panels = [
            (role, np.concatenate([x, own], -1), [f"{name}1", "rank"])
            for (role, name, x), own in zip(sides, ranks, strict=True)
        ]
    axes = plt.subplots(
        1, len(panels), figsize=(6 * len(panels), 5.5), squeeze=False, layout="constrained"
    )[1][0]
    for ax, (role, points, (x_name, y_name)) in zip(axes, panels, strict=True):
        means = points.mean(0)
        angles = np.arctan2(*((means - means.mean(0)) / means.std(0)).T)
        colours = plt.colormaps["hsv"](angles / (2 * np.pi) + 0.5)
        ax.scatter(
            *points.reshape(-1, 2).T,
            s=4,
            c=np.tile(colours, (len(points), 1)),
            alpha=0.12,
            linewidths=0,
        )
        ax.scatter(*means.T, s=10, color="black")
        for node in np.argsort(-np.hypot(*means.T))[:_MOST_LABELS]:
            ax.annotate(
                literal(draws.nodes(role)[node]),
                means[node],
                xytext=(3, 3),
                textcoords="offset points",
                fontsize=8,
            )
        ax.set(xlabel=x_name, ylabel=y_name)
    return axes


def plot_additive_effects(
    idata: Fit, *, prob: float = 0.95, model: pm.Model | None = None
) -> np.ndarray:
    """The sender and the receiver effects in order of size, with equal-tailed intervals."""
    require_probability("prob", prob)
    draws = network_draws(idata, model)
    if not (effects := sorted(draws.effects().items())):
        raise ValueError("`idata` has no additive effects.")
    axes = plt.subplots(
        len(effects), figsize=(10, 3.2 * len(effects)), squeeze=False, layout="constrained"
    )[1][:, 0]
    for ax, (role, values) in zip(axes, effects, strict=True):
        order = values.mean(0).argsort()
        ax.vlines(
            range(order.size),
            *np.quantile(values[:, order], tails(prob), axis=0),
            color="0.6",
        )
        ax.plot(values.mean(0)[order], "o", color="black", markersize=3)
        ax.axhline(0, color="0.8", zorder=0)
        label_axis(ax.xaxis, draws.nodes(role)[order], rotation=90)
        ax.set_ylabel(f"{'node' if draws.structure == 'undirected' else DYAD[role]} effect")
    return axes


def plot_network_checks(
    idata: Fit, *, random_seed: Seed = None, model: pm.Model | None = None
) -> np.ndarray:
    """A histogram of each statistic of `network_checks`, with a line at the data's value."""
    checks = network_checks(idata, random_seed=random_seed, model=model)
    return draw_checks(plt.figure(figsize=(10, 2.3)), checks)


def plot_scree(idata: Fit, *, ax: Axes | None = None, model: pm.Model | None = None) -> Axes:
    """The shares of `scree` (Fosdick 2013, Figure 3.3)."""
    shares = scree(idata, model=model)
    ax = ax or plt.subplots(layout="constrained")[1]
    ax.plot(shares, "o-", color="black")
    ax.set(xlabel="factor", ylabel="share of variation", xticks=shares.index, ylim=(0, None))
    return ax
