"""From rows that each name a cell to a dense array."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from .._account import Account, in_order
from ._order import given_order, implied_order, natural_order
from ._suspects import doubt_twins

REPEATS = ("count", "sum", "mean", "max", "min", "first", "last")


def ordered_levels(
    account: Account, name: str, labels: pd.Categorical, levels: Mapping | None
) -> pd.Index:
    """A dimension's levels in their order, which the account states."""
    present = list(labels.categories)
    doubt_twins(account, f"The column {name!r}", present)
    candidates = [
        ("as given", given_order(name, present, levels)),
        ("as declared", present if labels.ordered else None),
        ("in their natural order", implied_order(present)),
        ("alphabetically", list(natural_order(present))),
    ]
    how, order = next((how, order) for how, order in candidates if order is not None)
    account.say(f"The {len(order):,} levels of {name!r} run {how}: {in_order(order)}.")
    return pd.Index(order, dtype=object)


def positions(labels: pd.Categorical, axis: pd.Index) -> np.ndarray:
    """Where each row's label is along an axis."""
    return axis.get_indexer(labels.categories).take(labels.codes)


def combined(keys: np.ndarray, values: np.ndarray, how: str) -> tuple[np.ndarray, np.ndarray]:
    """The distinct keys, and for each one value from those of its rows."""
    groups = pd.Series(values).groupby(keys, sort=False)
    if how == "sum":
        # A sum with a missing term is not known.
        result = groups.sum().where(groups.count() == groups.size())
    else:
        result = groups.agg("size" if how == "count" else how)
    return result.index.to_numpy(), result.to_numpy(float)
