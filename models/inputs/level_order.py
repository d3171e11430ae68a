"""The order of levels where a model depends on it, as an autoregression does."""

import re
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ...datasets.readers import Account, implied_order, in_order, natural_order


def ordered_factor(name: str, column: pd.Series, account: Account) -> pd.Series:
    """A factor with its levels in their declared order, or else in the one that they imply."""
    levels = pd.Categorical(column)
    labels = list(levels.categories)
    if levels.categories.inferred_type in ("string", "mixed", "mixed-integer"):
        is_declared = levels.ordered or not _are_alphabetical(list(map(str, labels)))
        is_declared = is_declared and isinstance(column.dtype, pd.CategoricalDtype)
        seen = list(dict.fromkeys([*column.dropna().unique(), *labels]))
        order = labels if is_declared else _implied(seen)
        if order is None:
            raise ValueError(
                f"`ar1` has {name!r}, whose levels are text with no order. Make it an ordered "
                "categorical, or give the order to the reader as `levels`."
            )
        labels = order
        column = pd.Series(levels.reorder_categories(order, ordered=True), column.index)
    _state(account, name, labels)
    return column


def ordered_mode(array: xr.DataArray, dim: str, account: Account, may_move: bool) -> xr.DataArray:
    """The array, with a mode's levels in their implied order if they were merely sorted."""
    if dim not in array.indexes:
        return array
    labels = array.indexes[dim].tolist()
    texts = list(map(str, labels))
    order = _implied(labels)
    was_chosen = any(f"of {dim!r} run as given" in line for line in account.lines)
    is_sorted_text = isinstance(labels[0], str) and _are_alphabetical(texts) and not was_chosen
    if is_sorted_text and order is not None and order != labels:
        if not may_move:
            raise ValueError(
                f"The levels of {dim!r} run alphabetically, so 'ar1' would link the wrong ones. "
                f"Put `Y` and `mean` in the order {in_order(order)}."
            )
        array = array.sel({dim: order})
        labels = order
    elif is_sorted_text and order is None:
        account.doubt(
            f"The levels of {dim!r} run alphabetically, and 'ar1' links them so. If they have "
            "another order, give it to the reader as `levels`, or index the array by it."
        )
    elif order is not None and labels not in (order, order[::-1]) and not was_chosen:
        account.doubt(f"The levels of {dim!r} are not in their natural order, {in_order(order)}.")
    _state(account, dim, labels)
    return array


def _implied(labels: list[Any]) -> list[Any] | None:
    by_text = {str(label): label for label in labels}
    order = implied_order(list(by_text))
    return None if order is None else [by_text[text] for text in order]


def _are_alphabetical(labels: list[str]) -> bool:
    return labels in (sorted(labels), sorted(labels, key=str.casefold), list(natural_order(labels)))


def _state(account: Account, name: str, labels: list[Any]) -> None:
    account.say(f"The autoregression takes {name!r} in equal steps: {in_order(labels)}.")
    if all(re.fullmatch(r"-?\d+(\.\d+)?", str(label)) for label in labels):
        steps = np.diff(np.array(labels, float))
        if not np.allclose(steps, steps[:1], rtol=0.05):
            account.doubt(
                f"The levels of {name!r} are unevenly spaced, and 'ar1' takes no notice. If some "
                "are absent, add them with missing values."
            )
