"""Which main effects and interactions an ANOVA has, from an order or a formula."""

import re
from collections.abc import Sequence
from itertools import chain, combinations, islice
from typing import Any

import formulaic
import pandas as pd
from formulaic.errors import FormulaicError

from .arguments import require_count
from .labels import listed
from .table import CrossClassified, prepare_table

Term = tuple[int, ...]  # positions of factors, ascending

_MOST_TERMS = 255


def _terms_up_to(order: int, factors: int) -> list[Term]:
    """All terms up to an order, stopping as soon as there are too many."""
    every = chain.from_iterable(combinations(range(factors), k + 1) for k in range(order))
    return list(islice(every, _MOST_TERMS + 1))


def table_and_terms(
    frame: pd.DataFrame,
    responses: str | Sequence[str] | None,
    factors: str | Sequence[str] | None,
    order: int | None,
    formula: str | None,
    ordered: Sequence[str] = (),
) -> tuple[CrossClassified, list[Term]]:
    """The checked table, and the terms that `order` or `formula` gives it."""
    if formula is None:
        if responses is None or factors is None:
            raise ValueError("Give `responses` and `factors`, or a `formula` such as 'y ~ a * b'.")
        table = prepare_table(frame, responses, factors, ordered)
        count = len(table.factors)
        require_count("order", count if order is None else order, 1)
        terms = _terms_up_to(min(order or count, count), count)
    else:
        if order is not None:
            raise ValueError("Give `order` or `formula`, not both.")
        left, named = _parse(formula)
        if (responses is not None) == bool(left):
            raise ValueError("Name the responses once: in `responses`, or left of `formula`'s ~.")
        used = list(dict.fromkeys(chain.from_iterable(named)))
        table = prepare_table(
            frame, left or responses, used if factors is None else factors, ordered
        )
        if odd := set(used).symmetric_difference(table.factors):
            raise ValueError(f"{listed(sorted(odd))} must be in both `formula` and `factors`.")
        terms = [tuple(sorted(map(table.factors.index, term))) for term in named]
    if len(terms) > _MOST_TERMS:
        raise ValueError(
            f"The model would have more than {_MOST_TERMS} terms. Set `order`, or drop factors."
        )
    return table, terms


def _parse(formula: Any) -> tuple[list[str], list[list[str]]]:
    """The columns on the left, and those of each term on the right."""
    try:
        parsed: Any = formulaic.Formula(formula if isinstance(formula, str) else "?")
        left = getattr(parsed, "lhs", [])
        right = getattr(parsed, "rhs", parsed)
        terms = [[_column(factor.expr) for factor in term.factors] for term in right]
        responses = [str(term.factors[0].expr) for term in left if len(term.factors) == 1]
        is_plain = len(responses) == len(left) and ["1"] in terms and len(terms) > 1
    except (FormulaicError, SyntaxError, AttributeError):
        is_plain = False
    if not is_plain:
        raise ValueError(
            "`formula` must be text such as 'y + z ~ a * b + c', which joins column names and "
            f"keeps the intercept, not {formula!r}. Put unusual names between backticks."
        )
    return responses, [term for term in terms if term != ["1"]]


def _column(factor: str) -> str:
    """Every factor is categorical, so C(x) is just x."""
    marked = re.fullmatch(r"C\((\w+|`[^`]+`)\)", factor)
    return marked[1].strip("`") if marked else factor
