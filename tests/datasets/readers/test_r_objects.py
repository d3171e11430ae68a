"""Objects that only R writes: stacks, sparse matrices, tables and dates."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import rdata
import xarray as xr

from pymc_multiway.datasets import read_network, read_table


@pytest.mark.parametrize("shape", [(5, 5, 3), (4, 4, 4)])
def test_r_stacks_its_waves_last(shape, tmp_path, rng):
    values = rng.random(shape)
    rdata.write_rds(tmp_path / "array.rds", values)
    rdata.write_rds(tmp_path / "list.rds", list(np.moveaxis(values, 2, 0)))
    for name in ("array.rds", "list.rds"):
        stack = read_network(tmp_path / name)
        assert stack.dims == ("layer", "sender", "receiver")
        np.testing.assert_array_equal(stack[:, 0, 1], values[0, 1])


def test_r_keeps_an_edge_list_as_a_matrix(tmp_path):
    rdata.write_rds(path := tmp_path / "ties.rds", np.array([[1.0, 2], [2, 1], [2, 3], [3, 4]]))
    assert read_network(path).fillna(0).values.nonzero()[1].tolist() == [1, 0, 2, 3]


def test_r_s_sparse_matrices_and_tables(tmp_path, monkeypatch):
    labels = np.array(["c", "a", "b"])
    slots = {"i": np.array([0, 1]), "p": np.array([0, 0, 1, 2]), "x": np.array([2.0, 3.0])}
    slots |= {"Dim": [3, 3], "Dimnames": [labels, labels], "uplo": ["U"]}
    rdata.write_rds(path := tmp_path / "object.rds", 0)
    for kind, expected in [("dgCMatrix", 0), ("dsCMatrix", 2)]:
        found = SimpleNamespace(**slots, **{"class": [kind]})
        monkeypatch.setattr(rdata.conversion, "convert", lambda *_, found=found: found)
        network = read_network(path)
        assert network.sel(sender="c", receiver="a") == 2
        assert network.sel(sender="a", receiver="c") == expected

    counts = xr.DataArray([[1, 2], [3, 4]], {"sex": ["m", "f"], "smokes": ["no", "yes"]})
    monkeypatch.setattr(rdata.conversion, "convert", lambda _, made: made["table"](counts, {}))
    assert read_table(path).iloc[2].tolist() == ["f", "no", 3]


def test_r_dates_are_dates_and_packed_classes_are_named(tmp_path, monkeypatch):
    rdata.write_rds(path := tmp_path / "object.rds", 0)

    def dated(_, made):
        noon = made["POSIXct"](np.array([43_200.0, 0]), {"tzone": np.array(["UTC"])})
        return pd.DataFrame({"day": made["Date"](np.array([18_262.0, np.nan]), {}), "at": noon})

    monkeypatch.setattr(rdata.conversion, "convert", dated)
    assert list(map(str, read_table(path).iloc[0])) == [
        "2020-01-01 00:00:00",
        "1970-01-01 12:00:00",
    ]
    monkeypatch.setattr(rdata.conversion, "convert", lambda _, made: made["ftable"](0, {}))
    with pytest.raises(ValueError, match=r"as\.table"):
        read_table(path)
