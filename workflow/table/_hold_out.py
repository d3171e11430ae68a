"""How cross-validation hides and scores the rows of a table."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
from scipy.linalg import solve_triangular

from ...custom_steps.graph import ModelGraph
from ...models.inputs import find, listed
from .. import _compat
from .._types import Fit
from ..fit import HoldOut, Outcome, at_draws, draw_count, outcomes_in


class RowHoldOut(HoldOut):
    """The responses of a row are hidden together, and predicted from its cell."""

    entries = "responses"

    def prepare(self, outcome: Outcome) -> None:
        """Note each row's levels by label, since a fit to fewer rows may have fewer levels."""
        codes = np.unravel_index(outcome.view.cells, outcome.view.shape[:-1])
        self._levels = [labels[own] for labels, own in zip(_labels(outcome), codes, strict=False)]

    def share_out(
        self, is_seen: np.ndarray, axes: Sequence[pd.Index], folds: int, rng: np.random.Generator
    ) -> np.ndarray:
        by_row = super().share_out(is_seen.all(1), axes[:1], folds, rng)
        return np.repeat(by_row[:, None], is_seen.shape[1], axis=1)

    def entries_in(self, data: Any, outcome: Outcome) -> pd.DataFrame:
        """The responses of the rows that the model has."""
        if not isinstance(data, pd.DataFrame):
            raise ValueError("`data` must be the data frame of the responses and the factors.")
        responses = _labels(outcome)[-1]
        names = pd.Index([*outcome.dims()[:-1], *responses], dtype=object)
        if ((columns := find(names, data.columns)) < 0).any():
            raise ValueError(
                f"The model has {listed(names[columns < 0])}, which `data` lacks. Add each as a "
                "column, so that `build` need not compute it."
            )
        self._rows = np.flatnonzero(data.iloc[:, columns].notna().all(axis=1))
        self._entries = data.iloc[self._rows, columns[-len(responses) :]]
        rows = self.values(outcome)
        if rows.shape != self._entries.shape or not np.allclose(rows, self._entries.astype(float)):
            raise ValueError(
                "The model's rows are not the complete rows of `data`. Select, sort and transform "
                "them beforehand, and not in `build`."
            )
        return self._entries

    def hide(self, data: Any, is_held: np.ndarray) -> pd.DataFrame:
        self._is_held = is_held.any(1)
        return data.iloc[self._rows[~self._is_held]].copy()

    def predict(self, idata: Fit, model: pm.Model) -> pd.DataFrame:
        outcome = outcomes_in(ModelGraph(model))[0]
        means = outcome.fitted(idata).values[self._cells(outcome)]
        return pd.DataFrame(means, self._entries.index, self._entries.columns)

    def coded(self, entries: np.ndarray, outcome: Outcome) -> np.ndarray:
        entries = entries.astype(float)
        rows = self.values(outcome)
        kept = entries[~self._is_held]
        if rows.shape != kept.shape or not np.allclose(rows, kept):
            raise ValueError("`build` changes the responses. Transform `data` beforehand.")
        return entries

    def hide_in_model(self, outcome: Outcome, is_held: np.ndarray) -> None:
        self._is_held = is_held.any(1)
        rows = outcome.view
        cells = np.unravel_index(rows.cells[~self._is_held], rows.shape[:-1])
        fewer = pm.MvNormal.dist(rows.table[cells], cov=rows.covariance_expression)
        self.observe_again(outcome, pt.constant(self.values(outcome)[~self._is_held]), fewer)

    def log_scores(self, idata: Fit, outcome: Outcome, truth: np.ndarray) -> np.ndarray:
        """Each response is scored given those before it, so a row's scores add up to its own."""
        chosen = np.arange(draw_count(_compat.posterior(idata)))
        by_draw = self.log_densities(idata, outcome, truth, self._is_held, chosen)
        scores = np.full(truth.shape, np.nan)
        scores[self._is_held] = np.diff(self.log_mean(by_draw), prepend=0)
        return scores

    def log_densities(
        self,
        idata: Fit,
        outcome: Outcome,
        truth: np.ndarray,
        is_held: np.ndarray,
        chosen: np.ndarray,
    ) -> Iterator[np.ndarray]:
        """For each held row, of its first response, of its first two together, and so on."""
        posterior = _compat.posterior(idata)
        parts = outcome.view.table, outcome.view.covariance_expression
        cells = tuple(own[is_held] for own in self._cells(outcome))
        by_draw = [at_draws(outcome.graph, x, posterior, chosen) for x in parts]
        for means, covariance in zip(*by_draw, strict=True):
            root = np.linalg.cholesky(covariance)
            errors = solve_triangular(root, (truth[is_held] - means[cells]).T, lower=True).T
            yield -((math.log(2 * math.pi) + errors**2) / 2 + np.log(root.diagonal())).cumsum(1)

    def by_observation(self, scores: np.ndarray) -> np.ndarray:
        return scores.sum(1)

    def _cells(self, outcome: Outcome) -> tuple[np.ndarray, ...]:
        """Where each row of all the data is in this outcome's table."""
        cells = []
        for name, levels, labels in zip(
            outcome.dims(), self._levels, _labels(outcome), strict=False
        ):
            cells.append(find(levels, labels))
            if (cells[-1] < 0).any():
                raise ValueError(
                    f"One fold holds all rows in which {name!r} is "
                    f"{listed(levels[cells[-1] < 0].unique())}. Make that column categorical, with "
                    "astype('category'), so that the model keeps the level."
                )
        return tuple(cells)


def _labels(outcome: Outcome) -> list[pd.Index]:
    """The levels of each factor, and last the names of the responses."""
    coords = outcome.graph.model.coords
    sizes = zip(outcome.dims(), outcome.view.shape, strict=True)
    return [pd.Index(coords.get(dim) or range(size)) for dim, size in sizes]
