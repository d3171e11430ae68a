"""Posterior predictive checks of a table of means."""

import numpy as np
import xarray as xr

from ..fit import compare_statistics, replicated_draws


def table_checks(
    record: xr.Dataset, means: np.ndarray, Sigma: np.ndarray, rng: np.random.Generator
) -> xr.Dataset:
    """The spread of the cells' sample means, and their largest gap from the true ones.

    `means` and `Sigma` are the pooled draws of the cell means and of the rows' covariance.
    """
    is_seen = record["count"].values > 0
    roots = np.sqrt(record["count"].values[is_seen])[:, None]
    observed = record["sample_mean"].values[is_seen]
    responses = record[record["sample_mean"].dims[-1]].values
    chosen = replicated_draws(len(means), observed.size)
    errors = [
        rng.standard_normal(observed.shape) @ np.linalg.cholesky(Sigma[k]).T / roots for k in chosen
    ]

    def spreads(values: np.ndarray) -> dict[str, float]:
        columns = zip(responses, values.T, strict=True)
        return {f"spread of cell means: {name}": x.std() for name, x in columns}

    def largest_gap(k: int, gaps: np.ndarray) -> float:
        return np.abs(roots * gaps / np.sqrt(Sigma[k].diagonal())).max()

    replicas = (means[k][is_seen] + own for k, own in zip(chosen, errors, strict=True))
    # Gaps are taken from each draw's own means. The posterior mean is nearer to the data than to
    # any replicate, so gaps from it would fail a right model.
    gap = np.median([largest_gap(k, observed - means[k][is_seen]) for k in chosen])
    replicated = [[largest_gap(k, own)] for k, own in zip(chosen, errors, strict=True)]
    of_gaps = xr.Dataset(
        {"observed": ("statistic", [gap]), "replicated": (("replicate", "statistic"), replicated)},
        {"statistic": ["largest standard gap"]},
    )
    return xr.concat([compare_statistics(spreads, observed, replicas), of_gaps], "statistic")
