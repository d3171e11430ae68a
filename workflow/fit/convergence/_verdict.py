"""Whether a fit has converged, in plain words."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import pymc as pm
import xarray as xr

from ... import _compat
from ..._types import Fit
from .._chain_fit import ChainFit
from .._checked_values import Quantities
from .._draws import with_chain_and_draw
from .._kinds import left_out
from .._outcome import KIND_ATTRIBUTE, Outcome
from .._subjects import outcome_classes, outcome_of
from .._summary import MOST_CHECKED, scalars
from ._cures import longer_run, nuts_problems, to_type
from ._limits import MIN_DRAWS, MIN_ESS, diagnostics, shortfalls
from ._modes import describe_modes, find_modes
from ._stuck import stuck_variables

METHOD_ATTRIBUTE = "multiway_method"
_VARIATIONAL = "These draws come from a variational approximation. Check it with pmw.sample."
_TOO_FEW = f"There are too few draws to judge convergence. Sample with {to_type('draws', 1000)}."
_NOTHING = "The fit holds no identified parameter or fitted value by which to judge it."
_ONE_CHAIN = (
    "One chain is judged by its two halves, which cannot show a mode that it never found. For "
    f"that, sample with {to_type('chains', 2)}."
)


@dataclass(frozen=True)
class Verdict:
    """What `verdict` returns. Its fields are described there."""

    problems: list[str]
    notes: list[str]
    shortfall: float
    smallest_ess: float
    largest_r_hat: float
    separate_modes: list[list[int]]
    parameters: pd.DataFrame = field(repr=False, compare=False)
    fitted_values: pd.DataFrame = field(repr=False, compare=False)

    @property
    def converged(self) -> bool:
        return not self.problems

    def __bool__(self) -> bool:
        return self.converged

    def __str__(self) -> str:
        findings = self.problems or ["The chains have converged."]
        return "\n".join([*findings, *(f"Note: {note}" for note in self.notes)])


def verdict(idata: Fit, model: pm.Model | None = None) -> Verdict:
    """Whether the chains have converged, and if not, why and what to type.

    It checks the rows of `summary` and a fixed random sample of fitted values: cell means, expected
    ties, imputed cells or Cramer's V. Each needs a bulk and a tail effective sample size (ESS) of
    400, and an R-hat of at most 1.01, with an allowance for chance if many are checked.

    Parameters
    ----------
    idata
        The fit.
    model
        Needed only to check the fitted values of a fit from plain `pm.sample`.

    Returns
    -------
    Verdict
        `converged` is True if `problems` is empty. Each problem is a sentence or two that end with
        the cure, and `notes` are remarks that raise no alarm. `smallest_ess` and `largest_r_hat`
        are the worst values, and `shortfall` is about how many times longer the run must be for
        them to pass. `separate_modes` lists each mode's chains if they sit apart, and is otherwise
        empty. `parameters` and `fitted_values` are tables of all that was checked.

    Examples
    --------
    >>> import pymc_multiway as pmw
    >>> model = pmw.models.ame(pmw.datasets.highschool()["friendship"].sel(year=1958), "binary")
    >>> result = pmw.verdict(pmw.sample(model, 200, random_seed=1))
    >>> to_do = [] if result.converged else result.problems
    """
    posterior = with_chain_and_draw(_compat.posterior(idata))
    outcome = outcome_of(idata, model)
    parameters = dict(scalars(posterior, most=MOST_CHECKED))
    notes = [_ONE_CHAIN] if posterior.sizes["chain"] == 1 else []
    try:
        fitted = _fitted_values(idata, outcome, parameters)
    except ValueError as error:
        notes.append(f"The fitted values were not checked. {error}")
        fitted = {}

    tables = diagnostics(parameters), diagnostics(fitted)
    moving = pd.concat(tables).query("moves")
    is_nuisance = moving.index.isin(outcome.nuisances(parameters) if fitted else [])
    judged = moving[~is_nuisance]
    draws = posterior.sizes["draw"]
    shortfall = float(np.nanmax([*shortfalls(judged), MIN_DRAWS / max(draws, 1)]))
    problems = list(nuts_problems(idata))
    for subject in outcome_classes():
        problems += subject.sampler_problems(idata)

    separate_modes: list[list[int]] = []
    if posterior.attrs.get(METHOD_ATTRIBUTE) == "variational":
        problems = [_VARIATIONAL]
        notes = []
    elif draws < MIN_DRAWS:
        problems.append(_TOO_FEW)
    else:
        quantities = parameters | fitted
        faults = [*stuck_variables(posterior), *_not_finite(quantities)]
        problems += faults or ([_NOTHING] if moving.empty else [])
        suspects = [] if faults else list(judged.index[judged["r_hat"] > judged["r_hat_limit"]])
        if modes := find_modes({label: quantities[label] for label in judged.index}, suspects):
            problems.append(describe_modes(modes, quantities, posterior, _fit(idata, outcome)))
            if modes.shortfall <= 1:
                separate_modes = [posterior["chain"].values[own].tolist() for own in modes.chains]
        else:
            problems += _slow_mixing(judged, posterior, shortfall)
        notes += _slow_nuisances(moving[is_nuisance])
    worst = float(judged["ess"].min()), float(judged["r_hat"].max())
    return Verdict(problems, notes, shortfall, *worst, separate_modes, *tables)


def _fitted_values(idata: Fit, outcome: Outcome, parameters: Quantities) -> Quantities:
    fitted = outcome.checked_values(idata)
    posterior = _compat.posterior(idata)
    is_plain = not any(KIND_ATTRIBUTE in draws.attrs for draws in posterior.data_vars.values())
    if not fitted and is_plain and outcome.model is None and left_out(posterior):
        raise ValueError("`idata` holds no record of them. Pass its model as well, as `model`.")
    # A variable of the model may have the name of a fitted value.
    return {f"{x} (computed)" if x in parameters else x: own for x, own in fitted.items()}


def _fit(idata: Fit, outcome: Outcome) -> ChainFit | None:
    try:
        return outcome.chain_fit(idata)
    except ValueError:
        # It needs the model or a variable that the fit lacks, and the modes are there regardless.
        return None


def _not_finite(quantities: Quantities) -> Iterator[str]:
    """A quantity that is never finite is undefined by design, as a network's diagonal is."""
    for label, values in quantities.items():
        if 0 < (count := int((~np.isfinite(values)).sum())) < values.size:
            yield (
                f"{label} is infinite or NaN in {count} draws, so it cannot be judged. Give it a "
                "tighter prior, or leave it out of var_names."
            )
            return


