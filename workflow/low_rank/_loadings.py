"""Loadings with intervals."""

import logging
from collections.abc import Iterable, Mapping
from numbers import Integral

import numpy as np
import pymc as pm
import xarray as xr

from ...models.inputs import listed, require_probability
from ...models.inputs.dims import LEVEL
from .._types import Fit
from ..fit import tails
from ._components import Components, components_by_mode

_log = logging.getLogger("pymc_multiway")

COMPONENT = "component"


def loadings(
    idata: Fit, mode: str | int, *, prob: float = 0.95, model: pm.Model | None = None
) -> xr.Dataset:
    """How strongly each level of a mode takes part in each component, with intervals.

    The draws are first aligned for order, sign and scale. A product of two modes and a
    factor-analytic covariance are free to rotate, so their components are each draw's principal
    axes. A warning says if draws or chains disagree on a component, or if two are degenerate.

    Parameters
    ----------
    idata
        A fit of `multilinear`, `multiway_means` or `longitudinal_probit`, or of `separable_factor`
        with a factor-analytic mode. For a network, see `network_factors`.
    mode
        The name of the dimension. For an unlabelled array, its position also does.
    prob
        The probability of each equal-tailed interval.
    model
        The model that was fitted. It is needed only if plain `pm.sample` made the fit.

    Returns
    -------
    xr.Dataset
        `mean`, `lower` and `upper` are level x `component`, with the heaviest component first. In
        a CP product each draw's columns have length one, and `weight` holds their size. In a
        covariance a loading is the correlation of a level with the factor.

        `share`, between `share_lower` and `share_upper`, is the part that a component explains of
        what ``attrs["share_of"]`` names. `stability` is the share of the draws that show the
        component. Where `is_stable` is false, ``attrs["problems"]`` says why.

    Examples
    --------
    >>> import pymc_multiway as pmw
    >>> Y = pmw.datasets.simulate_multilinear(rank=2, random_seed=1)["Y"]
    >>> idata = pmw.sample(pmw.models.multilinear(Y, rank=2), random_seed=1)
    >>> table = pmw.loadings(idata, Y.dims[0])["mean"].to_pandas()
    """
    require_probability("prob", prob)
    found = components_by_mode(idata, model)
    mode = mode_name("mode", mode, found)
    warn_of_problems({mode: found[mode]})
    return summarised(found[mode], mode, prob)


def mode_name(argument: str, mode: str | int, modes: Iterable[str]) -> str:
    """The name among `modes` that the user means. An error blames `argument`."""
    # The modes of an unlabelled array are named mode0, mode1, and so on.
    is_position = isinstance(mode, Integral) and str(mode) not in modes
    name = f"mode{mode}" if is_position else str(mode)
    if name not in modes:
        raise ValueError(
            f"`{argument}` must name a mode that has loadings, {listed(modes, 12)}, not {mode!r}."
        )
    return name


def problems_of(found: Mapping[str, Components]) -> list[str]:
    """Each problem once. Where modes have components of their own, it names its mode."""
    problems = [
        problem if len(own.levels) > 1 else f"Along {mode}: {problem}"
        for mode, own in found.items()
        for problem in own.stability.problems
    ]
    return list(dict.fromkeys(problems))


def warn_of_problems(found: Mapping[str, Components]) -> None:
    for problem in problems_of(found):
        _log.warning("%s", problem)


def summarised(components: Components, mode: str, prob: float) -> xr.Dataset:
    """What `loadings` returns."""
    draws = components.loadings[mode]
    lower, upper = np.quantile(draws, tails(prob), axis=0)
    share_lower, share_upper = np.quantile(components.shares, tails(prob), axis=0)
    by_level = {"mean": draws.mean(0), "lower": lower, "upper": upper}
    by_component = {
        "weight": components.weights.mean(0),
        "share": components.shares.mean(0),
        "share_lower": share_lower,
        "share_upper": share_upper,
        "stability": components.stability.scores,
        "is_stable": components.stability.is_stable,
    }
    # A dimension cannot have the name of another part of the result.
    dim = LEVEL if mode in (COMPONENT, *by_level, *by_component) else mode
    return xr.Dataset(
        {name: ((dim, COMPONENT), values) for name, values in by_level.items()}
        | {name: (COMPONENT, values) for name, values in by_component.items()},
        {dim: components.levels[mode].rename(dim), COMPONENT: 1 + np.arange(draws.shape[2])},
        {"share_of": components.share_of, "problems": "\n".join(components.stability.problems)},
    )
