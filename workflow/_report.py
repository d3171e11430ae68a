"""A fit's report, as one HTML file that needs nothing else."""

import base64
import io
import os
from importlib.metadata import version
from importlib.resources import files
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
import pymc as pm
import xarray as xr
from matplotlib.figure import Figure

from pymc_multiway import _compat
from pymc_multiway._figures import predictive_figure, trace_and_rank_figure
from pymc_multiway._predictive import network_checks
from pymc_multiway._record import is_network_fit
from pymc_multiway._sample import STEPS_ATTRIBUTE
from pymc_multiway._summary import MOST_CHECKED, checked_summary, scalars
from pymc_multiway._verdict import MAX_R_HAT, MIN_ESS, problems

_MOST_TRACES = 24


def report(
    idata: Any,
    path: str | os.PathLike[str],
    *,
    model: pm.Model | None = None,
    title: str = "Posterior report",
    description: str = "",
    random_seed: int | np.random.Generator | None = None,
) -> Path:
    """Write a verdict on convergence, the summary, trace and rank plots and predictive checks.

    Parameters
    ----------
    idata
        The fit.
    path
        The HTML file. An existing one is replaced only by a complete report.
    model
        Needed for the predictive checks only if the fit comes from plain `pm.sample`, or if a
        network's mean has terms of your own.
    title, description
        Plain text for the top of the page.
    random_seed
        For the predictive checks.
    """
    path = Path(path)
    if path.is_dir() or not path.parent.is_dir():
        raise ValueError(f"`path` must name a file in a folder that exists, not {str(path)!r}.")
    posterior, table = _compat.posterior(idata), checked_summary(idata)
    model = model or pm.Model.get_context(error_if_none=False)
    rng = np.random.default_rng(random_seed)
    checks = (
        network_checks(idata, random_seed=rng, model=model)
        if is_network_fit(idata, model)
        else None
    )
    slowest = set(table["ess_bulk"].sort_values().index[:_MOST_TRACES])
    traces = {
        label: values for label, values in scalars(posterior, most=MOST_CHECKED) if label in slowest
    }

    source = (files("pymc_multiway") / "report.html.jinja").read_text(encoding="utf-8")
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
        checks_figure=None if checks is None else _data_url(predictive_figure(checks)),
        steps=posterior.attrs.get(STEPS_ATTRIBUTE, "").splitlines(),
        acceptance=_acceptance(idata),
        versions={name: version(name) for name in ("pymc-multiway", "pymc", "arviz")},
    )
    unfinished = path.with_name(f".{path.name}.{os.getpid()}")
    try:
        unfinished.write_text(page, encoding="utf-8")
        unfinished.replace(path)
    finally:
        unfinished.unlink(missing_ok=True)
    return path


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


def _acceptance(idata: Any) -> dict[str, float]:
    stats = _compat.group(idata, "sample_stats") or xr.Dataset()
    return {str(name): float(stats[name].mean()) for name in stats if str(name).endswith("_accept")}