def _slow_mixing(table: pd.DataFrame, posterior: xr.Dataset, shortfall: float) -> Iterator[str]:
    """The worst R-hat and the worst ESS that miss their limits."""
    cure = longer_run(posterior, shortfall)
    findings = []
    high = table[table["r_hat"] > table["r_hat_limit"]]
    if not high.empty:
        row = high.iloc[high["r_hat"].argmax()]
        who = "chains" if posterior.sizes["chain"] > 1 else "chain's halves"
        findings.append(
            f"The {who} disagree: R-hat is {row['r_hat']:.3f} for {row.name}, above "
            f"{row['r_hat_limit']:.3f}."
        )
    low = table[table["ess"] < MIN_ESS]
    if not low.empty:
        row = low.iloc[low["ess"].argmin()]
        findings.append(
            f"The effective sample size is {int(row['ess'])} for {row.name}, below {MIN_ESS}."
        )
    if findings:
        yield " ".join([*findings, cure])


def _slow_nuisances(table: pd.DataFrame) -> Iterator[str]:
    slow = table[shortfalls(table) > 1]
    if not slow.empty:
        yield (
            f"The draws of {', '.join(slow.index)} mix slowly (ESS {slow['ess'].min():.0f}, R-hat "
            f"{slow['r_hat'].max():.3f}), so do not rely on their summaries. They describe how the "
            "model represents the data, and the fitted values are judged in their place."
        )
