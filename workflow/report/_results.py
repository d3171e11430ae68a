"""Each kind of fit's own tables and plots, for the report and the command line."""

import json
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pymc as pm
import xarray as xr

import pymc_multiway as pmw

from .. import _compat
from .._types import Fit
from ..classes import GROUP
from ..fit import FACTORS
from ..network import DESCRIPTION

_MOST_ROWS = 2_000_000


class Result(NamedTuple):
    """A table, whose name is that of its file, or else a plot, whose name is its title."""

    name: str
    caption: str
    table: Callable[[], pd.DataFrame] | None = None
    plot: Callable[[], Any] | None = None


def _long(make: Callable[[], Any], name: str = "value") -> Callable[[], pd.DataFrame]:
    def table() -> pd.DataFrame:
        data = make()
        return (
            (data.to_dataset(name=name) if hasattr(data, "to_dataset") else data)
            .to_dataframe()
            .dropna(how="all")
        )

    return table


def _of_networks(
    idata: Fit, model: pm.Model | None, described: dict[str, Any], cells: int
) -> Iterator[Result]:
    if described["effects"]:
        yield Result(
            "Additive effects",
            "How much each node sends and receives, beyond its covariates.",
            plot=partial(pmw.plot_additive_effects, idata, model=model),
        )
    if described["factors"]:
        yield Result(
            "Latent factors",
            "A sender and a receiver in the same direction have a stronger tie. Clouds are draws.",
            plot=partial(pmw.plot_latent_factors, idata, model=model),
        )
    sides = ["sender", "receiver"] if described["structure"] == "bipartite" else ["sender"]
    for side, name in zip(sides, sides if len(sides) == 2 else ["node"], strict=True):
        yield Result(
            f"{name}_factors", "", partial(pmw.network_factors, idata, side=side, model=model)
        )
    if cells <= _MOST_ROWS:
        yield Result(
            "predicted_ties",
            "",
            _long(partial(pmw.predict_ties, idata, 200, model=model), "expected_tie"),
        )
    if "joint" in described:
        yield Result("attributes", "", _long(partial(pmw.predict_attributes, idata, model=model)))


def _of_tables(idata: Fit, factors: list[str]) -> Iterator[Result]:
    yield Result("cell_means", "", partial(pmw.cell_means, idata))
    lines = factors[1] if len(factors) > 1 and idata["posterior"].sizes[factors[1]] <= 10 else None
    yield Result(
        "Cell means",
        "With 95% intervals, and averaged over any other factors.",
        plot=partial(pmw.plot_interaction, idata, factors[0], lines),
    )
    yield Result(
        "Shrinkage",
        "Cells with few rows borrow most from the others.",
        plot=partial(pmw.plot_shrinkage, idata),
    )
    if any(f"Sigma_{factor}" in idata["posterior"] for factor in factors):
        yield Result(
            "Levels",
            "Main effects, and which levels behave alike.",
            plot=partial(pmw.plot_level_correlations, idata),
        )


def _of_classes(idata: Fit, classes: xr.Dataset) -> Iterator[Result]:
    yield Result(
        "strongest_pairs",
        "The pairs of variables with the largest Cramer's V.",
        partial(pmw.strongest_pairs, idata, 20),
    )
    yield Result("Associations", "The mean of Cramer's V.", plot=partial(pmw.plot_cramers_v, idata))
    if classes.sizes["variable"] ** 2 <= _MOST_ROWS:
        yield Result("cramers_v", "", lambda: pmw.cramers_v(idata).to_pandas())
    if (classes["codes"] < 0).any() and classes.attrs["rows_are_alike"]:
        yield Result("imputed", "", partial(pmw.impute, idata))


def _of_arrays(idata: Fit, model: pm.Model | None, record: xr.Dataset) -> Iterator[Result]:
    posterior = _compat.posterior(idata)
    fitted = record["fitted"]
    if fitted.size <= _MOST_ROWS:
        if np.ptp(fitted.values) > 0:
            yield Result("fitted", "", _long(lambda: fitted, "fitted"))
        if "data" in record and record["data"].isnull().any():
            yield Result("imputed", "", _long(partial(pmw.prediction_interval, idata, model)))
    for dim in map(str, fitted.dims):
        covariance = posterior.get(f"Sigma_{dim}")
        if covariance is not None and covariance.ndim == 4 and record.sizes[dim] > 1:
            yield Result(
                f"Correlations along {dim}",
                "Their mean, and its first two principal components.",
                plot=partial(pmw.plot_mode_correlation, idata, dim),
            )


def results(idata: Fit, model: pm.Model | None) -> Iterator[Result]:
    posterior = _compat.posterior(idata)
    record = _compat.group(idata, "fitted")
    if (classes := _compat.group(idata, GROUP)) is not None:
        yield from _of_classes(idata, classes)
    if record is None or "fitted" not in record:
        return
    if DESCRIPTION in record.attrs:
        yield from _of_networks(
            idata, model, json.loads(record.attrs[DESCRIPTION]), record["fitted"].size
        )
    elif "count" in record and "cell_mean" in posterior:
        yield from _of_tables(idata, list(map(str, record["count"].dims)))
    else:
        yield from _of_arrays(idata, model, record)
    if FACTORS in record.attrs:
        yield Result(
            "Factors",
            "The two largest components of the low-rank mean.",
            plot=lambda: pmw.plot_factors(pmw.point_estimate(idata)),
        )
    if "beta" in posterior and posterior["beta"][0, 0].size <= 12:
        yield Result(
            "Coefficients",
            "Posterior densities, over their 95% intervals.",
            plot=partial(pmw.plot_coefficients, idata),
        )
