"""Posterior predictive checks of a table of means."""

import numpy as np
import xarray as xr

from ..fit import compare_statistics, replicated_draws


def table_checks(
    record: xr.Dataset, means: np.ndarray, Sigma: np.ndarray, rng: np.random.Generator
) -> xr.Dataset:
    """The spread of the cells' sample means, and their largest gap from the fitted ones.

    `means` and `Sigma` are the pooled draws of the cell means and of the rows' covariance.
    """
    is_seen = record["count"].values > 0
    roots = np.sqrt(record["count"].values[is_seen])[:, None]
    fitted = means.mean(0)[is_seen]
    responses = record[record["sample_mean"].dims[-1]].values

    def statistics(values: np.ndarray) -> dict[str, float]:
        found = {
            f"spread of cell means: {name}": x.std()
            for name, x in zip(responses, values.T, strict=True)
        }
        return found | {
            "largest standard gap": np.abs(
                roots * (values - fitted) / np.sqrt(Sigma.mean(0).diagonal())
            ).max()
        }

    replicas = (
        means[k][is_seen]
        + rng.standard_normal(fitted.shape) @ np.linalg.cholesky(Sigma[k]).T / roots
        for k in replicated_draws(len(means), fitted.size)
    )
    return compare_statistics(statistics, record["sample_mean"].values[is_seen], replicas)
