"""The table of means that main effects and interactions add up to."""

from collections.abc import Mapping, Sequence

import pytensor.tensor as pt
from pytensor.tensor import TensorLike, TensorVariable


def anova_sum(
    factors: Sequence[str], effects: Mapping[tuple[str, ...], TensorLike]
) -> TensorVariable:
    """Add main effects and interactions up to a table of means.

    ``{(): mu, ("a",): a, ("b",): b, ("a", "b"): ab}`` gives ``mu + a[i] + b[j] + ab[i, j]``.

    Parameters
    ----------
    factors
        The names of all factors, in the order of the table's axes.
    effects
        Each term's effect, keyed by the term's factors. An effect has an axis for each factor in
        its key, and then one for the responses.

    Returns
    -------
    TensorVariable
        The means, with an axis for each factor and then one for the responses.
    """
    parts = []
    for term, effect in effects.items():
        if not set(term) <= set(factors) or pt.as_tensor(effect).ndim != len(term) + 1:
            raise ValueError(
                f"anova_sum: {term} must be among the factors {list(factors)}, and its effect "
                "needs an axis for each of them and one for the responses."
            )
        axes = [term.index(factor) if factor in term else "x" for factor in factors]
        parts.append(pt.as_tensor(effect).dimshuffle(*axes, len(term)))
    return sum(parts[1:], start=parts[0])
