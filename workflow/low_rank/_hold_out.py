"""How cross-validation hides and scores these data."""

from ..fit import HoldOut


class OrderedHoldOut(HoldOut):
    """Any observed entry can be hidden."""
