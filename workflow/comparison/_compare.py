"""Which of several models of the same data predicts them best."""

import logging
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, TypeAlias

import pandas as pd
import pymc as pm

from ...models.inputs import require_count
from .. import _compat
from .._types import Fit, Seed
from ..classes import GROUP
from ..fit import (
    THIN_ATTRIBUTE,
    NoPointwiseLikelihood,
    data_checksum,
    has_changed,
    stored_record,
    verdict,
)
from ._k_fold import k_fold_scores
from ._loo import MOST_HIGH_K, loo_scores
from ._scores import Scores, require_one_basis, score_table

_log = logging.getLogger("pymc_multiway")

Method: TypeAlias = Literal["auto", "loo", "kfold"]


@dataclass(frozen=True)
class Candidate:
    """What a comparison needs of a fit, which is far less than its draws."""

    data: str
    converged: bool
    thin: int
    loo: Scores | None
    why_no_loo: str = ""


@dataclass(frozen=True)
class Plan:
    """How to score the models. `options` are for `sample`, in each refit."""

    method: str
    folds: int
    random_seed: Seed
    executor: Any
    options: dict[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if self.method not in ("auto", "loo", "kfold"):
            raise ValueError(f"`method` must be 'auto', 'loo' or 'kfold', not {self.method!r}.")
        require_count("folds", self.folds, 2)

    def options_for(self, candidate: Candidate) -> dict[str, Any]:
        """A score is a posterior mean, for which one chain at the fit's own thinning is enough."""
        options = {"draws": 1000, "tune": 500, "chains": 1, "quiet": True}
        if "max_seconds" not in self.options:
            options["thin"] = candidate.thin
        return options | self.options


def compare(
    fits: Mapping[Any, Fit],
    *,
    models: Mapping[Any, pm.Model] | None = None,
    method: Method = "auto",
    folds: int = 5,
    random_seed: Seed = 0,
    executor: Any = None,
    **options: Any,
) -> pd.DataFrame:
    """Rank fits of the same data by how well they predict observations that they have not seen.

    Parameters
    ----------
    fits
        Two or more fits by name.
    models
        Their models, by the same names. K-fold needs them all. LOO needs one only where
        `log_likelihood` does.
    method
        "loo" is ArviZ's PSIS-LOO, which needs no refit. "kfold" refits each model with entries
        hidden. "auto" is LOO, unless the ties are ranks, or a fit has a high Pareto k in over 1% of
        its observations; then all the models get K-fold, and a warning says why.
    folds
        The number of refits of each model.
    random_seed
        For the folds and their chains.
    executor
        Where the refits run, as for `run_jobs`; by default a local process for each core.
    **options
        For `sample`, in each refit. By default it has one chain of 1,000 draws, which are thinned
        as those of the fit were.

    Returns
    -------
    pd.DataFrame
        The table of `az.compare`, best first. `elpd` is the sum of the log scores, with standard
        error `se`. `elpd_diff` is that less the best model's, with standard error `dse`. `p` is
        LOO's effective number of parameters, and `weight` is the stacking weight. `high_k` is the
        share of observations with a high Pareto k, and `warning` is True if the row's `elpd` is
        unreliable for that reason. `method` is the same in all rows, and `converged` is the
        `verdict` of the fit.

    Examples
    --------
    >>> import pymc_multiway as pmw
    >>> Y = pmw.datasets.simulate_multilinear((8, 6, 5), 2, random_seed=1)["Y"]
    >>> fits = {rank: pmw.sample(pmw.models.multilinear(Y, rank)) for rank in (1, 2)}
    >>> best = pmw.compare(fits).index[0]
    """
    plan = Plan(method, folds, random_seed, executor, options)
    models = {} if models is None else models
    _check(fits, models)
    # This is cheap, so it comes before any score.
    _require_same_data({x: _checksum(x, idata, models.get(x)) for x, idata in fits.items()})
    candidates = {x: candidate(x, idata, models.get(x), method) for x, idata in fits.items()}
    return comparison(candidates, models, plan)


def is_model_of(idata: Fit, model: pm.Model) -> bool:
    """False if the fit shows that it was made from another model, or from other data."""
    record = stored_record(idata)
    return not has_changed(idata, _compat.group(idata, GROUP) if record is None else record, model)


def _check(fits: Any, models: Any) -> None:
    if not isinstance(fits, Mapping) or _compat.is_fit(fits) or len(fits) < 2:
        raise ValueError("`fits` must be a dict of two or more fits, such as {'a': a, 'b': b}.")
    for name, idata in fits.items():
        if not _compat.has_posterior(idata):
            raise ValueError(
                f"{name!r} must be a fit from pmw.sample or pmw.load, not a {type(idata).__name__}."
            )
    if not isinstance(models, Mapping):
        raise ValueError("`models` must be a dict with the same names as `fits`.")
    for name, model in models.items():
        if name not in fits or not isinstance(model, pm.Model):
            raise ValueError(f"`models[{name!r}]` must be the pm.Model of the fit with that name.")
        if not is_model_of(fits[name], model):
            raise ValueError(
                f"`models[{name!r}]` is not the model that was fitted, or its data have changed. "
                "Pass it as it was, or sample it again."
            )


def _checksum(name: Hashable, idata: Fit, model: pm.Model | None) -> str:
    try:
        return data_checksum(idata, model)
    except ValueError as error:
        raise _about(name, error) from None


def _about(name: Hashable, error: ValueError) -> ValueError:
    """The error of a function of one fit, as one of the comparison."""
    cause = str(error).replace("as `model`", "in `models`").replace("`idata`", "The fit")
    return ValueError(f"{name!r} cannot be compared. {cause}")


def _require_same_data(checksums: Mapping[Hashable, str]) -> None:
    (first, checksum), *others = checksums.items()
    for name, own in others:
        if own != checksum:
            raise ValueError(
                f"{first!r} and {name!r} are fits of different data, so their scores cannot be "
                "compared. Fit both to the same values, on the same scale, in the same order and "
                "with the same missing entries. Networks need the same structure, and their nodes "
                "in the same order: in Python that of `Y`, and on the command line that of --nodes."
            )


def candidate(name: Hashable, idata: Fit, model: pm.Model | None, method: str) -> Candidate:
    data = _checksum(name, idata, model)
    converged = verdict(idata, model).converged
    thin = int(_compat.posterior(idata).attrs.get(THIN_ATTRIBUTE, 1))
    try:
        loo = None if method == "kfold" else loo_scores(idata, model)
    except NoPointwiseLikelihood as error:
        # Its first sentence is the cause, and the rest is a cure that is applied here.
        return Candidate(data, converged, thin, None, str(error).partition(". ")[0].rstrip("."))
    except ValueError as error:
        raise _about(name, error) from None
    return Candidate(data, converged, thin, loo)


def comparison(
    candidates: Mapping[Hashable, Candidate], models: Mapping[Hashable, pm.Model], plan: Plan
) -> pd.DataFrame:
    """The table of `compare`."""
    _require_same_data({name: own.data for name, own in candidates.items()})
    if unconverged := [name for name, own in candidates.items() if not own.converged]:
        _log.warning(
            "The chains of %s have not converged, so the comparison may change with longer runs. "
            "The fit's verdict says what to try.",
            _names(unconverged),
        )
    loo = {name: own.loo for name, own in candidates.items() if own.loo is not None}
    if loo:
        require_one_basis({name: own.basis for name, own in loo.items()})
    scores = loo
    if _needs_folds(candidates, models, plan):
        options = {name: plan.options_for(own) for name, own in candidates.items()}
        ordered = {name: models[name] for name in candidates}
        scores = k_fold_scores(ordered, options, plan.folds, plan.random_seed, plan.executor)
    table = score_table(scores)
    # LOO's diagnostic stays, since it may be why K-fold was used.
    table["high_k"] = [loo[name].high_k if name in loo else float("nan") for name in table.index]
    table["converged"] = [candidates[name].converged for name in table.index]
    return table


def _needs_folds(
    candidates: Mapping[Hashable, Candidate], models: Mapping[Hashable, pm.Model], plan: Plan
) -> bool:
    """Whether to use K-fold for all. It says why, and raises if no method can be used."""
    lacking = [name for name in candidates if name not in models]
    cure = f"K-fold refits the models, so it needs those of {_names(lacking)}, in `models`."
    if plan.method == "kfold":
        if lacking:
            raise ValueError(cure)
        return True

    without_loo = [name for name, own in candidates.items() if own.loo is None]
    unreliable = {
        x: own.loo for x, own in candidates.items() if own.loo and not own.loo.is_reliable
    }
    if without_loo:
        cause = f"LOO cannot score {_names(without_loo)}. {candidates[without_loo[0]].why_no_loo}."
    elif unreliable:
        shares = ", ".join(f"{own.high_k:.1%} in {name!r}" for name, own in unreliable.items())
        cause = (
            f"LOO is unreliable, since over {MOST_HIGH_K:.0%} of the observations have a high "
            f"Pareto k: {shares}."
        )
    else:
        return False

    if plan.method == "auto" and not lacking:
        _log.warning("%s So every model is scored by %d refits.", cause, plan.folds)
        return True
    cure = cure if lacking else "Use the method 'kfold'."
    if without_loo:
        raise ValueError(f"{cause} {cure}")
    _log.warning("%s The table may flatter those fits. %s", cause, cure)
    return False


def _names(names: Iterable[Hashable]) -> str:
    return ", ".join(map(repr, names))
