"""An array of low rank, or ordinal relations over time, and their models in words."""

from collections.abc import Iterator

import numpy as np

from ...custom_steps.views import OrderedRelations
from .._types import Fit
from ..array import ArrayOutcome
from ..fit import Description, Outcome
from ..sampling import ModelText, level_list, out_of

_RANK_ADVICE = "Try a higher rank; pmw.compare_ranks shows whether that predicts better."


def describe_low_rank(idata: Fit, outcome: Outcome) -> Description:
    """An array's description covers its CP product, so only the advice differs."""
    description = ArrayOutcome(outcome.model, outcome.graph, outcome.view).describe(idata)
    others = (
        "If residuals stay correlated along a mode, try pmw.models.separable_factor. Heavy tails "
        "call for a transformation of the data, such as a logarithm."
    )
    return description._replace(advice=f"{_RANK_ADVICE} {others}")


def describe_ordered(idata: Fit, outcome: Outcome) -> Description:
    if (own := outcome.in_model()) is None:
        return Description()
    relations: OrderedRelations = own.view
    dims = own.dims()
    text = ModelText(own.graph)
    text.covered.add(relations.rv)
    text.data += _facts(text, relations, dims)

    terms: dict[str, str] = {}
    if text.regression(relations.mean, own.graph.parameters(relations.rv)[0], "z"):
        terms["βᵀx_{ijt}"] = "a regression on the covariates x"
    if (cp := relations.mean.cp) is not None:
        terms[text.cp_product(cp, dims, "z") + "_{ijt}"] = (
            f"a sum ⟨…⟩ of components, {cp.rank} in all, each of which multiplies a factor U of "
            "the two nodes and of the time"
        )
    terms |= dict.fromkeys(text.offset("g_{ijt}", relations.mean), "a further term g")
    text.equations += [
        "y_{ijt} is level k if c_{k} < z_{ijt} ≤ c_{k+1}",
        f"z_{{ijt}} = {' + '.join([*terms, 'e_{ijt}'])}, for i < j",
        "e_{ijt} ~ Normal(0, 1), independently",
    ]
    text.parameter(
        "c", relations.cutpoints_expression, "The value of z above which a tie reaches each level."
    )
    words = (
        "The tie of nodes i and j at time t is the level between whose cutpoints c a latent normal "
        "relation z falls, as in an ordered probit model. The relation z is the sum of "
        f"{'; '.join([*terms.values(), 'and an error e'])}."
    )
    lagged = "If ties change less over time than simulated ones, add the last tie as a covariate."
    return text.description(words, f"{_RANK_ADVICE} {lagged}")


def _facts(
    text: ModelText, relations: OrderedRelations, dims: tuple[str, ...]
) -> Iterator[tuple[str, str]]:
    levels = relations.levels()
    yield "Network", "undirected, with ordinal ties over time"
    yield "Nodes", text.levels(dims[0], relations.shape[0])
    yield "Times", text.levels(dims[2], relations.shape[2])
    counts = level_list(levels.counts)
    yield "Levels", f"{len(levels.counts)}, with these numbers of ties from the lowest up: {counts}"
    yield "Missing ties", out_of(np.count_nonzero(levels.codes < 0), levels.codes.size)
