"""A fit's report, as one HTML file that needs nothing else."""

import base64
import io
import logging
import os
from collections.abc import Iterator
from importlib.resources import files
from pathlib import Path
from typing import Any

import jinja2
import matplotlib.pyplot as plt
import numpy as np
import pymc as pm
import xarray as xr
from matplotlib.figure import Figure

from .. import _compat
from .._files import replacing, writable
from .._types import Fit
from ..fit import (
    MAX_R_HAT,
    MIN_ESS,
    MOST_CHECKED,
    checked_summary,
    outcome_of,
    predictive_checks,
    problems,
    scalars,
)
from ..plotting import predictive_figure, trace_and_rank_figure
from ..sampling import SEED_ATTRIBUTE, STEPS_ATTRIBUTE, VERSION_ATTRIBUTE
from ._results import results

_log = logging.getLogger("pymc_multiway")

_MOST_TRACES = 12
_MOST_ROWS = 40
_VERSIONS = {"pymc-multiway": VERSION_ATTRIBUTE, "PyMC": "inference_library_version"}


def report(
    idata: Fit,
    path: str | os.PathLike[str],
    *,
    model: pm.Model | None = None,
    title: str = "Posterior report",
    description: str = "",
    random_seed: int | np.random.Generator | None = None,
) -> Path:
    """Write a verdict, the summary, the model's own plots, predictive checks and trace plots.

    Parameters
    ----------
    idata
        The fit.
    path
        The HTML file. An existing one is replaced only by a complete report.
    model
        As for `predictive_checks`.
    title, description
        Plain text for the top of the page.
    random_seed
        For the predictive checks.

    Returns
    -------
    Path
        The file that was written.

    Examples
    --------
    >>> import pymc_multiway as pmw
    >>> model = pmw.models.ame(pmw.datasets.highschool()["friendship"].sel(year=1958), "binary")
    >>> path = pmw.report(pmw.sample(model), "friendship.html", model=model)
    """
    path = writable(path)
    posterior = _compat.posterior(idata)
    table = checked_summary(idata)
    model = model or pm.Model.get_context(error_if_none=False)
    rng = np.random.default_rng(random_seed)
    try:
        checks = predictive_checks(idata, model, random_seed=rng)
    except ValueError as error:
        if model is not None:
            raise
        _log.warning("The report leaves out the predictive checks: %s", error)
        checks = None
    slowest = set(table["ess_bulk"].sort_values().index[:_MOST_TRACES])
    traces = {
        label: values for label, values in scalars(posterior, most=MOST_CHECKED) if label in slowest
    }

    source = (files(__package__) / "report.html.jinja").read_text(encoding="utf-8")
    page = jinja2.Template(source, autoescape=True, undefined=jinja2.StrictUndefined).render(
        title=title,
        description=description,
        problems=problems(idata, table),
        max_r_hat=MAX_R_HAT,
        min_ess=MIN_ESS,
        most_checked=MOST_CHECKED,
        table=table,
        sizes=posterior.sizes,
        traces=_data_url(trace_and_rank_figure(traces)),
        traces_shown=len(traces),
        checks=[] if checks is None else _check_rows(checks),
        checks_note=None if checks is None else checks.attrs.get("note"),
        checks_figure=None if checks is None else _data_url(predictive_figure(checks)),
        steps=posterior.attrs.get(STEPS_ATTRIBUTE, "").splitlines(),
        acceptance=_acceptance(idata),
        sections=list(_sections(idata, model)),
        advice=outcome_of(idata, model).advice,
        is_long=len(table) > _MOST_ROWS,
        seed=posterior.attrs.get(SEED_ATTRIBUTE),
        versions={
            name: posterior.attrs[key] for name, key in _VERSIONS.items() if key in posterior.attrs
        },
    )
    with replacing(path) as unfinished:
        unfinished.write_text(page, encoding="utf-8")
    return path


def _sections(idata: Fit, model: pm.Model | None) -> Iterator[dict[str, Any]]:
    for result in (x for x in results(idata, model) if x.caption):
        section = {
            "title": result.name.replace("_", " ") if result.table else result.name,
            "caption": result.caption,
        }
        before = set(plt.get_fignums())
        try:
            if result.plot is not None:
                with plt.ioff():
                    section["image"] = _data_url(np.ravel(result.plot())[0].figure)
            yield {"image": None, "table": result.table and result.table()} | section
        except ValueError as error:
            # A fit that lacks some variables still gets the rest of its report.
            _log.warning("The report leaves out %r: %s", result.name, error)
        finally:
            for number in set(plt.get_fignums()) - before:
                plt.close(number)


def _data_url(figure: Figure) -> str:
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=110, metadata={"Software": None})
    return "data:image/png;base64," + base64.b64encode(image.getvalue()).decode()


def _check_rows(checks: xr.Dataset) -> list[dict[str, Any]]:
    rows = []
    for name in checks["statistic"].values:
        check = checks.sel(statistic=name)
        replicated = check["replicated"].dropna("replicate").values
        if np.isfinite(observed := float(check["observed"])) and replicated.size:
            lower, upper = np.quantile(replicated, [0.025, 0.975])
            name = name.replace("_", " ")
            rows.append({"name": name, "observed": observed, "lower": lower, "upper": upper})
    return rows


def _acceptance(idata: Fit) -> dict[str, float]:
    stats = _compat.group(idata, "sample_stats") or xr.Dataset()
    return {str(name): float(stats[name].mean()) for name in stats if str(name).endswith("_accept")}
