"""How a step states the density that it assumes, and how it refuses a model."""

from pytensor.graph.basic import Variable

from ._compat import distribution_name
from ._model_graph import ModelGraph

Density = dict[Variable, float]


class StepDoesNotApply(ValueError):
    """The model's density for these variables is not the one that the step assumes.

    Parameters
    ----------
    reason
        What the step needs, for the log.
    variable
        The one at fault. A `divisible` step is tried again without it.
    """

    def __init__(self, reason: str, variable: Variable | None = None) -> None:
        super().__init__(reason)
        self._variable = variable


def require_prior(graph: ModelGraph, rv: Variable, op: type, transform: type, name: str) -> None:
    if not isinstance(rv.owner.op, op):
        raise StepDoesNotApply(f"the prior of {rv.name} is {distribution_name(rv)}, not {name}", rv)
    if type(graph.transform(rv)) is not transform:
        raise StepDoesNotApply(f"{rv.name} does not have its default transform", rv)
