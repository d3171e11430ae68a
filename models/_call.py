"""The call that built a model, which a report shows and a refit repeats."""

import inspect
import keyword
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import wraps
from itertools import count
from typing import Any, ParamSpec

import numpy as np
import pymc as pm

_Parameters = ParamSpec("_Parameters")
# A longer list or dict is data, and is shown by a name.
_MOST_ITEMS = 20


@dataclass(frozen=True, eq=False)
class BuilderCall:
    """What a builder leaves on its model, as `multiway_call`.

    It refers to the caller's own data, and copies none. A pickle holds None in its place, so that
    a model takes its data to a worker only once. To refit there, send `builder` and `arguments`.

    Attributes
    ----------
    builder
        The function. ``builder(**arguments)`` builds the model again.
    arguments
        Every argument by name, with the data first and the defaults filled in.
    text
        The call as a line of Python, with names in place of data, and without the defaults.
    """

    builder: Callable[..., pm.Model] = field(repr=False)
    arguments: dict[str, Any] = field(repr=False)
    text: str
    _variables: tuple[str, ...] = field(repr=False)

    def is_all_of(self, model: pm.Model) -> bool:
        """Whether no variable or potential has been added to the model since it was built."""
        return tuple(model.named_vars) == self._variables

    def __reduce__(self) -> tuple[type, tuple]:
        return type(None), ()


def records_call(builder: Callable[_Parameters, pm.Model]) -> Callable[_Parameters, pm.Model]:
    """Make a builder leave its call on the model, for the report and for refits.

    Parameters
    ----------
    builder
        A function that takes the data first, and returns a `pm.Model`.

    Returns
    -------
    function
        The same builder. Its model has `multiway_call`, with the `builder`, a dict of its
        `arguments`, and the call as `text`.

    Examples
    --------
    >>> import pymc as pm
    >>> from pymc_multiway.models.parts import records_call
    >>> @records_call
    ... def location(y, spread=1):
    ...     with pm.Model() as model:
    ...         pm.Normal("y", pm.Normal("mu"), spread, observed=y)
    ...     return model
    >>> location([0.3, 1.2], spread=2).multiway_call.text
    'location(y, spread=2)'
    """
    signature = inspect.signature(builder)

    @wraps(builder)
    def recording(*args: _Parameters.args, **kwargs: _Parameters.kwargs) -> pm.Model:
        model = builder(*args, **kwargs)
        bound = signature.bind(*args, **kwargs)
        bound.apply_defaults()
        arguments: dict[str, Any] = {}
        for name, value in bound.arguments.items():
            is_many = signature.parameters[name].kind is inspect.Parameter.VAR_KEYWORD
            arguments |= value if is_many else {name: value}
        text = _as_text(builder, arguments)
        model.multiway_call = BuilderCall(recording, arguments, text, tuple(model.named_vars))
        return model

    return recording


def _as_text(builder: Callable[..., pm.Model], arguments: dict[str, Any]) -> str:
    defaults = {name: x.default for name, x in inspect.signature(builder).parameters.items()}
    writer = _Writer()
    shown = []
    for position, (name, value) in enumerate(arguments.items()):
        default = defaults.get(name, inspect.Parameter.empty)
        if position == 0:
            shown.append(writer.placeholder(value, name))
        elif not (type(value) is type(default) and _is_plain(value) and value == default):
            shown.append(f"{name}={writer.written(value, name)}")
    is_ours = builder.__module__.startswith(f"{__package__}.")
    return f"{'pmw.models.' if is_ours else ''}{builder.__name__}({', '.join(shown)})"


def _is_plain(value: Any) -> bool:
    """Whether the value's `repr` is short Python that gives it back."""
    if type(value) in (list, tuple):
        return len(value) <= _MOST_ITEMS and all(map(_is_plain, value))
    if type(value) is float:
        return math.isfinite(value)
    return value is None or type(value) in (bool, int, str)


class _Writer:
    """Writes values as Python, and gives each object that has no short form a name of its own."""

    def __init__(self) -> None:
        self._named: dict[str, Any] = {}

    def written(self, value: Any, name: str) -> str:
        value = _unboxed(value)
        if _is_plain(value):
            return repr(value)
        is_short = isinstance(value, Mapping) and len(value) <= _MOST_ITEMS
        if not (is_short and all(map(_is_plain, value))):
            return self.placeholder(value, name)
        items = (
            f"{key!r}: {self.written(own, key if _is_name(key) else name)}"
            for key, own in value.items()
        )
        return f"{{{', '.join(items)}}}"

    def placeholder(self, value: Any, name: str) -> str:
        for known, own in self._named.items():
            if own is value:
                return known
        choices = (name if k == 1 else f"{name}_{k}" for k in count(1))
        free = next(choice for choice in choices if choice not in self._named)
        self._named[free] = value
        return free


def _unboxed(value: Any) -> Any:
    """The value, with Python's numbers and text in place of NumPy's."""
    if type(value) in (list, tuple) and len(value) <= _MOST_ITEMS:
        items = type(value)(map(_unboxed, value))
        return items if _is_plain(items) else value
    return value.item() if isinstance(value, np.generic) else value


def _is_name(key: Any) -> bool:
    return isinstance(key, str) and key.isidentifier() and not keyword.iskeyword(key)
