"""A table of categories and its model in words."""

# The equations have Greek letters and minus signs.
# ruff: noqa: RUF001

from collections.abc import Iterator

import numpy as np
from pytensor.tensor.random.basic import BetaRV

from ...custom_steps.views import LatentClasses
from .._types import Fit
from ..fit import Description, Outcome
from ..sampling import ModelText, out_of

_ADVICE = (
    'For uneven margins try baseline="empirical". If associations are missed, try a smaller gamma, '
    "so that more variables are active, or more classes."
)


def describe_classes(idata: Fit, outcome: Outcome) -> Description:
    if (own := outcome.in_model()) is None:
        return Description()
    view: LatentClasses = own.view
    text = ModelText(own.graph)
    text.covered.add(view.rv)
    text.data += _facts(text, view, own.graph.model.named_vars_to_dims.get(view.rv.name))
    text.equations.append("y_{ij} ~ Categorical(π_{hj}), where h = z_{i} is the class of row i")
    words = (
        f"Each row belongs to one of at most {view.classes} latent classes, and within a class its "
        "answers y are independent."
    )
    _classes(text, view)
    words += _probabilities(text, view)
    _summaries(text, view)
    return text.description(words, _ADVICE)


def _facts(text: ModelText, view: LatentClasses, dims: tuple | None) -> Iterator[tuple[str, str]]:
    codes = view.codes()
    levels = view.categories.levels
    yield "Rows", f"{len(codes):,}"
    yield "Variables", text.levels(dims[-1] if dims else "", len(levels))
    yield "Levels of each", " to ".join(map(str, np.unique([levels.min(), levels.max()])))
    yield "Missing answers", out_of(np.count_nonzero(codes < 0), codes.size)


def _classes(text: ModelText, view: LatentClasses) -> None:
    """Describe how the rows get their classes."""
    if view.weights is None or view.weights.ndim != 1:
        text.parameter("z", view.z_expression, "The class of each row.")
        return
    text.explain(view.z_expression, "z in the equation. The class of each row.")
    text.equations.append("z_{i} ~ Categorical(w)")
    meaning = "The share of each class in the population."
    if view.V is None:
        text.parameter("w", view.weights, meaning)
        return
    text.equations.append("w_{h} = V_{h} (1 − V_{1}) … (1 − V_{h−1})")
    text.explain(view.weights, f"w in the equation. {meaning}", f"stick_breaking({view.V.name})")
    text.explain(view.V, "V in the equation. The share that each class takes of those left.")
    if isinstance(view.V.owner.op, BetaRV):
        text.explain(
            text.graph.parameters(view.V)[1],
            "The concentration of the classes' prior. The larger it is, the more classes are used.",
        )


def _probabilities(text: ModelText, view: LatentClasses) -> str:
    """Describe the classes' probabilities of each answer, and give the words."""
    meaning = "Each class's probability of each level of each variable."
    if view.active is None or view.slab is None:
        text.parameter("π", view.probabilities, meaning)
        return ""
    text.equations.append(
        "π_{hj} = λ_{hj} if variable j is active in class h, and otherwise λ_{0j}"
    )
    formula = f"{view.slab.name} if {view.active.name} else {text.text.expression(view.baseline)}"
    text.explain(view.probabilities, f"π in the equation. {meaning}", formula)
    text.explain(view.slab, "λ in the equation. The probabilities of an active variable.")
    text.explain(view.active, "Whether each variable is active in each class.")
    if view.tau is not None:
        text.explain(view.tau, "The chance that a variable is active, in each class.")
    return (
        " In each class only the active variables have probabilities of their own, and the others "
        "follow a baseline that all classes share."
    )


def _summaries(text: ModelText, view: LatentClasses) -> None:
    """Explain the deterministics that count the classes and their active variables."""
    if view.z is None:
        return
    # At the start all rows are in one class, where these counts could not be told apart.
    rng = np.random.default_rng(0)
    z = rng.integers(view.classes, size=len(view.codes())) // 2
    text.point[text.graph.value_name(view.z)] = z
    if view.active is not None:
        active = rng.integers(2, size=text.graph.value_shape(view.active))
        text.point[text.graph.value_name(view.active)] = active
    sizes = np.bincount(z, minlength=view.classes)
    text.explain_equal(sizes, "The number of rows in each class.")
    text.explain_equal((sizes > 0).sum(), "The number of classes that hold at least one row.")
    text.explain_equal(sizes.max() / z.size, "The share of the rows that are in the largest class.")
    if view.active is not None:
        text.explain_equal(
            active.sum(1)[z].mean(),
            "The number of variables that are active in a row's class, and so leave the baseline, "
            "averaged over the rows.",
        )
