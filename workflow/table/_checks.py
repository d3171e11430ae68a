"""Posterior predictive checks of a table of means."""

import numpy as np
import xarray as xr

from ..fit import compare_statistics, pooled, replicated_draws


def table_checks(posterior: xr.Dataset, record: xr.Dataset, rng: np.random.Generator) -> xr.Dataset:
    """The spread of the cells' sample means, and their largest gap from the fitted ones."""
    is_seen = record["count"].values > 0
    roots = np.sqrt(record["count"].values[is_seen])[:, None]
    fitted = record["fitted"].values[is_seen]
    means, Sigma = (pooled(posterior[name]) for name in ("cell_mean", "Sigma"))
    responses = record[record["fitted"].dims[-1]].values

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
