"""Whether a model is still the one that was fitted, with the same data."""

import zlib

import numpy as np
import pymc as pm
import xarray as xr
from pytensor.compile import SharedVariable
from pytensor.graph.basic import Constant, Variable
from pytensor.graph.traversal import ancestors
from pytensor.tensor import TensorType

from .. import _compat
from .._types import Fit

_VERSION = "checksum_version"
_STRUCTURE = "model_checksum"
_DATA = "data_checksum"


def is_data(variable: Variable) -> bool:
    """Whether `pm.set_data` can change the variable."""
    return isinstance(variable, SharedVariable) and isinstance(variable.type, TensorType)


def model_checksums(model: pm.Model) -> dict[str, int | str]:
    """Attributes for a record: one number for the model's graph, and one for its `pm.Data`."""
    observed = [model.rvs_to_values[rv] for rv in model.observed_RVs]
    variables = list(ancestors([*model.basic_RVs, *model.potentials, *observed]))
    positions = {variable: k for k, variable in enumerate(variables)}
    structure = data = 0
    for variable in variables:
        text = variable.name or ""
        if (node := variable.owner) is not None:
            text += f"{node.op}{[positions[x] for x in node.inputs]}"
        structure = zlib.crc32(text.encode(), structure)
        if isinstance(variable, Constant) and isinstance(variable.type, TensorType):
            structure = zlib.crc32(np.ascontiguousarray(variable.data), structure)
        elif is_data(variable):
            data = zlib.crc32(np.ascontiguousarray(variable.get_value(borrow=True)), data)
    return {_VERSION: pm.__version__, _STRUCTURE: structure, _DATA: data}


def is_fitted_model(record: xr.Dataset | None, model: pm.Model) -> bool:
    """Whether the record shows that it was made from this model, with these data."""
    if record is None:
        return False
    return all(record.attrs.get(key) == own for key, own in model_checksums(model).items())


def has_changed(idata: Fit, record: xr.Dataset | None, model: pm.Model) -> bool:
    """Whether the fit shows that it was made from another model, or from other data."""
    # Another version of PyMC builds another graph of the same model.
    if record is not None and record.attrs.get(_VERSION) == pm.__version__:
        return not is_fitted_model(record, model)
    fitted_data = _compat.group(idata, "constant_data") or xr.Dataset()
    return any(
        not np.array_equal(fitted_data[name], variable.get_value(), equal_nan=True)
        for name, variable in model.named_vars.items()
        if name in fitted_data and is_data(variable)
    )


def model_in_use(record: xr.Dataset | None, model: pm.Model | None) -> pm.Model | None:
    """The given model, or else that of a `with` block if it is the fitted one with any data."""
    if model is not None:
        return model
    context = pm.Model.get_context(error_if_none=False)
    if context is None or record is None:
        return context
    is_same = record.attrs.get(_STRUCTURE) == model_checksums(context)[_STRUCTURE]
    return context if is_same else None
