"""A table of means and its model in words."""

from collections.abc import Iterator

import numpy as np

from ...custom_steps.graph import sole_scalar, summands
from ...custom_steps.table import normal_effects
from ...custom_steps.views import Array, CellRows, arrays
from .._types import Fit
from ..fit import Description, Outcome
from ..sampling import ModelText, out_of

_MOST_TERMS = 16
_ADVICE = (
    "Try more interactions or a higher rank. If cells with larger means also vary more, transform "
    "the responses, for example by a logarithm."
)


def describe_table(idata: Fit, outcome: Outcome) -> Description:
    if (own := outcome.in_model()) is None:
        return Description()
    rows: CellRows = own.view
    dims = own.dims()
    text = ModelText(own.graph)
    text.covered.add(rows.rv)
    text.data += _facts(text, rows, dims)
    text.equations.append("y_{n} ~ Normal(M_{cell of n}, Σ), for each row n")
    text.explain(
        rows.table, "M in the equation. The mean of a response in a cell, in its own units."
    )

    words = "The responses y of a row are normal about the mean M of its cell."
    array = next((x for x in arrays(own.graph) if x.rv is rows.table), None)
    if array is not None:
        words += _shrunk_means(text, array, dims)
    elif rows.table not in own.graph.model.free_RVs:
        words += _sum_of_effects(text, rows, dims[:-1])
    text.parameter(
        "Σ", rows.covariance_expression, "The variances and covariances of rows within a cell."
    )
    return text.description(words, _ADVICE)


def _facts(text: ModelText, rows: CellRows, dims: tuple[str, ...]) -> Iterator[tuple[str, str]]:
    counts = rows.summary().counts.astype(int)
    yield "Rows", f"{counts.sum():,}"
    yield "Responses", text.levels(dims[-1], rows.shape[-1])
    for dim, size in zip(dims[:-1], rows.shape, strict=False):
        yield f"Levels of {dim}", text.levels(dim, size)
    sizes = " to ".join(f"{x:,}" for x in np.unique([counts.min(), counts.max()]))
    yield "Cells", f"{counts.size:,}, with {sizes} rows each"
    yield "Empty cells", out_of(np.count_nonzero(counts == 0), counts.size)


def _shrunk_means(text: ModelText, array: Array, dims: tuple[str, ...]) -> str:
    """Describe cell means that are normal about a simpler table, and give the words."""
    *of_levels, of_responses = array.covariances
    is_plain = text.graph.constant(array.sigma2_expression) == 1
    if of_responses is None or not is_plain or any(x is not None for x in of_levels):
        return " The prior of the cell means is given below."
    text.covered.add(array.rv)
    mean = array.mean
    terms: dict[str, str] = {}
    if mean.offset_expression is not None and not text.graph.parents(mean.offset_expression):
        terms["M_{0}"] = "a fixed centre"
    if mean.cp is not None:
        terms[text.cp_product(mean.cp, dims, "the cell means")] = (
            f"a sum ⟨…⟩ of components, {mean.cp.rank} in all, each of which multiplies one latent "
            "factor U of each mode"
        )
    for rv in mean.coefficients.variables:
        terms["A"] = "additive effects A"
        text.explain(rv, "One of the additive effects A.")
    if "M_{0}" not in terms:
        terms |= dict.fromkeys(text.offset("G", mean), "a further term G")
    text.equations.append(f"M = {' + '.join([*terms, 'D'])}")
    text.equations.append("D_{cell} ~ Normal(0, Ω), for each cell")
    if "M_{0}" in terms:
        text.parameter("M_{0}", mean.offset_expression, "")
    text.parameter(
        "Ω",
        of_responses,
        "The variances and covariances of the cell means about the simpler table. The smaller it "
        "is beside Σ, the more the cells are shrunk toward that table.",
    )
    simpler = " plus ".join(terms.values()) or "zero"
    return (
        f" The cell means are shrunk toward a simpler table, which is {simpler}. Each departs from "
        "it by a normal amount D, so cells with few rows borrow from the others."
    )


def _sum_of_effects(text: ModelText, rows: CellRows, factors: tuple[str, ...]) -> str:
    """Describe cell means that are main effects and interactions, and give the words."""
    terms = {rv: ":".join(factors[k] for k in own) for rv, own in rows.mean.effects.items()}
    for rv, term in terms.items():
        text.explain(
            rv, f"The effects A of {term}." if term else "μ in the equation: the overall mean."
        )
    symbols = [f"A_{{{term}}}" if term else "μ" for term in terms.values()]
    if len(symbols) > _MOST_TERMS:
        symbols = [*symbols[: _MOST_TERMS - 2], "…", symbols[-1]]
    if len(summands(rows.table)) > len(terms):
        symbols.append("G")
        sentence = "The cell means have a further term, G. In full, they are:"
        text.edits.append((sentence, text.text.formula(rows.table)))
    else:
        formula = " + ".join(rv.name for rv in terms)
        text.explain(rows.table, "", formula)
    text.equations.append(f"M = {' + '.join(symbols)}")

    has_covariances = False
    for effect in normal_effects(text.graph, rows):
        if effect.precision is not None:
            text.explain(
                effect.precision,
                f"The precision of the effects of {terms[effect.rv]}. The larger it is, the more "
                "they are shrunk toward zero.",
            )
        for k, covariance in zip(effect.factors, effect.covariances, strict=True):
            if covariance is None:
                continue
            has_covariances = True
            alike = f"how alike the effects of two levels of {factors[k]} are"
            text.explain(covariance, f"The covariance that says {alike}.")
            text.explain_correlation(covariance, f"The correlation that says {alike}.")
            if (scalar := sole_scalar(text.graph, covariance)) is not None:
                text.explain(scalar, f"The one parameter of the covariance that says {alike}.")
    words = (
        " The cell means are the sum of the terms below, in which A is an effect or interaction."
    )
    if has_covariances:
        words += " A covariance among a factor's levels learns which of them behave alike."
    return words
