"""Observed data in the form that a kernel takes, kept in step with `pm.set_data`."""

from collections.abc import Callable
from typing import Generic, TypeVar

import numpy as np
from pytensor.compile import SharedVariable
from pytensor.graph.basic import Variable
from pytensor.graph.traversal import ancestors

from ._model_graph import ModelGraph
from ._readers import Fixed, Interpreted

_Prepared = TypeVar("_Prepared")
_WRONG_SHAPE = (
    "{name} was built for the shape {expected}, but its data now have the shape {actual}. "
    "Build the model again."
)


def require_shape(
    name: str, values: np.ndarray, shape: tuple[int, ...], message: str = _WRONG_SHAPE
) -> None:
    """Refuse values of another shape, since the kernels check no bounds."""
    if values.shape != shape:
        raise ValueError(message.format(name=name, expected=shape, actual=values.shape))


class LiveData(Generic[_Prepared]):
    """Calling it gives ``prepare(a copy of the data)``, computed again only when they change.

    If a `shape` is given, data of any other shape raise a ValueError before they are prepared. Its
    `message` may use the fields {name}, {expected} and {actual}.
    """

    def __init__(
        self,
        graph: ModelGraph,
        rv: Variable,
        prepare: Callable[[np.ndarray], _Prepared],
        dtype: type = float,
        *,
        shape: tuple[int, ...] | None = None,
        message: str = _WRONG_SHAPE,
    ) -> None:
        data = graph.model.rvs_to_values[rv]
        self._prepare = prepare
        self._sources = [var for var in ancestors([data]) if isinstance(var, SharedVariable)]
        self._read = Interpreted(data, []) if self._sources else Fixed(data)
        self._dtype = dtype
        self._name = rv.name
        self._shape = shape
        self._message = message
        self._load()

    def __call__(self) -> _Prepared:
        for source, seen in zip(self._sources, self._seen, strict=True):
            if source.container.storage[0] is not seen:
                self._load()
        return self._prepared

    def _load(self) -> None:
        data: np.ndarray = np.array(self._read({}), dtype=self._dtype, order="C")
        if self._shape is not None:
            require_shape(self._name, data, self._shape, self._message)
        self._prepared = self._prepare(data)
        # This comes last, so that data which were refused are refused again.
        self._seen = [source.container.storage[0] for source in self._sources]
