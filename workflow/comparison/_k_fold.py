"""K-fold scores of models that are already built, so that their edits and priors all stay."""

from collections.abc import Hashable, Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm

from ...custom_steps.graph import ModelGraph
from .._types import Seed
from ..fit import HoldOut, Outcome, outcomes_in
from ..sampling import job_seeds, run_jobs, sample
from ._scores import Scores, require_one_basis


def known_outcome(model: pm.Model) -> Outcome:
    """The model's data, with their view."""
    if not (outcomes := outcomes_in(ModelGraph(model))):
        raise ValueError(
            "The model has no network, array or table whose entries the library knows how to hide. "
            "Build its likelihood from pmw.distributions, as the library's models do."
        )
    return outcomes[0]


def hold_out_of(outcome: Outcome) -> HoldOut:
    """Of the outcome's own entries, and not of any attributes beside them."""
    graph = outcome.graph
    hold_out = outcome.hold_out(graph.reader(outcome.view.rv)(graph.initial_point))
    hold_out.prepare(outcome)
    hold_out.require_separate(outcome)
    return hold_out


class _Folds:
    """One model's entries, shared out. A seed gives the same folds to all models of those data."""

    def __init__(self, model: pm.Model, count: int, seed: int) -> None:
        outcome = known_outcome(model)
        self.hold_out = hold_out_of(outcome)
        self.values = self.hold_out.values(outcome)
        axes = [pd.RangeIndex(size) for size in self.values.shape]
        rng = np.random.default_rng(seed)
        self.fold = self.hold_out.share_out(~np.isnan(self.values), axes, count, rng)
        observations = self.hold_out.by_observation(np.where(self.fold < 0, np.nan, 0)).size
        self.basis = f"{self.hold_out.measure(outcome)} of {observations:,} observations"


def k_fold_scores(
    models: Mapping[Hashable, pm.Model],
    options: Mapping[Hashable, dict[str, Any]],
    count: int,
    random_seed: Seed,
    executor: Any,
) -> dict[Hashable, Scores]:
    """Refit each model `count` times, with its `options` for `sample`."""
    fold_seed, *chain_seeds = job_seeds(random_seed, count + 1)
    folds = {}
    for name, model in models.items():
        try:
            folds[name] = _Folds(model, count, fold_seed)
        except ValueError as error:
            raise ValueError(f"K-fold cannot score {name!r}. {error}") from None
    require_one_basis({name: own.basis for name, own in folds.items()})
    _require_same_folds(folds)

    jobs = [
        partial(_refit, models[name], own.fold == k, options[name] | {"random_seed": seed})
        for name, own in folds.items()
        for k, seed in enumerate(chain_seeds)
    ]
    results = iter(run_jobs(lambda job: job(), jobs, executor=executor))
    scores = {}
    for name, own in folds.items():
        by_entry = np.full(own.fold.shape, np.nan)
        for k in range(count):
            by_entry[own.fold == k] = next(results)
        if not np.isfinite(by_entry[own.fold >= 0]).all():
            raise ValueError(f"A refit of {name!r} gave a hidden entry no positive density.")
        pointwise = own.hold_out.by_observation(by_entry)
        scores[name] = Scores(f"{count}-fold", own.basis, pointwise, np.ones(pointwise.size))
    return scores


def _require_same_folds(folds: Mapping[Hashable, _Folds]) -> None:
    (first_name, first), *others = folds.items()
    for name, own in others:
        is_same = np.array_equal(own.values, first.values, equal_nan=True)
        if not (is_same and np.array_equal(own.fold, first.fold)):
            raise ValueError(
                f"{first_name!r} and {name!r} hold their data in different forms, so they cannot "
                "be given the same folds. Compare the log scores of pmw.cross_validate."
            )


def _refit(model: pm.Model, is_scored: np.ndarray, options: dict[str, Any]) -> np.ndarray:
    """The log scores of one fold. This changes the model, of which a job has its own copy."""
    whole = known_outcome(model)
    hold_out = hold_out_of(whole)
    truth = hold_out.values(whole)
    hold_out.hide_in_model(whole, hold_out.hidden_with(is_scored))
    options["keep_latent"] = hold_out.needs_latent
    idata = sample(model, **options)
    return hold_out.log_scores(idata, known_outcome(model), truth)[is_scored]
