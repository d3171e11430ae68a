import numpy as np
import pytest
import xarray as xr

from pymc_multiway import datasets

SAMPLE = """Côte d'Or, Death rates (period 5x5), \tLast modified: 01 Jan 2020

  Year          Age             Female            Male           Total
1961-1964        0             0.020000        0.030000        0.025000
1961-1964      1-4             0.001000        0.000000        0.000500
1961-1964      110+            1.500000               .        1.500000
1965-1969        0             0.010000        0.015000        0.012500
"""


def read(tmp_path, text=SAMPLE, encoding="utf-8"):
    (tmp_path / "rates.txt").write_bytes(text.encode(encoding))
    return datasets.read_hmd(tmp_path / "rates.txt")


def test_a_small_file(tmp_path):
    data = read(tmp_path).sel(country="Côte d'Or", period="1960-1964", sex="male")
    assert data["age"].values.tolist() == [0, 1, 110]
    np.testing.assert_array_equal(data["rate"], [0.03, 0, np.nan])
    np.testing.assert_array_equal(data["log_rate"], [np.log(0.03), np.nan, np.nan])


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_files_saved_on_windows(tmp_path, encoding):
    xr.testing.assert_equal(
        read(tmp_path, SAMPLE.replace("\n", "\r\n\r\n"), encoding), read(tmp_path)
    )


def test_countries_with_different_periods(tmp_path):
    (tmp_path / "early.txt").write_text(SAMPLE, encoding="utf-8")
    (tmp_path / "late.txt").write_text(SAMPLE.replace("196", "198"), encoding="utf-8")
    rate = datasets.read_hmd({"Z": tmp_path / "late.txt", "A": tmp_path / "early.txt"})["rate"]
    assert rate.shape == (2, 4, 2, 3)
    assert rate.sel(sex="female", age=0).notnull().values.tolist() == [[0, 0, 1, 1], [1, 1, 0, 0]]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("0.015000", "0,015", "line 7"),
        ("        0.012500", "", "line 7"),
        ("1965-1969", "1962", "appears twice"),
        ("Female", "Women", "no header"),
        ("Death rates", "Exposure to risk", "does not hold death rates"),
    ],
)
def test_bad_files_are_named(tmp_path, old, new, message):
    with pytest.raises(ValueError, match=message):
        read(tmp_path, SAMPLE.replace(old, new))


def test_the_real_australian_file(data_folder):
    rate = datasets.read_hmd(data_folder / "AUS.Mx_5x5.txt")["rate"].sel(country="Australia")
    assert rate.shape == (20, 2, 24)
    assert rate.sel(period="1920-1924", sex="male", age=0) == 0.068585
    assert rate.sel(period="2015-2019", sex="male", age=110).isnull()


@pytest.mark.usefixtures("data_folder")
def test_un_mortality():
    data = datasets.un_mortality()
    assert dict(data["rate"].sizes) == {"country": 201, "period": 14, "sex": 2, "age": 22}
    assert np.isfinite(data["log_rate"]).all()
    infants = data["rate"].sel(country="Sweden", age=0)
    assert (infants.sel(sex="male") > infants.sel(sex="female")).all()
    assert datasets.un_mortality(projections=True).sizes["period"] == 30
