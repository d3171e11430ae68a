"""Receivers that may be no nodes: lists of them, and words or codes for nobody."""

import re
from collections.abc import Iterable

import numpy as np

from .._reading import Reading
from ..cells import likely_codes
from ._options import NetworkOptions

_NOBODY = ("none", "nobody", "no one", "noone", "missing", "unknown", "refused", "don't know")


def check_receivers(
    reading: Reading, senders: Iterable[str], receivers: list[str], options: NetworkOptions
) -> None:
    """Refuse a cell that lists several nodes, and warn of a node that may stand for nobody."""
    known = {*senders, *([] if options.nodes is None else options.nodes)}
    only_named = [label for label in receivers if label not in known]
    labels = known.union(receivers)
    for label in only_named:
        parts = re.split(r" *[,;|] *", label)
        if len(parts) > 1 and labels.issuperset(parts):
            raise ValueError(
                f"{reading.name} has the receiver {label!r}, which lists several nodes. Give each "
                "a row or a column of its own, or if it is one node, list it among the `nodes`."
            )
    suspects = [label for label in only_named if label.casefold() in _NOBODY]
    if only_named and all(re.fullmatch(r"-?\d+", label) for label in labels):
        codes = likely_codes(np.array(list(labels), float))
        suspects = [x for x in only_named if int(x) < 0 or (int(x) in codes and int(x) > 11)]
    if suspects:
        reading.account.doubt(
            f"{reading.name} has a node called {suspects[0]!r}, which sends no tie. If that stands "
            f"for nobody, give `missing={suspects[:3]}`."
        )
