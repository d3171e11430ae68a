"""How cross-validation hides and scores symmetric ordinal relations."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from ...distributions.families import log_interval
from ...models.inputs import find
from .. import _compat
from .._types import Fit
from ..fit import HoldOut, Outcome, at_draws


class OrderedHoldOut(HoldOut):
    """A pair's level at one time. Both of its cells are hidden together."""

    entries = "ties"

    def candidates(self, is_seen: np.ndarray, axes: Sequence[pd.Index]) -> np.ndarray:
        is_square = is_seen.ndim == 3 and len(axes[0]) == len(axes[1])
        columns = find(axes[0], axes[1]) if is_square else None
        if columns is None or (columns.min() >= 0 and (np.diff(columns) != 1).any()):
            raise ValueError("`data` must be nodes x nodes x times, with the nodes in one order.")
        is_upper = ~np.tri(len(is_seen), dtype=bool)[..., None]
        above = is_seen & is_upper
        return above | (is_seen & (is_upper & ~above).swapaxes(0, 1))

    def hidden_with(self, is_held: np.ndarray) -> np.ndarray:
        return is_held | is_held.swapaxes(0, 1)

    def coded(self, entries: np.ndarray, outcome: Outcome) -> np.ndarray:
        return self.coded_like(entries, self.values(outcome))

    def measure(self, outcome: Outcome) -> str:
        return "probabilities"

    def log_densities(
        self,
        idata: Fit,
        outcome: Outcome,
        truth: np.ndarray,
        is_held: np.ndarray,
        chosen: np.ndarray,
    ) -> Iterator[np.ndarray]:
        rv = outcome.view.rv
        posterior = _compat.posterior(idata)
        parameters = rv.owner.op.dist_params(rv.owner)
        by_draw = [at_draws(outcome.graph, x, posterior, chosen) for x in parameters]
        rows, columns, times = np.nonzero(is_held)
        # Only the cells above the diagonal have a density.
        cells = np.minimum(rows, columns), np.maximum(rows, columns), times
        levels = truth[is_held].astype(int)
        for mean, cutpoints in zip(*by_draw, strict=True):
            edges = np.concatenate([[-np.inf], np.ravel(cutpoints), [np.inf]])
            bounds = np.array([edges[levels], edges[levels + 1]])
            yield log_interval(bounds - np.broadcast_to(mean, truth.shape)[cells])
