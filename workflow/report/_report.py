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

from ...datasets.readers import DOUBT
from .. import _compat
from .._files import replacing, writable
from .._types import Fit
from ..fit import (
    MAX_R_HAT,
    MIN_ESS,
    MOST_CHECKED,
    left_out,
    model_in_use,
    outcome_of,
    predictive_checks,
    scalars,
    stored_record,
    verdict,
)
from ..plotting import predictive_figure, trace_and_rank_figure
from ..sampling import READING_ATTRIBUTE, SEED_ATTRIBUTE, STEPS_ATTRIBUTE, VERSION_ATTRIBUTE
from ._results import results

_log = logging.getLogger("pymc_multiway")

_MOST_TRACES = 12
_MOST_ROWS = 40
_NO_MODEL = "They need the model. Pass it as `model`, here or to pmw.save."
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

    A part that cannot be computed for this model says why, in its place.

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
    model = model_in_use(stored_record(idata), model)
    judged = verdict(idata, model)
    table = judged.parameters
    slowest = set(table["ess_bulk"].sort_values().index[:_MOST_TRACES])
    traces = {
        label: values for label, values in scalars(posterior, most=MOST_CHECKED) if label in slowest
    }

    source = (files(__package__) / "report.html.jinja").read_text(encoding="utf-8")
    page = jinja2.Template(source, autoescape=True, undefined=jinja2.StrictUndefined).render(
        title=title,
        description=description,
        verdict=judged,
        left_out=_by_reason(left_out(posterior)),
        max_r_hat=MAX_R_HAT,
        min_ess=MIN_ESS,
        most_checked=MOST_CHECKED,
        table=table,
        sizes=posterior.sizes,
        traces=_data_url(trace_and_rank_figure(traces)) if traces else None,
        traces_shown=len(traces),
        **_checks(idata, model, np.random.default_rng(random_seed)),
        account=posterior.attrs.get(READING_ATTRIBUTE, "").splitlines(),
        doubt=DOUBT,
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


def _by_reason(reasons: dict[str, str]) -> dict[str, list[str]]:
    names: dict[str, list[str]] = {}
    for name, reason in reasons.items():
        names.setdefault(reason, []).append(name)
    return names


def why_left_out(part: str, error: Exception) -> str:
    """Log why a part of the results could not be computed, and give the reason."""
    reason = str(error) if isinstance(error, ValueError) else f"{type(error).__name__}: {error}"
    _log.warning("The results leave out %s: %s", part, reason)
    return reason


def _checks(idata: Fit, model: pm.Model | None, rng: np.random.Generator) -> dict[str, Any]:
    """The page's fields for the predictive checks, or the reason that there are none."""
    try:
        checks = predictive_checks(idata, model, random_seed=rng)
        if checks is None:
            return {"checks_failure": _NO_MODEL if model is None else "The model has no data."}
        return {
            "checks_failure": None,
            "checks": _check_rows(checks),
            "checks_note": checks.attrs.get("note"),
            "checks_figure": _data_url(predictive_figure(checks)),
        }
    except Exception as error:
        return {"checks_failure": why_left_out("the predictive checks", error)}


def _sections(idata: Fit, model: pm.Model | None) -> Iterator[dict[str, Any]]:
    for result in (x for x in results(idata, model) if x.caption):
        section: dict[str, Any] = {
            "title": result.name.replace("_", " ") if result.table else result.name,
            "caption": result.caption,
            "image": None,
            "table": None,
            "failure": None,
        }
        before = set(plt.get_fignums())
        try:
            if result.plot is not None:
                with plt.ioff():
                    section["image"] = _data_url(np.ravel(result.plot())[0].figure)
            section["table"] = result.table and result.table()
        except Exception as error:
            # Whatever an edit has done to one part, the fit still gets the rest of its report.
            section["failure"] = why_left_out(repr(result.name), error)
        finally:
            for number in set(plt.get_fignums()) - before:
                plt.close(number)
        yield section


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
