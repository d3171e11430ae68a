"""Chains for a directed network, by this package and by R's amen and lame."""

import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

import pymc_multiway as pmw
from pymc_multiway.models.inputs import prepare_network

from .chains import Chain, columns, our_chain
from .jobs import Network, covariates
from .r_peers import run_script

AMEN_FAMILIES = {
    "normal": "nrm",
    "binary": "bin",
    "ordinal": "ord",
    "row_ranked": "rrl",
    "fixed_rank": "frn",
    "censored_binary": "cbin",
    "tobit": "tob",
}
MONITORED = ["beta", "Sigma_ab", "rho"]
# Our names for amen's variance components.
_VARIANCES = {
    "va": "Sigma_ab[0, 0]",
    "cab": "Sigma_ab[0, 1]",
    "vb": "Sigma_ab[1, 1]",
    "ve": "sigma2",
}


def _quantities(idata: xr.DataTree) -> pd.DataFrame:
    names = [name for name in [*MONITORED, "sigma2"] if name in idata["posterior"]]
    return columns(idata, names).drop(columns="Sigma_ab[1, 0]", errors="ignore")


class NetworkFit(NamedTuple):
    """A network and the settings of its model, for either our sampler or a peer to fit."""

    network: Network
    family: str
    rank: int
    limit: int | None = None
    seed: int = 1

    def ours(self, sweeps: int, burn_in: int) -> Chain:
        model = pmw.models.ame(
            self.network["Y"], self.family, self.rank, limit=self.limit, **covariates(self.network)
        )
        return our_chain(model, _quantities, sweeps, burn_in, random_seed=self.seed)

    def peer(self, package: str, sweeps: int, burn_in: int, like: Chain) -> Chain:
        """Run an R package's chain, and keep the quantities that the chain `like` has."""
        family = AMEN_FAMILIES[self.family] if package == "amen" else self.family
        # R fills an array by columns.
        pairs = np.column_stack([matrix.ravel("F") for matrix in self.network["dyad"]])
        with tempfile.TemporaryDirectory() as folder:
            for name, values in (self.network | {"dyad": pairs}).items():
                path = Path(folder, f"{name}.csv")
                pd.DataFrame(values).to_csv(path, header=False, index=False, na_rep="NA")
            limit = self.limit or len(self.network["Y"])
            settings = self.rank, limit, sweeps, burn_in, self.seed
            printed = run_script("ame_peer.R", package, folder, family, *settings, *self._prior())
            draws = pd.read_csv(Path(folder, "draws.csv"))
        names = {name: f"beta[{k}]" for k, name in enumerate(draws) if name != "rho"}
        names |= _VARIANCES
        if self.family == "row_ranked":
            # This family has no sender effects, so the receivers' variance comes first.
            names |= {"va": "va", "vb": "Sigma_ab[0, 0]"}
        seconds = float(printed.split()[-1]) * sweeps / (sweeps + burn_in)
        return Chain(package, draws.rename(columns=names)[like.draws.columns], sweeps, seconds)

    def _prior(self) -> tuple[float, float, float]:
        """Our prior, for amen: the variance unit, the sd of beta, and the intercept's mean."""
        ours = prepare_network(
            self.network["Y"],
            self.family,
            self.rank,
            **covariates(self.network),
            intercept=True,
            effects=(True, True),
            reciprocity=True,
            structure=None,
            limit=self.limit,
        )
        return ours.error_unit**2, 10 * ours.unit, ours.center[0]
