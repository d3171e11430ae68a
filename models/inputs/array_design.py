"""The regression part of an array's mean, from a formula or a design array."""

import logging
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import formulaic
import numpy as np
import pandas as pd
import pytensor.tensor as pt
import xarray as xr
from formulaic.errors import FormulaicError
from numpy.typing import ArrayLike
from pytensor.tensor import TensorVariable
from scipy import linalg, sparse

from .labels import is_default, listed, numbers, require_unique

_log = logging.getLogger("pymc_multiway")


def piecewise_polynomial(age: ArrayLike) -> dict[str, np.ndarray]:
    """The eight terms of Fosdick (2013), 2.17, in powers of a rescaled age to keep them apart."""
    age = np.asarray(age, dtype=float)
    pieces = [
        ("infant", age < 1, 0 * age, 1),
        ("child", (age >= 1) & (age < 20), (age - 10) / 10, 3),
        ("adult", age >= 20, (age - 60) / 40, 4),
    ]
    columns = {}
    for name, within, scaled, terms in pieces:
        distinct_ages = len(np.unique(age[within]))
        for power in range(min(terms, distinct_ages)):
            columns[f"{name}{power}"] = within * scaled**power
    return columns


@dataclass(frozen=True)
class RegressionDesign:
    """``design @ beta`` is the mean array."""

    names: list[str]
    matrix: sparse.csr_array  # a row for each cell, in NumPy's order
    shape: tuple[int, ...]

    def __matmul__(self, beta: TensorVariable) -> TensorVariable:
        counts = np.diff(self.matrix.indptr)
        if counts.max() > len(self.names) / 2:
            return (pt.constant(self.matrix.toarray()) * beta).sum(-1).reshape(self.shape)
        # Indicators leave few entries in a row, so look those coefficients up.
        is_entry = np.arange(counts.max()) < counts[:, None]
        weights = np.zeros(is_entry.shape)
        positions = np.zeros(is_entry.shape, dtype=np.int64)
        weights[is_entry] = self.matrix.data
        positions[is_entry] = self.matrix.indices
        return (pt.constant(weights) * beta[positions]).sum(-1).reshape(self.shape)

    @cached_property
    def gram(self) -> np.ndarray:
        """X'X."""
        return (self.matrix.T @ self.matrix).toarray()

    @property
    def inverse_gram(self) -> np.ndarray:
        """The inverse of X'X."""
        root = linalg.solve_triangular(
            np.linalg.cholesky(self.gram), np.eye(len(self.gram)), lower=True
        )
        return root.T @ root

    def require_independent(self) -> None:
        """Refuse a design with a column that the earlier ones explain."""
        lengths = np.sqrt(self.gram.diagonal())
        lengths[lengths == 0] = 1
        factor, failure = linalg.lapack.dpotrf(self.gram / lengths / lengths[:, None], lower=True)
        weak = [failure - 1] if failure else np.flatnonzero(factor.diagonal() ** 2 < 1e-10)
        if len(weak):
            raise ValueError(
                f"In `mean`, {self.names[weak[0]]!r} is zero or collinear with earlier terms. "
                "Drop it, or centre it if it is nearly constant."
            )

    def least_squares_residuals(self, values: np.ndarray) -> np.ndarray:
        """The residuals of the observed cells, as a vector."""
        seen = ~np.isnan(values.ravel())
        residuals = values.ravel()[seen]
        if self.names:
            rows = self.matrix[seen] @ sparse.diags_array(self.gram.diagonal() ** -0.5)
            inverse, rank = linalg.pinvh((rows.T @ rows).toarray(), rtol=1e-13, return_rank=True)
            if rank < len(self.names):
                _log.warning(
                    "The observed cells leave %d of the coefficients of `mean` undetermined, as a "
                    "wholly missing slice does. Predictions there rest on the prior alone.",
                    len(self.names) - rank,
                )
            # A second pass removes the rounding that a large mean leaves behind.
            for _ in range(2):
                residuals = residuals - rows @ (inverse @ (rows.T @ residuals))
        return residuals


