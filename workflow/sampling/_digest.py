"""A hash of a value's whole content, which is the same in every process.

A `repr` abbreviates arrays and shows addresses, and a pickle differs between equal objects.
"""

import hashlib
import re
from collections.abc import Mapping, Set
from numbers import Real
from types import CodeType, FunctionType
from typing import Any

import numpy as np
from pymc.util import RandomGeneratorState
from pytensor.compile import SharedVariable
from pytensor.graph.basic import Constant, Variable
from pytensor.graph.op import HasInnerGraph, Op
from scipy import sparse

_ADDRESS = re.compile(r" at 0x[0-9a-fA-F]+")
# Their code is known from their versions.
_LIBRARIES = {"abc", "builtins", "numpy", "pymc", "pymc_multiway", "pytensor", "scipy", "typing"}
# Objects are opened only this deep, since they may refer to each other.
_DEEPEST = 4
# A model's constants may come from linear algebra, whose last digits depend on the machine.
_CONSTANT_BITS = 36


def digest(value: Any, depth: int = 0) -> str:
    """The hash of numbers, arrays, containers, expressions, functions, classes or plain objects."""
    return hashlib.sha256(repr(_content(value, depth)).encode()).hexdigest()


def rounded(values: Any, bits: int) -> Any:
    """An array of floats with only its leading binary digits. Anything else is left as it is."""
    if not isinstance(values, np.ndarray) or values.dtype.kind != "f":
        return values
    fraction, exponent = np.frexp(values.astype(float))
    return np.ldexp(np.round(fraction * 2.0**bits), exponent - bits)


def _content(value: Any, depth: int) -> Any:
    """Something whose `repr` is complete."""
    if value is None or isinstance(value, str | bytes):
        return value
    if isinstance(value, Real | np.bool_):
        return float(value).hex() if abs(float(value)) < 2**53 else str(value)
    if isinstance(value, Variable):
        return _expression(value)
    if isinstance(value, np.random.Generator | RandomGeneratorState):
        # The run's seed replaces every generator.
        return "a generator"
    if isinstance(value, Mapping):
        return sorted((str(key), digest(x, depth)) for key, x in value.items())
    if isinstance(value, Set):
        return sorted(digest(x, depth) for x in value)
    if isinstance(value, list | tuple):
        return [digest(x, depth) for x in value]
    if isinstance(value, type | FunctionType | CodeType):
        return _code(value, depth)
    if sparse.issparse(value):
        cells = value.tocoo()
        return digest([cells.shape, cells.row, cells.col, cells.data])
    if hasattr(value, "__array__"):
        return _array(np.asarray(value), depth)
    if hasattr(value, "__dict__") and depth < _DEEPEST and _is_plain(value):
        return digest([type(value), vars(value)], depth + 1)
    return _ADDRESS.sub("", repr(value))


def _is_plain(value: Any) -> bool:
    """Whether an object's attributes are settings, and not a model or a compiler's workings."""
    return not type(value).__module__.startswith(("pytensor", "pymc.model", "logging", "numba"))


def _array(values: np.ndarray, depth: int) -> Any:
    if values.ndim == 0 and values.dtype != object:
        return _content(values.item(), depth)
    if values.dtype == object:
        return values.shape, [_ADDRESS.sub("", repr(x)) for x in values.flat]
    return values.shape, values.dtype.str, hashlib.sha256(values.tobytes()).hexdigest()


def _code(value: type | FunctionType | CodeType, depth: int) -> Any:
    """A library's function or class by its name, and a user's by its instructions as well."""
    if isinstance(value, CodeType):
        return digest([value.co_code, value.co_consts, value.co_names], depth)
    if (value.__module__ or "").partition(".")[0] in _LIBRARIES or depth >= _DEEPEST:
        return value.__qualname__
    if isinstance(value, FunctionType):
        enclosed = [cell.cell_contents for cell in value.__closure__ or ()]
        settings = [x for x in enclosed if isinstance(x, Real | str | np.ndarray)]
        parts: list[Any] = [value.__code__, value.__defaults__, value.__kwdefaults__, settings]
    else:
        # A static method, a class method and a property each wrap a function.
        members = {
            name: getattr(x, "__func__", getattr(x, "fget", x))
            for name, x in vars(value).items()
            if callable(x) or not name.startswith(("__", "_abc"))
        }
        parts = [value.__name__, value.__bases__, members]
    return digest(parts, depth + 1)


def _expression(output: Variable) -> str:
    """The hash of every operation and constant that leads to a variable."""
    known: dict[Variable, str] = {}
    # A graph may be deeper than Python lets a function recurse.
    stack = [output]
    while stack:
        variable = stack.pop()
        node = variable.owner
        if variable in known:
            continue
        if node is None:
            known[variable] = _leaf(variable)
        elif unknown := [x for x in node.inputs if x not in known]:
            stack += [variable, *unknown]
        else:
            inputs = [known[x] for x in node.inputs]
            known[variable] = digest([_operation(node.op), variable.index, inputs])
    return known[output]


def _leaf(variable: Variable) -> str:
    if isinstance(variable, Constant):
        return digest(rounded(variable.data, _CONSTANT_BITS))
    if isinstance(variable, SharedVariable):
        return digest(rounded(variable.get_value(borrow=True), _CONSTANT_BITS))
    return str(variable)


def _operation(op: Op) -> list[Any]:
    settings = [str(getattr(op, name)) for name in getattr(op, "__props__", ())]
    core = getattr(op, "core_op", op)
    inner = list(core.inner_outputs) if isinstance(core, HasInnerGraph) else []
    return [_ADDRESS.sub("", f"{type(op).__name__} {op} {settings}"), inner]
