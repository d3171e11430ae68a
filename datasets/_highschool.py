"""Real networks."""

from importlib.resources import files

import numpy as np
import pandas as pd
import rdata
import xarray as xr

from pymc_multiway.datasets._files import DataFile

_LAZEGA = DataFile(
    "pdhoff/amen",
    "aa6ca84d0452bddda093e7c12f3f6d9374d9aff8",
    "data/lazegalaw.RData",
    "8803b3b9015ff3b8fe2611012f85fa2a143de8faecaedb3485ba0246049acb45",
)


def highschool() -> xr.Dataset:
    """Friendships among 70 high-school boys in 1957 and 1958 (Coleman 1964). Bundled.

    `friendship` (year, sender, receiver) is 1 where the sender named the receiver as someone he
    goes around with most often, 0 elsewhere, and NaN on the diagonal.
    """
    with (files("pymc_multiway.datasets") / "bundled" / "highschool.csv").open() as file:
        edges = pd.read_csv(file)
    boys, years = np.union1d(edges["from"], edges["to"]), np.unique(edges["year"])
    ties = np.zeros((len(years), len(boys), len(boys)))
    senders, receivers = (np.searchsorted(boys, edges[end]) for end in ("from", "to"))
    ties[np.searchsorted(years, edges["year"]), senders, receivers] = 1
    ties[:, np.eye(len(boys), dtype=bool)] = np.nan
    return xr.Dataset(
        {"friendship": (("year", "sender", "receiver"), ties)},
        coords={"year": years, "sender": boys, "receiver": boys},
        attrs={"source": "Coleman (1964), as shipped with the R package ggraph (MIT licence)"},
    )


def lazega() -> xr.Dataset:
    """Three directed networks among the 71 lawyers of one firm, collected by Emmanuel Lazega.

    `advice`, `friendship` and `cowork` (sender, receiver) are binary. `status`, `female`, `office`,
    `seniority`, `age`, `practice` and `school` (node) describe the lawyers.
    The file is read from the folder in PYMC_MULTIWAY_DATA, or else downloaded once.
    """
    source = rdata.read_rda(_LAZEGA.locate())["lazegalaw"]
    networks, attributes = source["Y"], source["X"]
    lawyers = np.arange(1, len(networks) + 1)
    variables = {
        str(name): (dims, array.values[..., position])
        for array, dims in [(networks, ("sender", "receiver")), (attributes, ("node",))]
        for position, name in enumerate(array[array.dims[-1]].values)
    }
    return xr.Dataset(
        variables,
        coords=dict.fromkeys(("sender", "receiver", "node"), lawyers),
        attrs={"source": "Emmanuel Lazega, as shipped with the R package amen (GPL-3)"},
    )
