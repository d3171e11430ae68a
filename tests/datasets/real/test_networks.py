import numpy as np
import pytest
import xarray as xr

from pymc_multiway import datasets


def test_highschool_is_bundled(monkeypatch):
    monkeypatch.delenv("PYMC_MULTIWAY_DATA", raising=False)
    friendship = datasets.highschool()["friendship"]
    assert friendship.shape == (2, 70, 70)
    assert friendship.sum() == 506


@pytest.mark.usefixtures("data_folder")
def test_lazega():
    lawyers = datasets.lazega()
    assert lawyers["friendship"].shape == (71, 71)
    assert lawyers["female"].sum() == 18


def test_a_damaged_file_is_refused(tmp_path, monkeypatch):
    (tmp_path / "lazegalaw.RData").write_text("not the data")
    monkeypatch.setenv("PYMC_MULTIWAY_DATA", str(tmp_path))
    with pytest.raises(ValueError, match="hash"):
        datasets.lazega()


def test_a_failed_download_says_what_to_do(tmp_path, monkeypatch):
    monkeypatch.setenv("PYMC_MULTIWAY_DATA", str(tmp_path))
    with pytest.raises(OSError, match="PYMC_MULTIWAY_DATA"):
        datasets.lazega()


def test_simulated_errors_have_the_stated_reciprocity():
    data = datasets.simulate_ame(300, family="normal", random_seed=0)
    errors = (data["Y"] - data["mu"]).values
    upper = np.triu_indices(300, 1)
    covariance = np.cov(errors[upper], errors.T[upper])
    standard_error = np.sqrt(2 / len(upper[0]))
    np.testing.assert_allclose(covariance, [[1, 0.7], [0.7, 1]], atol=4 * standard_error)


def test_binary_ties_are_the_signs_of_normal_ones():
    normal, binary = (datasets.simulate_ame(family=f, random_seed=0) for f in ("normal", "binary"))
    xr.testing.assert_equal(binary["Y"], (normal["Y"] > 0).where(normal["Y"].notnull()))