def regression_design(mean: str | ArrayLike | None, array: xr.DataArray) -> RegressionDesign:
    """The checked design of a formula, of an array of covariates, or of None for a zero mean."""
    names: list[str]
    if mean is None:
        names = []
        matrix = sparse.csr_array((array.size, 0))
    elif isinstance(mean, str):
        names, matrix = _from_formula(mean, array)
    else:
        names, matrix = _from_array(mean, array)
    if not np.isfinite(matrix.data).all():
        raise ValueError("`mean` has infinite or missing covariates; every cell needs them.")
    matrix.eliminate_zeros()
    design = RegressionDesign(names, matrix, array.shape)
    if names:
        design.require_independent()
    return design


def _from_formula(formula: str, array: xr.DataArray) -> tuple[list[str], sparse.csr_array]:
    columns = {}
    for name in dict.fromkeys([*array.dims, *array.coords]):
        values = array[name].broadcast_like(array).transpose(*array.dims).values.ravel()
        is_number = name in array.coords and values.dtype.kind in "fiu"
        if is_number:
            columns[name] = values
        else:
            # The levels keep the array's order, so that its first is the reference.
            columns[name] = pd.Categorical(values, pd.Series(values).dropna().unique())
    try:
        matrix = formulaic.model_matrix(
            formula,
            pd.DataFrame(columns),
            output="sparse",
            na_action="raise",
            context={"piecewise_polynomial": piecewise_polynomial},
        )
        if not sparse.issparse(getattr(matrix, "__wrapped__", None)):
            raise ValueError("give the right-hand side alone")
    except (FormulaicError, SyntaxError, ValueError) as error:
        raise ValueError(
            f"`mean` is not a formula in {listed(columns, 9)}: {str(error).splitlines()[0]}"
        ) from None
    names = [
        "intercept" if name == "Intercept" else name for name in matrix.model_spec.column_names
    ]
    return names, sparse.csr_array(matrix.__wrapped__, dtype=float)


def _from_array(design: Any, array: xr.DataArray) -> tuple[list[str], sparse.csr_array]:
    names = None
    if isinstance(design, pd.DataFrame | pd.Series):
        design = pd.DataFrame(design)
        require_unique("`mean`", design.index)
        dim = design.index.name if design.index.name in array.dims else array.dims[0]
        coords: dict[Any, np.ndarray] = {"coef": design.columns.to_numpy()}
        if not is_default(design.index):
            coords[dim] = design.index.to_numpy()
        design = xr.DataArray(numbers("`mean`", design), coords, (dim, "coef"))
    if isinstance(design, xr.DataArray):
        extra = [dim for dim in design.dims if dim not in array.dims]
        if len(extra) != 1:
            raise ValueError(f"`mean` must have one dimension that Y lacks, not {extra}.")
        names = list(map(str, design[extra[0]].values))
        for dim in set(design.indexes).intersection(array.indexes):
            absent = array.indexes[dim].difference(design.indexes[dim])
            if len(absent):
                raise ValueError(f"`mean` lacks the labels {listed(absent)} along {dim!r}.")
            design = design.sel({dim: array[dim].values})
        design = design.expand_dims([dim for dim in array.dims if dim not in design.dims])
        design = design.transpose(*array.dims, *extra)
    values = numbers("`mean`", design)
    sizes = zip(values.shape, array.shape, strict=False)
    if values.ndim != array.ndim + 1 or any(own not in (1, size) for own, size in sizes):
        raise ValueError(
            f"`mean` must be a formula, None, or an array of Y's shape {array.shape} with the "
            f"covariates along one more axis, but has shape {values.shape}."
        )
    count = values.shape[-1]
    rows = np.broadcast_to(values, (*array.shape, count)).reshape(array.size, count)
    return names or [f"x{p}" for p in range(count)], sparse.csr_array(rows)
