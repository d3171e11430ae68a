"""AIC, BIC and likelihood-ratio tests between the covariance structures of an array's modes."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
import xarray as xr

from ....custom_steps.kernels import tucker
from ....models.inputs import Mode, by_dim, mode_of_rank, prepare_separable, require_count
from ..._types import Seed
from .._compared_array import compared_array
from .._likelihood_ratio import GROUP_KINDS, RatioTests, Structure, is_within
from ._block_ascent import BlockAscent, DivergenceError, unique_maximum
from ._separable_mle import design_of, maximise

_COLUMNS = [
    *("log_likelihood", "parameters", "aic", "bic"),
    *("against", "statistic", "df", "p_value", "method", "note"),
]


def compare_covariances(
    data: Any,
    structures: Sequence[Mapping[Any, int | str] | Sequence[int | str]] | None = None,
    *,
    mean: Any = "auto",
    replicates: str | int | None = None,
    center: bool = False,
    simulations: int | None = None,
    model: pm.Model | None = None,
    random_seed: Seed = None,
) -> pd.DataFrame:
    """Compare covariance structures of an array's modes by AIC, BIC and likelihood-ratio tests.

    Each structure is fitted by maximum likelihood, and tested against the largest of the others
    that contains it. A small p-value says that the structure is too simple.

    Parameters
    ----------
    data
        An array, data frame or DataArray with no missing cell, or the fit of one. Of a fit, only
        the data and the form of the mean are used.
    structures
        A list of structures, each like the `ranks` of `separable_factor_mle`: for each mode
        "identity", "diagonal", "ar1", a number of factors or "unstructured". In a dict, modes that
        are left out have the identity. By default they are the richest structure that has an MLE,
        those with one of its modes made diagonal or the identity, and the one that joins each
        mode's best by BIC.
    mean
        A formula in the coordinates, an array of covariates, or None for zero. By default it is a
        fit's own mean, and an intercept for an array.
    replicates
        The name or position of a dimension that holds independent replicates.
    center
        Whether the replicates share an unknown mean array, which their n - 1 contrasts remove.
    simulations
        The number of arrays to simulate for each test, or 0 for the chi-square. By default it is
        199 wherever the chi-square is not accurate, so that those p-values are at least 0.005.
    model
        The model of a fit. It is needed if the mean has more terms than an intercept.
    random_seed
        A seed or a NumPy generator, for repeatable simulations.

    Returns
    -------
    pd.DataFrame
        A row for each structure, indexed by its modes' choices, with the lowest `bic` first.
        `parameters` counts the mean's, one scale, and the covariances'. The test `against` another
        row has a `statistic`, `df` and `p_value`, whose `method` is "chi-square", "Monte Carlo"
        (exact) or "bootstrap" (from the fitted null). `note` says why anything is missing.

    Examples
    --------
    >>> import numpy as np, pymc_multiway as pmw
    >>> X = np.random.default_rng(1).standard_normal((3, 4, 50)) * [[[1]], [[2]], [[4]]]
    >>> table = pmw.compare_covariances(X, mean=None, replicates=2, random_seed=1)
    >>> table.index[0]
    ('diagonal', 'identity', 'identity')
    """
    if simulations is not None:
        require_count("simulations", simulations, 0)
    values, mean, replicates = compared_array(data, mean, replicates, center, model)
    given = [] if structures is None else _read_structures(structures, values, replicates)
    fits = _Fits(values, mean, given)
    tests = RatioTests(fits.design, simulations, np.random.default_rng(random_seed))

    def criterion(structure: Structure, penalty: float = math.log(values.size)) -> float:
        """The BIC, or with a penalty of 2 the AIC."""
        fit = fits.of(structure)
        return (
            math.nan
            if fit is None
            else penalty * tests.parameters(structure) - 2 * fit.log_likelihood
        )

    for structure in given or _default_structures(fits, values, replicates, criterion):
        fits.of(structure)
    rows = {}
    for structure, fit in fits.found.items():
        row: dict[str, Any] = {"parameters": tests.parameters(structure), "method": "", "note": ""}
        if fit is None:
            row["note"] = fits.failures[structure]
        else:
            row["log_likelihood"] = fit.log_likelihood
            row |= {"aic": criterion(structure, 2), "bic": criterion(structure)}
            if (larger := _alternative(structure, fits, tests)) is not None:
                row |= {"against": _choices(larger.modes), **tests.test(fit, larger)}
        rows[_choices(structure)] = row
    index = pd.MultiIndex.from_tuples(list(rows), names=values.dims)
    table = pd.DataFrame(list(rows.values()), index, _COLUMNS).astype({"df": "Int64"})
    return table.sort_values("bic", kind="stable")


class _Fits:
    """The maximum likelihood estimates of one array, each made when it is first asked for."""

    def __init__(self, values: xr.DataArray, mean: Any, structures: list[Structure]) -> None:
        # An autoregression may put its levels in their natural order, which no other kind minds.
        ordered = {mode.dim: "ar1" for own in structures for mode in own if mode.kind == "ar1"}
        self._array = prepare_separable(values, ordered, mean)
        self.design = design_of(self._array)
        self.found: dict[Structure, BlockAscent | None] = {}
        self.failures: dict[Structure, str] = {}

    def of(self, structure: Structure) -> BlockAscent | None:
        if structure not in self.found:
            try:
                self.found[structure] = self._maximise(structure)
            except DivergenceError as error:
                self.found[structure] = None
                self.failures[structure] = f"{error.verdict}: {error}."
        return self.found[structure]

    def _maximise(self, structure: Structure) -> BlockAscent:
        fit = maximise(self._array, structure, self.design)
        # Along a ridge of maxima, the count of parameters would be wrong.
        free = [x if x.kind in GROUP_KINDS else Mode(x.dim, x.size, "identity") for x in structure]
        unique_maximum(tucker(fit.whiteners, fit.errors), free)
        return fit


def _read_structures(
    structures: Any, values: xr.DataArray, replicates: str | None
) -> list[Structure]:
    is_list = isinstance(structures, Sequence | pd.Index) and len(structures) > 0
    if not is_list or any(np.isscalar(own) for own in structures):
        raise ValueError(
            "`structures` must be a list of structures, such as "
            f"[{{0: 'diagonal'}}, {{0: 'unstructured'}}], not {structures!r}."
        )
    found = []
    for own in structures:
        choices = by_dim("Each of `structures`", own, values, "identity")
        if replicates is not None and choices[replicates] != "identity":
            raise ValueError(
                f"{replicates!r} holds independent `replicates`, so it must be 'identity' in "
                f"`structures`, not {choices[replicates]!r}."
            )
        try:
            found.append(tuple(mode_of_rank(x, values.sizes[x], choices[x]) for x in choices))
        except ValueError as error:
            raise ValueError(str(error).replace("`ranks`", "`structures`")) from None
    return found


def _default_structures(
    fits: _Fits, values: xr.DataArray, replicates: str | None, bic: Callable[[Structure], float]
) -> list[Structure]:
    """The richest structure, each with one mode simplified, and each mode's best together."""

    def simplified(structure: Structure, axis: int, kind: str) -> Structure:
        return *structure[:axis], structure[axis]._replace(kind=kind), *structure[axis + 1 :]

    richest = tuple(
        mode_of_rank(str(dim), size, "identity" if dim == replicates else "unstructured")
        for dim, size in values.sizes.items()
    )
    # The largest modes have the fewest cells for each level, so they give way first.
    for axis in np.argsort(values.shape, kind="stable")[::-1]:
        for kind in reversed(GROUP_KINDS[: GROUP_KINDS.index(richest[axis].kind)]):
            if fits.of(richest) is None:
                richest = simplified(richest, axis, kind)
    by_mode = [
        [simplified(richest, axis, kind) for kind in GROUP_KINDS[: GROUP_KINDS.index(x.kind) + 1]]
        for axis, x in enumerate(richest)
    ]
    best = tuple(own[np.nanargmin(list(map(bic, own)))][axis] for axis, own in enumerate(by_mode))
    return [*(structure for own in by_mode for structure in own), best]


def _alternative(structure: Structure, fits: _Fits, tests: RatioTests) -> BlockAscent | None:
    """The fit of the largest structure that contains this one, if any does."""
    larger = [
        other
        for other, fit in fits.found.items()
        if fit is not None
        and is_within(structure, other)
        and tests.parameters(other) > tests.parameters(structure)
    ]
    return fits.of(max(larger, key=tests.parameters)) if larger else None


def _choices(structure: Sequence[Mode]) -> tuple[int | str, ...]:
    """The structure as `ranks` and `modes` take it."""
    return tuple(mode.rank if mode.kind == "factor" else mode.kind for mode in structure)
