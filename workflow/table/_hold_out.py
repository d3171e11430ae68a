"""How cross-validation hides and scores these data."""

from ..fit import HoldOut


class RowHoldOut(HoldOut):
    """Any observed entry can be hidden."""
