"""How cross-validation hides and scores these data."""

from ..fit import HoldOut


class CellHoldOut(HoldOut):
    """Any observed entry can be hidden."""
