"""Writing a model's `Description`: what the subjects share, and what needs no subject.

A variable is explained by its place in the graph, and never by its name. Whatever the subject's
equations do not cover is shown as the graph holds it.
"""

import math
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pytensor.scalar as ps
from pytensor.graph.basic import Variable
from pytensor.graph.traversal import ancestors
from pytensor.tensor.random.basic import MvNormalRV, NormalRV

from ....custom_steps.graph import (
    Mean,
    ModelGraph,
    Point,
    core_op,
    parameters,
    strip_alias,
    summands,
)
from ....custom_steps.views import CpTerm
from ...fit import Description
from ._graph_text import GraphText

_MOST_LEVELS = 8
_NO_SUBJECT = (
    "The data are not one network, array or table of the library's, so the model is given only as "
    "its graph holds it."
)


def level_list(labels: Iterable[Any]) -> str:
    """All of a few labels, or the first ones and the last."""
    texts = list(map(str, labels))
    if len(texts) > _MOST_LEVELS:
        texts = [*texts[: _MOST_LEVELS - 3], "…", texts[-1]]
    return ", ".join(texts)


def out_of(count: int | np.integer, total: int) -> str:
    return f"{count:,} of {total:,} ({count / total:.1%})" if count else "none"


class ModelText:
    """A description in the making. A subject fills in the attributes, and calls `description`.

    Attributes
    ----------
    data, equations, edits
        As in `Description`.
    covered
        The random variables whose distributions the equations state.
    """

    def __init__(self, graph: ModelGraph) -> None:
        self.graph = graph
        self.text = GraphText(graph)
        self.data: list[tuple[str, str]] = []
        self.equations: list[str] = []
        self.edits: list[tuple[str, str]] = []
        self.covered: set[Variable | None] = set()
        self._meanings: dict[str, str] = {}
        self._formulas: dict[str, str] = {}

    # Explaining variables.

    def names(self, expression: Variable) -> list[str]:
        """The names under which the model holds this very expression."""
        model = self.graph.model
        bare = strip_alias(expression)
        return [x.name for x in model.free_RVs + model.deterministics if strip_alias(x) is bare]

    def explain(self, expression: Variable, meaning: str, formula: str | None = None) -> None:
        """Say what an expression means, and perhaps how to write it. The first meaning stays."""
        for name in self.names(expression):
            self._meanings.setdefault(name, meaning)
            if formula is not None:
                self._formulas[name] = formula

    @cached_property
    def point(self) -> Point:
        """A random point, at which different expressions have different values."""
        rng = np.random.default_rng(0)
        start = self.graph.initial_point
        return {
            name: x + 0.1 * rng.standard_normal(x.shape) if x.dtype == "float64" else x
            for name, x in start.items()
        }

    def value(self, expression: Variable) -> np.ndarray:
        return np.asarray(self.graph.reader(expression)(self.point))

    def explain_equal(self, value: Any, meaning: str) -> None:
        """Explain each deterministic that has this value at the `point`."""
        for x in self.graph.model.deterministics:
            if x.name in self._meanings or x.ndim != np.ndim(value):
                continue
            own = self.value(x)
            if own.shape == np.shape(value) and np.allclose(own, value, rtol=1e-9, atol=0):
                self._meanings[x.name] = meaning

    def explain_correlation(self, covariance: Variable, meaning: str) -> None:
        """Explain the deterministic, if there is one, that holds a covariance's correlations."""
        matrix = self.value(covariance)
        if matrix.ndim == 2:
            deviations = np.sqrt(matrix.diagonal())
            self.explain_equal(matrix / np.outer(deviations, deviations), meaning)

    def explain_prior(self, rv: Variable, of: str) -> None:
        """Explain the mean and the spread of a normal prior. `of` says what its draws are."""
        if not isinstance(rv.owner.op, MvNormalRV | NormalRV):
            return
        mean, spread = parameters(rv)
        self.explain(mean, f"The mean of {of}.")
        if isinstance(rv.owner.op, MvNormalRV):
            self.explain(spread, f"The variances and covariances of {of}.")
            return
        self.explain(spread, f"The standard deviation of {of}.")
        if isinstance(core_op(spread), ps.Sqrt):
            self.explain(spread.owner.inputs[0], f"The variance of {of}.")

    def explain_size(self, factors: Sequence[np.ndarray], meaning: str) -> None:
        """Explain the root mean square of the CP product of these values of its factors."""
        grams = [U.T @ U / len(U) for U in factors]
        self.explain_equal(np.sqrt(np.sum(math.prod(grams))), meaning)

    # The parts of equations.

    def parameter(self, symbol: str, expression: Variable, meaning: str) -> None:
        """Explain a symbol if it is a variable, and otherwise show its value or its formula."""
        is_fixed = not self.graph.parents(expression)
        if is_fixed:
            self.equations.append(f"{symbol} = {self.text.expression(expression)}, fixed")
        elif self.names(expression):
            self.explain(expression, f"{symbol} in the equation. {meaning}")
        else:
            self.edit(f"{symbol} is computed from other variables:", expression)

    def edit(self, sentence: str, expression: Variable) -> None:
        self.edits.append((sentence, self.text.expression(expression)))

    def regression(self, mean: Mean, expression: Variable, outcome: str) -> bool:
        """Explain the coefficients in the mean, which is `expression`. Says if there are any."""
        coefficients = mean.coefficients.variables
        for rv in coefficients:
            self.explain(
                rv,
                f"β in the equation. The change in {outcome} for one more unit of a covariate, "
                "with all else fixed. Any intercept is the baseline.",
            )
            self.explain_prior(rv, f"the coefficients {rv.name}")
        if len(coefficients) == 1 and (labels := self.labels(coefficients[0])):
            self.data.append(("Coefficients", f"{len(labels):,}: {level_list(labels)}"))
        if len(coefficients) > 1:
            terms = [x for x in summands(expression) if self.graph.parents(x) & set(coefficients)]
            written = " + ".join(map(self.text.expression, terms))
            self.edits.append(("β stands for several variables. Their terms are:", written))
        return bool(coefficients)

    def offset(self, symbol: str, mean: Mean) -> list[str]:
        """The symbol of the rest of the mean, which is shown as an edit, or nothing."""
        if mean.offset_expression is None:
            return []
        self.edit(f"The mean has a further term, {symbol}:", mean.offset_expression)
        return [symbol]

    def cp_product(self, cp: CpTerm, dims: Sequence[str], outcome: str) -> str:
        """Explain the factors of a CP product, and give its symbol."""
        symbols: dict[Variable, str] = {}
        for rv, dim in zip(cp.factors, dims, strict=True):
            symbols.setdefault(rv, f"U_{{{dim}}}")
            self.explain(rv, f"The latent factors of {dim}, with a column for each component.")
            self.explain_prior(rv, f"the latent factors of {dim}, across its levels")
        self.explain_size(
            cp.read(self.point),
            f"The typical size (root mean square) of the low-rank part of {outcome}. Beside the "
            "errors' standard deviation, it shows how much the components matter.",
        )
        return f"⟨{', '.join(symbols[rv] for rv in cp.factors)}⟩"

    # The data.

    def labels(self, rv: Variable) -> Sequence[Any]:
        """The labels of a vector's entries, if it has any."""
        model = self.graph.model
        dims = model.named_vars_to_dims.get(rv.name) or []
        return (model.coords.get(dims[0]) or ()) if len(dims) == 1 else ()

    def levels(self, dim: str, size: int) -> str:
        """A dimension's size, and its labels unless they only count."""
        labels = self.graph.model.coords.get(dim) or ()
        is_plain = not labels or list(map(str, labels)) == list(map(str, range(size)))
        return f"{size:,}" if is_plain else f"{size:,}: {level_list(labels)}"

    # The whole.

    def description(self, model: str = _NO_SUBJECT, advice: str = "") -> Description:
        """With the priors, and with every observed variable and potential that is not covered."""
        own = self.graph.model
        edits = list(self.edits)
        for rv in (x for x in own.observed_RVs if x not in self.covered):
            sentence = f"The data {rv.name} have this distribution:"
            edits.append((sentence, self.text.distribution(rv)))
        for potential in own.potentials:
            sentence = f"The potential {potential.name} adds this to the log density:"
            edits.append((sentence, self.text.formula(potential)))
        definitions = self._definitions()
        meanings = self._places_in_priors() | self._meanings
        return Description(self.data, model, self.equations, edits, definitions, meanings, advice)

    def _definitions(self) -> dict[str, str]:
        """The priors, and the deterministics on which the density depends, in the model's order."""
        model = self.graph.model
        used = set(ancestors(model.basic_RVs + model.potentials))
        definitions = {}
        for name, x in model.named_vars.items():
            if x in model.free_RVs and x not in self.covered:
                definitions[name] = f"~ {self.text.distribution(x)}"
            elif x in model.deterministics and x in used:
                definitions[name] = f"= {self._formulas.get(name) or self.text.formula(x)}"
        return definitions

    def _places_in_priors(self) -> dict[str, str]:
        """What can be said of any variable: in whose priors it appears."""
        priors = [rv for rv in self.graph.model.free_RVs if rv not in self.covered]
        children: dict[str, list[str]] = {}
        for rv in priors:
            for parent in self.graph.term_parents(rv) - {rv}:
                children.setdefault(parent.name, []).append(rv.name)
        return {
            name: f"A parameter of the prior of {level_list(own)}."
            for name, own in children.items()
        }
