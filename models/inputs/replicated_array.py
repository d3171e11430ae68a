"""A mean-zero array for the array normal model, checked for a proper posterior."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from ...datasets.readers import Account
from .array import (
    Mode,
    array_account,
    by_dim,
    dim_named,
    labelled_array,
    mode_coords,
    require_complete,
)
from .labels import listed

_KINDS = ("unstructured", "diagonal", "identity")
CURE = (
    "Add replicates, make a mode diagonal, or use separable factor analysis: "
    "pmw.models.separable_factor or pmw.separable_factor_mle."
)


@dataclass(frozen=True)
class ReplicatedArray:
    values: xr.DataArray
    modes: list[Mode]  # replicates are an identity mode
    replicates: str | None
    account: Account

    @property
    def coords(self) -> dict[str, Any]:
        return mode_coords(self.values, self.modes)


def prepare_replicated(
    X: ArrayLike,
    replicates: str | int | None,
    center: bool,
    modes: Mapping[Any, str] | Sequence[str] | None,
    priors: Mapping[str, Any] | None = None,
) -> ReplicatedArray:
    """Check the data of `array_normal`, and refuse those for which the posterior is improper.

    Parameters
    ----------
    X
        Array, data frame or DataArray with no missing cell.
    replicates
        The name or position of a dimension that holds independent replicates, or None.
    center
        Whether to remove the mean, by taking n - 1 contrasts of the replicates.
    modes
        "unstructured", "diagonal" or "identity", as a dict by dimension or a list. A mode that is
        left out is unstructured.
    priors
        The user's replacements. A mode whose covariance is among them needs no check.

    Returns
    -------
    ReplicatedArray
        The labelled `values`, a `Mode` for each dimension in `modes`, the name of the
        `replicates`, and the model's `coords`.
    """
    array = labelled_array("`X`", X)
    account = array_account(X, array)
    require_complete("`X`", array)
    kinds = by_dim("`modes`", {} if modes is None else modes, array, "unstructured")
    if unknown := [kind for kind in kinds.values() if kind not in _KINDS]:
        raise ValueError(f"`modes` takes {listed(_KINDS)}, not {listed(unknown)}.")
    if replicates is not None:
        replicates = dim_named("`replicates`", replicates, array)
        kinds[replicates] = "identity"
    if center:
        if replicates is None or array.sizes[replicates] < 2:
            raise ValueError("`center` needs at least two `replicates` to estimate the mean from.")
        array = _contrasts(array, replicates)
        account.say(
            f"To remove the mean, the levels of {replicates!r} are replaced by "
            f"{array.sizes[replicates]} contrasts between them."
        )
    described = [
        Mode(dim, size, kind if size > 1 else "identity")
        for (dim, kind), size in zip(kinds.items(), array.shape, strict=True)
    ]
    # A mode with a prior of the user's needs no data.
    replaced = priors if isinstance(priors, Mapping) else {}
    improper = [
        x._replace(kind="identity") if f"Sigma_{x.dim}" in replaced else x for x in described
    ]
    _require_enough_cells(improper)
    _require_full_rank(array.values, improper)
    return ReplicatedArray(array, described, replicates, account)


def _contrasts(array: xr.DataArray, dim: str) -> xr.DataArray:
    """Helmert's n - 1 orthonormal contrasts, which have mean zero and the same covariance."""
    axis = array.get_axis_num(dim)
    values = np.moveaxis(array.values, axis, -1)
    values = values - values.mean(-1, keepdims=True)
    # Each contrast compares a replicate with all the earlier ones.
    earlier = np.arange(1, values.shape[-1])
    earlier_sums = values.cumsum(-1)[..., :-1]
    contrasts = (earlier * values[..., 1:] - earlier_sums) / np.sqrt(earlier * (earlier + 1))
    coords = {name: x for name, x in array.coords.items() if dim not in x.dims}
    return xr.DataArray(np.moveaxis(contrasts, -1, axis), coords, array.dims)


def _require_enough_cells(modes: list[Mode]) -> None:
    """The posterior is improper if the triangular factors can change and leave the data fixed."""
    cells = math.prod(mode.size for mode in modes)
    shape = " x ".join(str(mode.size) for mode in modes)
    parameters = 1
    for mode in modes:
        if mode.kind == "unstructured" and mode.size**2 > cells:
            raise ValueError(
                f"For a {shape} array the MLE does not exist and the posterior is improper: "
                f"{mode.dim!r} has {mode.size} levels, but only {cells // mode.size} cells for "
                f"each. {CURE}"
            )
        free = {"unstructured": mode.size * (mode.size + 1) // 2, "diagonal": mode.size}
        parameters += free.get(mode.kind, 1) - 1
    if parameters > cells:
        raise ValueError(
            f"For a {shape} array there is no unique MLE and the posterior is improper: it has "
            f"{cells} cells for {parameters} parameters. {CURE}"
        )


def _require_full_rank(values: np.ndarray, modes: list[Mode]) -> None:
    """Refuse data in which a level of a mode is zero, or a combination of its other levels."""
    if not values.any():
        raise ValueError("`X` does not vary, so it has no covariance to estimate.")
    # Units may differ widely between the levels of any mode, and would pass for a low rank.
    # Scaling one mode unsettles the others, so this goes round twice.
    axes = [k for k, mode in enumerate(modes) if mode.kind != "identity"]
    for axis in [*axes, *axes]:
        others = tuple(k for k in range(values.ndim) if k != axis)
        largest = np.abs(values).max(others, keepdims=True)
        values = values / np.where(largest > 0, largest, 1)
    for axis, mode in enumerate(modes):
        rows = np.moveaxis(values, axis, 0).reshape(mode.size, -1)
        is_singular = mode.kind != "identity" and not rows.any(1).all()
        if is_singular or (mode.kind == "unstructured" and np.linalg.cond(rows) > 1e7):
            raise ValueError(
                f"The MLE does not exist and the posterior is improper: a level of {mode.dim!r} is "
                "zero or a combination of the others, as it is after centring along that mode. "
                "Drop one level, or use separable factor analysis: pmw.models.separable_factor."
            )
