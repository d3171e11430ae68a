"""The one network that is bundled."""

from importlib.resources import files

import numpy as np
import pandas as pd
import xarray as xr


def highschool() -> xr.Dataset:
    """Friendships among 70 high-school boys in 1957 and 1958 (Coleman 1964).

    The data are bundled, so nothing is downloaded.

    Returns
    -------
    xarray.Dataset
        `friendship` (year, sender, receiver) is 1 where the sender named the receiver as someone he
        goes around with most often, 0 elsewhere, and NaN on the diagonal.

    Examples
    --------
    >>> import pymc_multiway as pmw
    >>> pmw.datasets.highschool().friendship.sel(year=1958).shape
    (70, 70)
    """
    with (files("pymc_multiway.datasets") / "bundled" / "highschool.csv").open() as file:
        edges = pd.read_csv(file)
    boys = np.union1d(edges["from"], edges["to"])
    years = np.unique(edges["year"])
    ties = np.zeros((len(years), len(boys), len(boys)))
    senders, receivers = (np.searchsorted(boys, edges[end]) for end in ("from", "to"))
    ties[np.searchsorted(years, edges["year"]), senders, receivers] = 1
    ties[:, np.eye(len(boys), dtype=bool)] = np.nan
    return xr.Dataset(
        {"friendship": (("year", "sender", "receiver"), ties)},
        coords={"year": years, "sender": boys, "receiver": boys},
        attrs={"source": "Coleman (1964), as shipped with the R package ggraph (MIT licence)"},
    )
