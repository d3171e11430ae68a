"""An ANOVA's data, with the empirical hyperparameters of Volfovsky and Hoff (2014), 2.4."""

import logging
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .anova_least_squares import CellMeans, sum_to_zero, with_margins
from .anova_terms import Term, table_and_terms
from .dims import ROW
from .labels import listed
from .table import CrossClassified

_log = logging.getLogger("pymc_multiway")


@dataclass(frozen=True)
class Anova:
    table: CrossClassified
    terms: dict[str, tuple[str, ...]]  # such as "a:b" and ("a", "b")
    ar1: list[str]
    # In units of each response's sample variance:
    mean_square: dict[str, np.ndarray]  # of each term's least-squares effect, (p,)
    level_variance: dict[str, float]  # of each factor's main effect, over all responses
    error_covariance: np.ndarray  # in the responses' own units

    @property
    def coords(self) -> dict[str, Any]:
        second_axes = {f"{k}_": self.table.coords[k] for k in self.table.factors}
        return self.table.coords | second_axes | {ROW: range(len(self.table.responses))}

    def levels(self, factor: str) -> int:
        return len(self.table.coords[factor])

    def tau2(self, name: str) -> np.ndarray:
        """|ab|^2 / (|a|^2 |b|^2), which centres an interaction's prior on its estimated size."""
        return self.mean_square[name] / math.prod(self.level_variance[k] for k in self.terms[name])


def prepare_anova(
    frame: Any, responses: Any, factors: Any, prior: Any, order: Any, formula: Any, ar1: Any
) -> Anova:
    if prior not in ("array", "standard"):
        raise ValueError(f"`prior` must be 'array' or 'standard', not {prior!r}.")
    table, terms = table_and_terms(frame, responses, factors, order, formula)
    names = table.factors
    if odd := [
        k for k in names if k == "mu" or ":" in k or "/" in k or (k[-1:] == "_" and k[:-1] in names)
    ]:
        raise ValueError(
            f"Rename the factor {listed(odd)}: a name cannot be 'mu', hold ':' or '/', or be "
            "another's with '_' added."
        )
    ar1 = list(map(str, ar1 if pd.api.types.is_list_like(ar1) else [] if ar1 is None else [ar1]))
    if ar1 and (prior != "array" or not set(ar1) <= set(names)):
        raise ValueError(f"`ar1` needs prior='array', and names among the factors {listed(names)}.")
    for name in ar1:
        column = pd.Categorical(frame.rename(columns=str)[name])
        if not column.ordered and column.categories.inferred_type in (
            "string",
            "mixed",
            "mixed-integer",
        ):
            raise ValueError(
                f"`ar1` has {name!r}, whose levels are text with no order. Make it an ordered "
                "categorical."
            )

    cells = CellMeans(table)
    variances = table.responses.var(0, ddof=1)
    fitted = cells.fit(terms)
    sizes = {}
    for term in with_margins(terms):
        # Taking the mean over entries that have data is the paper's correction for empty cells.
        squares = np.mean(sum_to_zero(fitted, term, len(names))[cells.seen(term)] ** 2, axis=0)
        # An effect that happens to be estimated as zero must not get a prior of no width.
        sizes[term] = np.maximum(squares / variances, 1e-3 / cells.rows)
    labels = {term: ":".join(names[k] for k in term) for term in terms}
    return Anova(
        table,
        {label: tuple(names[k] for k in term) for term, label in labels.items()},
        ar1,
        {label: sizes[term] for term, label in labels.items()},
        {name: float(sizes[k,].mean()) for k, name in enumerate(names)},
        _error_covariance(table, cells, terms, fitted),
    )


def _error_covariance(
    table: CrossClassified, cells: CellMeans, terms: list[Term], fitted: np.ndarray
) -> np.ndarray:
    """From the residuals of the highest order that leaves some."""
    deviations = table.responses.std(0)
    while terms:
        squares = cells.residual_squares(fitted)
        degrees = cells.rows - cells.largest_rank(terms)
        least = np.linalg.eigvalsh(squares / deviations / deviations[:, None])[0]
        if degrees >= len(squares) and least > 1e-20 * cells.rows:
            return (squares + squares.T) / (2 * degrees)
        if degrees >= len(squares):
            _log.warning("The model fits the responses exactly, so Sigma will rest on its prior.")
        terms = [term for term in with_margins(terms) if len(term) < max(map(len, terms))]
        fitted = cells.fit(terms)
    return table.covariance
