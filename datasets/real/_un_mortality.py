"""Death rates from the United Nations' World Population Prospects 2019."""

import numpy as np
import pandas as pd
import xarray as xr

from ._files import DataFile

_SOURCE = "cran/wpp2019", "a1693cc46274ad5905bd93327e988f91692fb4da"
_RATES = {
    "female": DataFile(
        *_SOURCE, "data/mxF.txt", "73da1c60e4bc3b893d44712cf3a8314a427809ae694d20bf1960b41600e48ebd"
    ),
    "male": DataFile(
        *_SOURCE, "data/mxM.txt", "1be5a0188c2158bc2318936cf0600748f3fb9933e4f15842eb45931203d5d22b"
    ),
}
_LOCATIONS = DataFile(
    *_SOURCE,
    "data/UNlocations.txt",
    "94b98973a1976d5076e7a90b388b2dcaef845c24616390681dedf83a07b59bb5",
)
_COUNTRY = 4
_FIRST_PROJECTION = 2020


def un_mortality(projections: bool = False) -> xr.Dataset:
    """Death rates of 201 countries in five-year periods from 1950, by sex and age.

    They are the United Nations' World Population Prospects 2019.
    The files are read from the folder in PYMC_MULTIWAY_DATA, or else downloaded once.

    Parameters
    ----------
    projections
        Whether to add the periods from 2020 to 2100.

    Returns
    -------
    xarray.Dataset
        `rate` and `log_rate`, with the dimensions (country, period, sex, age). `age` is the first
        year of each group: 0, 1, 5, ..., 100. `year` is the first of each period.
    """
    locations = pd.read_csv(_LOCATIONS.locate(), sep="\t")
    is_country = locations["location_type"] == _COUNTRY
    countries = locations[is_country].set_index("country_code")["name"]
    tables = {}
    for sex, file in _RATES.items():
        table = pd.read_csv(file.locate(), sep="\t").drop(columns="name")
        table["country"] = table.pop("country_code").map(countries)
        table["age"] = table["age"].astype(str).str.strip(" +").astype(int)
        tables[sex] = table.dropna(subset="country").set_index(["country", "age"])
    cells = pd.concat(tables, names=["sex"]).rename_axis(columns="period").stack()
    rate = cells.to_xarray().transpose("country", "period", "sex", "age").sortby(["country", "age"])
    rate = rate.assign_coords(
        year=("period", [int(period[:4]) for period in rate["period"].values])
    )
    if not projections:
        rate = rate.sel(period=rate["year"] < _FIRST_PROJECTION)
    return xr.Dataset(
        {"rate": rate, "log_rate": np.log(rate)},
        attrs={"source": "United Nations Population Division, WPP 2019 (CC BY 3.0 IGO)"},
    )
