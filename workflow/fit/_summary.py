"""A table of posterior summaries with ArviZ's diagnostics."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
import xarray as xr

from ...models.inputs import require_probability
from .. import _compat
from .._types import Fit
from ._draws import by_chain, find_variable
from ._intervals import tails
from ._kinds import left_out, parameter_names

MOST_CHECKED = 500
_BLOCK = 2_000_000


def summary(
    idata: Fit, var_names: str | Sequence[str] | None = None, *, prob: float = 0.95
) -> pd.DataFrame:
    """Means, intervals and diagnostics, with a row for each identified scalar.

    Parameters
    ----------
    idata
        The fit.
    var_names
        The variables to summarise. The default leaves out latent arrays, effects of single nodes,
        and factors and their covariance, which are not identified.
    prob
        The probability of each equal-tailed interval.

    Returns
    -------
    pd.DataFrame
        The columns are the same under both generations of ArviZ: `mean`, `sd`, `lower`, `upper`,
        `mcse_mean`, `ess_bulk`, `ess_tail` and `r_hat` (NaN for one chain). Nothing is rounded.
        ``attrs["left_out"]`` names each variable that the default left out, with the reason.

    Examples
    --------
    >>> import pymc_multiway as pmw
    >>> Y = pmw.datasets.simulate_ame(20, random_seed=1)["Y"]
    >>> idata = pmw.sample(pmw.models.ame(Y, "binary"), random_seed=1)
    >>> table = pmw.summary(idata, ["beta", "rho"], prob=0.9)
    """
    require_probability("prob", prob)
    posterior = _compat.posterior(idata)
    table = summarise(dict(scalars(posterior, var_names)), prob)
    table.attrs["left_out"] = left_out(posterior) if var_names is None else {}
    return table


def summarise(rows: dict[str, np.ndarray], prob: float) -> pd.DataFrame:
    """The table of `summary` for labelled (chain, draw) arrays, computed a block at a time."""
    if not rows:
        raise ValueError("`idata` has no identified parameter. Name variables in `var_names`.")
    items = list(rows.items())
    size = 1 + _BLOCK // items[0][1].size
    return pd.concat(_block(dict(items[k : k + size]), prob) for k in range(0, len(items), size))


def _block(rows: dict[str, np.ndarray], prob: float) -> pd.DataFrame:
    # ArviZ is imported here, so that `sample` does not wait for it.
    import arviz as az

    values = np.stack(list(rows.values()), axis=-1).astype(float)
    draws = xr.Dataset({"x": (("chain", "draw", "row"), values)})
    lower, upper = np.quantile(values, tails(prob), axis=(0, 1))
    table = pd.DataFrame(
        {"mean": values.mean((0, 1)), "sd": draws.x.std(("chain", "draw"), ddof=1)},
        index=list(rows),
    ).assign(lower=lower, upper=upper)
    table[["mcse_mean", "ess_bulk", "ess_tail", "r_hat"]] = np.nan
    if values.shape[1] < 4:
        return table

    # ArviZ takes values within 1e-15 of each other for a constant. A power of two rescales exactly.
    _, exponents = np.frexp(table["sd"].to_numpy())
    unit = np.ldexp(1.0, exponents)
    standard = draws / unit
    with np.errstate(divide="ignore", invalid="ignore"):
        table["mcse_mean"] = az.mcse(standard, method="mean").x.values * unit
        table["ess_bulk"] = az.ess(standard, method="bulk").x.values
        table["ess_tail"] = az.ess(standard, method="tail", prob=(0.05, 0.95)).x.values
        if len(values) > 1:
            table["r_hat"] = az.rhat(standard).x.values
    return table


def scalars(
    posterior: xr.Dataset, var_names: str | Sequence[str] | None = None, most: int | None = None
) -> Iterator[tuple[str, np.ndarray]]:
    """Each scalar's label and (chain, draw) values.

    A symmetric matrix gives only its free entries. A variable with more than `most` entries gives
    a random choice of that many, which is the same in every call.
    """
    names = [var_names] if isinstance(var_names, str) else var_names
    names = parameter_names(posterior) if names is None else names
    names = [find_variable(posterior, name) or name for name in names]
    if unknown := [name for name in names if name not in posterior]:
        raise ValueError(
            f"`var_names` has {unknown}, but the fit holds {list(posterior.data_vars)}."
        )
    for name in names:
        draws = by_chain(posterior[name])
        values = draws.values
        labels = [draws[dim].values for dim in draws.dims[2:]]
        is_symmetric = (
            values.ndim == 4
            and values.shape[2] == values.shape[3]
            and np.allclose(values, values.swapaxes(2, 3), rtol=1e-10, atol=0)
        )
        is_correlation = is_symmetric and np.allclose(
            values.diagonal(0, 2, 3), 1, rtol=1e-12, atol=0
        )
        indices = list(np.ndindex(values.shape[2:]))
        if is_correlation:
            indices = [(i, j) for i, j in indices if i < j]
        elif is_symmetric:
            indices = [(i, j) for i, j in indices if i <= j]
        if most is not None and len(indices) > most:
            chosen = np.random.default_rng(0).choice(len(indices), most, replace=False)
            indices = [indices[k] for k in sorted(chosen)]
        for index in indices:
            cell = ", ".join(str(axis[i]) for axis, i in zip(labels, index, strict=True))
            label = f"{name}[{cell}]" if index else name
            yield label, values[:, :, *index]
