"""Plots of a network's fit. Each returns its Matplotlib axes."""

import matplotlib.pyplot as plt
import numpy as np
import pymc as pm
from matplotlib.axes import Axes

from ....models.inputs import require_probability
from ....models.inputs.dims import DYAD
from ..._types import Fit, Seed
from ...fit import tails
from ...plotting import draw_checks, label_axis, label_points
from .._checks import network_checks
from .._factors import aligned_factors, scree
from .._record import network_draws

_MOST_TICKS = 70


def plot_latent_factors(
    idata: Fit, factors: tuple[int, int] = (1, 2), *, model: pm.Model | None = None
) -> np.ndarray:
    """The senders' u and the receivers' v in the plane of two factors, over a cloud of draws.

    Draws are rotated to agree, since only U V' is identified. At rank 1, u is plotted against v.

    Parameters
    ----------
    idata
        The fit of a network, with a rank of at least 1.
    factors
        The two factors to show, counted from 1.
    model
        The model that was fitted. It is needed only if plain `pm.sample` made the fit.

    Returns
    -------
    np.ndarray
        The Matplotlib axes, one for each panel.
    """
    draws = network_draws(idata, model)
    U, V = aligned_factors(draws, draws.spaced(100))
    rank = U.shape[2]
    if rank > 1 and not (len(factors) == 2 and set(factors) <= set(range(1, rank + 1))):
        raise ValueError(f"`factors` must be two of 1 to {rank}, not {factors}.")
    sides = [(0, "u", U)]
    if draws.structure != "undirected":
        sides.append((1, "v", V))
    # A panel has its nodes' role, their (draw, node, 2) points, and the names of its two axes.
    panels = []
    if rank > 1:
        for role, name, values in sides:
            points = values[..., np.subtract(factors, 1)]
            panels.append((role, points, [f"{name}{k}" for k in factors]))
    elif draws.structure == "directed":
        panels.append((0, np.concatenate([U, V], -1), ["u1", "v1"]))
    else:
        # Each node has a single coordinate, so its place in their order is the second.
        for role, name, values in sides:
            places = np.broadcast_to(values.mean(0).argsort(0).argsort(0), values.shape)
            panels.append((role, np.concatenate([values, places], -1), [f"{name}1", "rank"]))
    size = (6 * len(panels), 5.5)
    _, grid = plt.subplots(1, len(panels), figsize=size, squeeze=False, layout="constrained")
    axes = grid[0]
    for ax, (role, points, (x_name, y_name)) in zip(axes, panels, strict=True):
        means = points.mean(0)
        # Colouring by direction from the centre tells neighbouring nodes' clouds apart.
        standard = (means - means.mean(0)) / means.std(0)
        angles = np.arctan2(*standard.T)
        colours = plt.colormaps["hsv"](angles / (2 * np.pi) + 0.5)
        ax.scatter(
            *points.reshape(-1, 2).T,
            s=4,
            c=np.tile(colours, (len(points), 1)),
            alpha=0.12,
            linewidths=0,
        )
        ax.scatter(*means.T, s=10, color="black")
        # A few far draws would squeeze the nodes together, and leave their labels no room.
        cloud = np.quantile(points, [0.01, 0.99], axis=(0, 1))
        ax.ignore_existing_data_limits = True
        ax.update_datalim(np.vstack([cloud, means]))
        ax.margins(0.08)
        label_points(ax, means[:, 0], means[:, 1], draws.nodes(role))
        ax.set(xlabel=x_name, ylabel=y_name)
    return axes


def plot_additive_effects(
    idata: Fit, *, prob: float = 0.95, model: pm.Model | None = None
) -> np.ndarray:
    """The sender and the receiver effects in order of size, with equal-tailed intervals.

    Parameters
    ----------
    idata
        The fit of a network.
    prob
        The probability of each equal-tailed interval.
    model
        The model that was fitted. It is needed only if plain `pm.sample` made the fit.

    Returns
    -------
    np.ndarray
        The Matplotlib axes, one for each kind of effect that the model has.
    """
    require_probability("prob", prob)
    draws = network_draws(idata, model)
    effects = sorted(draws.effects().items())
    if not effects:
        draws.require_known_terms()
        raise ValueError("`idata` has no additive effects.")
    size = (11, 3.2 * len(effects))
    _, grid = plt.subplots(len(effects), figsize=size, squeeze=False, layout="constrained")
    axes = grid[:, 0]
    for ax, (role, values) in zip(axes, effects, strict=True):
        order = values.mean(0).argsort()
        lower, upper = np.quantile(values[:, order], tails(prob), axis=0)
        ax.vlines(range(order.size), lower, upper, color="0.6")
        means = values.mean(0)[order]
        nodes = draws.nodes(role)[order]
        ax.plot(means, "o", color="black", markersize=3)
        ax.axhline(0, color="0.8", zorder=0)
        if len(nodes) <= _MOST_TICKS:
            label_axis(ax.xaxis, nodes, rotation=90)
        else:
            # Ticks would name only every few nodes, so the most extreme are named in their place.
            label_points(ax, range(len(nodes)), means, nodes, priority=np.abs(means))
            ax.set_xlabel("nodes, in order of their effects")
        ax.set_ylabel(f"{'node' if draws.structure == 'undirected' else DYAD[role]} effect")
    return axes


def plot_network_checks(
    idata: Fit, *, random_seed: Seed = None, model: pm.Model | None = None
) -> np.ndarray:
    """A histogram of each statistic of `network_checks`, with a line at the data's value.

    Parameters
    ----------
    idata
        The fit of a network.
    random_seed
        A seed or a NumPy generator, for repeatable results.
    model
        The model that was fitted, as for `simulate_networks`.

    Returns
    -------
    np.ndarray
        The Matplotlib axes, one for each statistic.
    """
    checks = network_checks(idata, random_seed=random_seed, model=model)
    return draw_checks(plt.figure(), checks)


def plot_scree(idata: Fit, *, ax: Axes | None = None, model: pm.Model | None = None) -> Axes:
    """The shares of `scree` (Fosdick 2013, Figure 3.3).

    Parameters
    ----------
    idata
        The fit of a network, with a rank of at least 1.
    ax
        The Matplotlib axes to draw on; by default those of a new figure.
    model
        The model that was fitted. It is needed only if plain `pm.sample` made the fit.

    Returns
    -------
    Axes
        The axes of the plot.
    """
    shares = scree(idata, model=model)
    ax = ax or plt.subplots(layout="constrained")[1]
    ax.plot(shares, "o-", color="black")
    ax.set(xlabel="factor", ylabel="share of variation", xticks=shares.index, ylim=(0, None))
    return ax
