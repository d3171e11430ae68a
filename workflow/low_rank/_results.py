"""The report's part on a CP product or on factor-analytic modes, and their tables."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import partial

import numpy as np
import pandas as pd
import pymc as pm

from ...models.inputs.dims import LEVEL
from .. import _compat
from .._types import Fit
from ..fit import Result, outcome_of, record_of
from ._components import Components, covariance_components, product_components
from ._loading_plots import MOST_COMPONENTS, draw_loadings, has_order, telling_modes
from ._loadings import COMPONENT, problems_of, summarised
from ._plots import draw_planes
from ._record import FACTORS

_PROB = 0.95
_FEWEST_MAPPED = 5
_OF_A_PRODUCT = (
    "Each column is a component: one pattern along each mode, multiplied together. Levels on the "
    "same side of zero move together in it, and those near zero take no part."
)
_OF_A_COVARIANCE = (
    "Each loading is the correlation of a level's errors with a common factor. Levels on the same "
    "side of zero rise and fall together."
)


def factor_results(idata: Fit, model: pm.Model | None) -> Iterator[Result]:
    """The components of the mean's CP product, if it has one."""
    record = record_of(idata, model, needs_mean=False)
    if FACTORS not in record.attrs:
        return
    try:
        product = product_components(record, _compat.posterior(idata))
    except ValueError as error:
        yield Result("Loadings", _OF_A_PRODUCT, plot=partial(_raise, error))
        return
    found = telling_modes(dict.fromkeys(product.levels, product))
    yield from _loading_results(found, _OF_A_PRODUCT)
    mapped = [
        mode
        for mode in found
        if len(product.levels[mode]) >= _FEWEST_MAPPED and not has_order(product, mode)
    ]
    is_stable = product.stability.is_stable
    if mapped and is_stable.size > 1 and is_stable[:2].all():
        yield Result(
            "Factors",
            "The mean loadings on the two heaviest components, in a plane for each mode. Levels "
            "in the same direction from the origin behave alike, and more so the farther out.",
            plot=partial(_planes, product, mapped),
        )


def covariance_loading_results(idata: Fit, model: pm.Model | None) -> Iterator[Result]:
    """The loadings of an array's factor-analytic modes. Any other fit has none."""
    found = {}
    # The outcome's own results say what is wrong with a fit that has no record or no covariances.
    with suppress(ValueError):
        if outcome_of(idata, model).has_mean:
            record = record_of(idata, model, needs_mean=False)
            if FACTORS not in record.attrs:
                found = covariance_components(record, _compat.posterior(idata))
    if found:
        yield from _loading_results(found, _OF_A_COVARIANCE)


def _raise(error: Exception) -> None:
    raise error


def _loading_results(found: Mapping[str, Components], meaning: str) -> Iterator[Result]:
    wholes = " or of ".join(dict.fromkeys(own.share_of for own in found.values()))
    sentences = [
        meaning,
        f"Bars and bands are 95% intervals. A title gives the component's share of {wholes}.",
    ]
    if any(own.weights.shape[1] > MOST_COMPONENTS for own in found.values()):
        sentences.append(f"Only the {MOST_COMPONENTS} heaviest components are shown.")
    caption = " ".join(sentences + problems_of(found))
    yield Result("Loadings", caption, plot=partial(draw_loadings, found))
    yield Result("loadings", "", partial(_table, found))


def _table(found: Mapping[str, Components]) -> pd.DataFrame:
    """A row for each mode, level and component."""
    parts = {}
    for mode, own in found.items():
        table = summarised(own, mode, _PROB)
        frame = table.to_dataframe(table["mean"].dims)
        # The modes' labels share one column, and may be of different types.
        parts[mode] = frame.rename(index=str, level=0)
    return pd.concat(parts).rename_axis(["mode", LEVEL, COMPONENT])


def _planes(product: Components, modes: list[str]) -> np.ndarray:
    means = {mode: product.loadings[mode].mean(0)[:, :2] for mode in modes}
    return draw_planes({x: pd.DataFrame(means[x], product.levels[x], [1, 2]) for x in modes})
