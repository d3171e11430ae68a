"""The `priors=` argument of the builders."""

import inspect
import logging
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from numpy.typing import ArrayLike
from pymc.distributions.shape_utils import change_dist_size
from pymc.logprob.abstract import MeasurableOp
from pytensor.graph.basic import Variable
from pytensor.graph.traversal import ancestors
from pytensor.tensor import TensorLike, TensorVariable

_log = logging.getLogger("pymc_multiway")


class Priors:
    """Creates each variable from its default or from the user's replacement.

    Enter it inside the model's `with` block, and call it as ``prior(name, default, dims)``. On
    leaving the block, a replacement that was never asked for is an error.

    Parameters
    ----------
    replacements
        A builder's `priors` argument. By variable name: a distribution made with ``.dist(...)``, a
        function of ``(name, dims)`` that creates the variable, or a fixed value.

    Examples
    --------
    >>> import pymc as pm
    >>> from pymc_multiway.models.parts import Priors
    >>> with pm.Model() as model, Priors({"mu": pm.StudentT.dist(4)}) as prior:
    ...     mu = prior("mu", pm.Normal.dist(0, 10))
    ...     y = pm.Normal("y", mu, 1, observed=[0.3, 1.2])
    """

    def __init__(self, replacements: Mapping[str, Any] | None) -> None:
        if not isinstance(replacements, Mapping | None):
            raise ValueError("`priors` must be a dict, such as {'beta': pm.Normal.dist(0, 1)}.")
        self._replacements = dict(replacements or {})
        self._names: list[str] = []

    def __enter__(self) -> "Priors":
        return self

    def __exit__(self, error_type: type | None, *details: object) -> None:
        if error_type is not None or not self._replacements:
            return
        if unused := [name for name in self._replacements if name not in self._names]:
            raise ValueError(
                f"`priors` names {unused}, which this model does not have. "
                f"Its priors are {self._names}."
            )
        model = pm.modelcontext(None)
        used = set(ancestors(model.observed_RVs + model.potentials))
        # An array's missing cells come from the same node as its observed ones.
        used.update(x for rv in model.observed_RVs for x in rv.owner.outputs)
        if orphans := [rv.name for rv in model.free_RVs if rv not in used]:
            _log.warning(
                "With these priors nothing depends on %s, so the fit will only repeat the prior "
                "there. Fix the value in `priors` to leave it out.",
                ", ".join(orphans),
            )

    def __call__(
        self, name: str, default: TensorLike, dims: str | tuple[str, ...] = ()
    ) -> TensorVariable:
        """Add a variable to the model.

        Parameters
        ----------
        name
            The variable's name, and its key among the replacements.
        default
            Its distribution, made with ``.dist(...)``, or its fixed value, unless it is replaced.
        dims
            Its dimensions, whose coordinates in the model give its shape.

        Returns
        -------
        TensorVariable
            The variable, or a constant if its value is fixed.
        """
        self._names.append(name)
        model = pm.modelcontext(None)
        dims = (dims,) if isinstance(dims, str) else dims
        shape = tuple(len(model.coords[dim]) for dim in dims)
        choice = self._replacements.get(name, default)

        if _is_distribution(choice):
            variable = _resized(name, choice, shape)
            return model.register_rv(variable, name, dims=dims or None)
        if callable(choice):
            variable = _call(choice, name, dims or None)
        else:
            variable = _fixed(name, choice, shape)
        _require_shape(name, variable, shape)
        # A named model puts its prefix before each of its variables' names.
        full_name = model.name_for(name)
        if model.named_vars.get(full_name, variable) is not variable:
            raise ValueError(
                f"`priors[{name!r}]` gives the name {name!r} to something that it does not return. "
                "Give that variable another name."
            )
        if full_name in model.named_vars or not callable(choice):
            return variable
        return pm.Deterministic(name, variable, dims=dims or None)


def _is_distribution(choice: Any) -> bool:
    is_computed = isinstance(choice, Variable) and choice.owner is not None
    return is_computed and isinstance(choice.owner.op, MeasurableOp)


def _resized(name: str, distribution: TensorVariable, shape: tuple[int, ...]) -> TensorVariable:
    """The distribution, repeated along its leading axes to fill `shape`."""
    if distribution.name is not None:
        raise ValueError(
            f"`priors[{name!r}]` belongs to another model. Use `.dist(...)`, which takes no name."
        )
    batch_ndim = len(shape) - distribution.owner.op.ndim_supp
    own = _shape(distribution)
    if batch_ndim < 0 or len(own) > len(shape):
        raise _wrong_shape(name, own, shape)
    for axis in range(-len(own), 0):
        is_batch_axis = len(shape) + axis < batch_ndim
        broadcasts = own[axis] == 1 and is_batch_axis
        if own[axis] != shape[axis] and not broadcasts:
            raise _wrong_shape(name, own, shape)
    return change_dist_size(distribution, shape[:batch_ndim])


def _call(function: Callable, name: str, dims: tuple[str, ...] | None) -> TensorVariable:
    """The variable that a user's function of (name, dims) creates."""
    try:
        inspect.signature(function).bind(name, dims=dims)
        usable = not isinstance(function, type)
    except TypeError:
        usable = False
    variable = function(name, dims=dims) if usable else None
    if not isinstance(variable, Variable):
        raise ValueError(
            f"`priors[{name!r}]` must take (name, dims) and return the variable, as does "
            "`lambda name, dims: pm.Normal(name, 0, 1, dims=dims)`."
        )
    return variable


def _fixed(name: str, value: ArrayLike, shape: tuple[int, ...]) -> TensorVariable:
    """A named constant. A single number fills the whole shape."""
    try:
        array = np.asarray(value, dtype=float)
    except (TypeError, ValueError):
        array = np.array(np.nan)
    if not np.isfinite(array).all():
        raise ValueError(
            f"`priors[{name!r}]` must be a distribution made with `.dist(...)`, a function of "
            f"(name, dims) or a finite value, not {value!r}. To transform a distribution, "
            "do so in a function."
        )
    return pt.constant(np.full(shape, array) if array.ndim == 0 else array, name=name)


def _shape(variable: TensorVariable) -> tuple[int, ...]:
    if None not in variable.type.shape:
        return variable.type.shape
    return tuple(map(int, variable.shape.eval(mode="FAST_COMPILE")))


def _require_shape(name: str, variable: TensorVariable, shape: tuple[int, ...]) -> None:
    if _shape(variable) != shape:
        raise _wrong_shape(name, _shape(variable), shape)


def _wrong_shape(name: str, actual: tuple[int, ...], shape: tuple[int, ...]) -> ValueError:
    return ValueError(f"`priors[{name!r}]` has shape {actual}, but {name} has shape {shape}.")
