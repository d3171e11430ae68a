"""Whether a fit has converged, in plain words, by the limits of Vehtari et al. (2021)."""

import pandas as pd

from .. import _compat
from .._types import Fit
from ._kinds import parameter_names
from ._subjects import outcome_classes
from ._summary import checked_summary

MAX_R_HAT = 1.01
MIN_ESS = 400
METHOD_ATTRIBUTE = "multiway_method"


def problems(idata: Fit, table: pd.DataFrame | None = None) -> list[str]:
    """Each reason not to trust the fit yet, with what to do about it."""
    posterior = _compat.posterior(idata)
    found = _sampler_problems(idata)
    if posterior.attrs.get(METHOD_ATTRIBUTE) == "variational":
        return ["These draws come from a variational approximation. Check it with pmw.sample."]
    if posterior.sizes["draw"] < 100:
        return [*found, "There are too few draws to judge convergence. Take at least 100."]
    if posterior.sizes["chain"] < 2:
        found.append("One chain cannot show convergence. Run at least two.")
    if table is None and not parameter_names(posterior):
        return found

    table = checked_summary(idata) if table is None else table
    free = table[table["sd"] > 0]
    if free.empty:
        return [*found, "No parameter ever moved. Check the model's logp at its initial point."]
    if (r_hat := free["r_hat"].max()) > MAX_R_HAT:
        found.append(
            f"The chains disagree: R-hat is {r_hat:.3f} for {free['r_hat'].idxmax()}, above "
            f"{MAX_R_HAT}. Run longer, with more draws or a larger thin."
        )
    ess = free[["ess_bulk", "ess_tail"]].min(axis=1)
    if ess.min() < MIN_ESS:
        found.append(
            f"The effective sample size is {ess.min():.0f} for {ess.idxmin()}, below {MIN_ESS}. "
            f"Run at least {2 * MIN_ESS / max(ess.min(), 1):.0f} times as long, with more draws or "
            "a larger thin."
        )
    return found


def _sampler_problems(idata: Fit) -> list[str]:
    stats = _compat.group(idata, "sample_stats")
    found = []
    if stats is not None and "diverging" in stats and (count := int(stats["diverging"].sum())):
        found.append(f"NUTS diverged {count} times. Raise target_accept, or reparameterise.")
    saturated = None if stats is None else stats.get("reached_max_treedepth")
    if saturated is not None and saturated.mean() > 0.05:
        found.append("NUTS often reached its largest tree depth. Reparameterise the model.")
    for subject in outcome_classes():
        found += subject.sampler_problems(idata)
    return found
