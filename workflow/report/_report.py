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
    STOPPED_ATTRIBUTE,
    Description,
    Verdict,
    has_changed,
    left_out,
    model_in_use,
    outcome_of,
    predictive_checks,
    scalars,
    stored_record,
    verdict,
)
from ..plotting import predictive_figure, trace_and_rank_figure
from ..sampling import (
    BUILDER_ATTRIBUTE,
    CALL_ATTRIBUTE,
    READING_ATTRIBUTE,
    SEED_ATTRIBUTE,
    STEPS_ATTRIBUTE,
    VERSION_ATTRIBUTE,
    Stop,
    builder_call,
    description_of,
)
from ._fit_verdict import fit_verdict
from ._notation import equation, with_subscripts
from ._results import results
from ._rounding import rounded
from ._tables import by_variable, interval, text_table

_log = logging.getLogger("pymc_multiway")

_MOST_TRACES = 12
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
    """Write one HTML page with verdicts on convergence and fit, what was fitted, and the findings.

    The page needs no other file and no network. A part that cannot be computed for this model says
    why, in its place.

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
    fitted = _description(idata, model)
    hidden = left_out(posterior)
    names = [str(name) for name in posterior.data_vars if name not in hidden]
    meanings = {} if fitted is None else fitted.meanings

    page = _template().render(
        title=title,
        description=description,
        verdict=judged,
        has_unjudged=_has_worse_than_judged(judged),
        max_r_hat=MAX_R_HAT,
        min_ess=MIN_ESS,
        **_checks(idata, model, np.random.default_rng(random_seed)),
        advice=(fitted and fitted.advice) or outcome_of(idata, model).advice,
        fitted=fitted,
        **_origin(idata, model),
        variables=by_variable(judged.parameters, names, meanings),
        left_out=_by_reason(hidden),
        most_checked=MOST_CHECKED,
        sizes=posterior.sizes,
        sections=list(_sections(idata, model)),
        **_traces(posterior, judged),
        steps=posterior.attrs.get(STEPS_ATTRIBUTE, "").splitlines(),
        acceptance=_acceptance(idata),
    )
    with replacing(path) as unfinished:
        unfinished.write_text(page, encoding="utf-8")
    return path


def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(lambda name: (files(__package__) / name).read_text("utf-8")),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
    )
    environment.filters |= {"subscripts": with_subscripts, "equation": equation}
    environment.globals |= {"rounded": rounded, "interval": interval}
    return environment.get_template("report.html.jinja")


def _description(idata: Fit, model: pm.Model | None) -> Description | None:
    try:
        return description_of(idata, model)
    except Exception as error:
        why_left_out("the description of the model", error)
        return None


def _origin(idata: Fit, model: pm.Model | None) -> dict[str, Any]:
    """The page's fields for how the data were read, and for how the fit was made."""
    attributes = _compat.posterior(idata).attrs
    is_changed = model is not None and has_changed(idata, stored_record(idata), model)
    return {
        "has_model": model is not None,
        "is_changed": is_changed,
        "account": attributes.get(READING_ATTRIBUTE, "").splitlines(),
        "doubt": DOUBT,
        "builder": attributes.get(BUILDER_ATTRIBUTE) or builder_call(None if is_changed else model),
        "call": attributes.get(CALL_ATTRIBUTE),
        "was_cut_short": attributes.get(STOPPED_ATTRIBUTE) in (Stop.TIME, Stop.INTERRUPT),
        "seed": attributes.get(SEED_ATTRIBUTE),
        "versions": {name: attributes[key] for name, key in _VERSIONS.items() if key in attributes},
    }


def _has_worse_than_judged(judged: Verdict) -> bool:
    """Whether a nuisance quantity in the table has worse diagnostics than the verdict quotes."""
    moving = judged.parameters.query("moves")
    return moving["ess"].min() < judged.smallest_ess or moving["r_hat"].max() > judged.largest_r_hat


def _traces(posterior: xr.Dataset, judged: Verdict) -> dict[str, Any]:
    """The page's fields for the traces of the slowest parameters."""
    slowest = set(judged.parameters["ess_bulk"].sort_values().index[:_MOST_TRACES])
    traces = {
        label: values for label, values in scalars(posterior, most=MOST_CHECKED) if label in slowest
    }
    image = _data_url(trace_and_rank_figure(traces)) if traces else None
    return {"traces": image, "traces_shown": len(traces)}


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
        judged = fit_verdict(checks)
        if not judged.checks:
            return {"checks_failure": "None of their statistics is defined for these data."}
        return {
            "checks_failure": None,
            "fit": judged,
            "checks_note": checks.attrs.get("note"),
            "checks_figure": _data_url(predictive_figure(judged.statistics)),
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
            if result.table is not None:
                section["table"] = text_table(result.table())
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


def _acceptance(idata: Fit) -> dict[str, float]:
    stats = _compat.group(idata, "sample_stats") or xr.Dataset()
    return {str(name): float(stats[name].mean()) for name in stats if str(name).endswith("_accept")}
