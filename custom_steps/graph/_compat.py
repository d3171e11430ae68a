"""The one private name of PyMC's that the readers of a model use."""

from pytensor.graph.basic import Variable


def distribution_name(rv: Variable) -> str:
    """A distribution's name as a user would write it."""
    op = rv.owner.op
    return getattr(op, "_print_name", (type(op).__name__,))[0]
