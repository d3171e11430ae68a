"""Cooperation and conflict between countries during the cold war."""

import numpy as np
import xarray as xr

from ._amen_networks import read_amen


def cold_war() -> xr.Dataset:
    """Relations among 66 countries in every fifth year from 1950 to 1985, compiled by Xun Cao.

    The file is read from the folder in PYMC_MULTIWAY_DATA, or else downloaded once.

    Returns
    -------
    xarray.Dataset
        `relation` (country, partner, year) runs from -5, conflict, to 2, cooperation. The four
        covariates of Hoff (2011), section 6, have the same dimensions: `gdp_sum` and `gdp_product`
        of log GDP, which is centred on its mean; `polity_product` of the signs of the polity
        scores; and `both_democratic`. `distance`, `gdp` and `polity` are as in the source.
    """
    source = read_amen("coldwar")
    countries, _, years = (source["cc"][dim].values for dim in source["cc"].dims)
    data = xr.Dataset(
        {
            "relation": (("country", "partner", "year"), source["cc"].values),
            "distance": (("country", "partner"), source["distance"].values),
            "gdp": (("country", "year"), source["gdp"].values),
            "polity": (("country", "year"), np.asarray(source["polity"].values, dtype=float)),
        },
        coords={"country": countries, "partner": countries, "year": years.astype(int)},
        attrs={"source": "Xun Cao, as shipped with the R package amen (GPL-3)"},
    )
    log_gdp = xr.apply_ufunc(np.log, data["gdp"])
    side = xr.apply_ufunc(np.sign, data["polity"])
    size = log_gdp - log_gdp.mean()
    partner_size = size.rename(country="partner")
    partner_side = side.rename(country="partner")
    covariates = {
        "gdp_sum": size + partner_size,
        "gdp_product": size * partner_size,
        "polity_product": side * partner_side,
        "both_democratic": ((side > 0) & (partner_side > 0)).astype(float),
    }
    return data.assign(
        {name: x.transpose(*data["relation"].dims) for name, x in covariates.items()}
    )
