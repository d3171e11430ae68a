"""Random data, written in each format and shape by another library, read back the same."""

import bz2
import gzip
import lzma
import zipfile

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pyreadstat
import pytest
import rdata
import xarray as xr
import xlwt
from scipy import io, sparse

from pymc_multiway.datasets import read_array, read_network, read_nodes, read_table
from pymc_multiway.datasets.readers.formats import _text
from pymc_multiway.machine import _memory

SEEDS = range(6)
NAMES = ["Ann", "Bo b", "Cem", "Dee", "Zoé", "Fay", "Gus", "Hal", "Ivy", "Jo", "Kit", "Lou"]


def zipped(path, content):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("folder/data.csv", content)
        archive.writestr("__MACOSX/._data.csv", "junk")


def write_xls(frame, path):
    """Excel's format of 1997, which pandas no longer writes. The table is below a title."""
    book = xlwt.Workbook()
    sheet = book.add_sheet("data")
    sheet.write(0, 0, "A title")
    for i, row in enumerate([list(frame), *frame.astype(object).to_numpy().tolist()], 2):
        for j, cell in enumerate(row):
            sheet.write(i, j, None if pd.isna(cell) else cell)
    book.save(path)


PACKERS = {
    "csv.gz": lambda path, content: path.write_bytes(gzip.compress(content)),
    "csv.bz2": lambda path, content: path.write_bytes(bz2.compress(content)),
    "csv.xz": lambda path, content: path.write_bytes(lzma.compress(content, preset=0)),
    "zip": zipped,
}
TABLES = {
    "csv": lambda frame, path: frame.to_csv(path, index=False),
    "indexed.csv": lambda frame, path: frame.to_csv(path),
    "german.csv": lambda frame, path: frame.to_csv(path, index=False, sep=";", decimal=","),
    "txt": lambda frame, path: frame.to_csv(path, index=False, sep=" ", na_rep="NA"),
    "xlsx": lambda frame, path: frame.to_excel(path, index=False, startrow=2, startcol=1),
    "xls": write_xls,
    "ods": lambda frame, path: frame.to_excel(path, index=False),
    "parquet": lambda frame, path: frame.to_parquet(path),
    "dta": lambda frame, path: frame.to_stata(path, write_index=False, version=118),
    "sav": lambda frame, path: pyreadstat.write_sav(frame, str(path)),
    "zsav": lambda frame, path: pyreadstat.write_sav(frame, str(path), compress=True),
    "xpt": lambda frame, path: pyreadstat.write_xport(frame, str(path)),
    "rds": lambda frame, path: rdata.write_rds(
        path, frame.astype({x: "category" for x in frame if frame[x].dtype.kind == "O"})
    ),
    **{
        suffix: lambda frame, path, pack=pack: pack(path, frame.to_csv(index=False).encode())
        for suffix, pack in PACKERS.items()
    },
}


def random_network(seed):
    """A labelled matrix in which every node has a tie, and its structure."""
    rng = np.random.default_rng(seed)
    structure = ("directed", "undirected", "bipartite")[seed % 3]
    names = list(map(str, rng.permutation(NAMES)[: rng.integers(6, 12)]))
    rows, columns = (names[:2], names[2:]) if structure == "bipartite" else (names, names)
    shape = len(rows), len(columns)
    is_tie = rng.random(shape) < 0.4
    is_tie[0] = is_tie[:, -1] = True
    values = is_tie * (rng.integers(1, 9, shape) / 4 if seed % 2 else 1.0)
    if structure == "undirected":
        values = np.triu(values) + np.triu(values).T
    if structure != "bipartite":
        np.fill_diagonal(values, 0)
    return pd.DataFrame(values, rows, columns), structure


def edge_list(matrix, structure):
    listed = np.triu(matrix) if structure == "undirected" else matrix.to_numpy()
    i, j = np.nonzero(listed)
    return pd.DataFrame(
        {"ego": matrix.index[i], "alter": matrix.columns[j], "weight": listed[i, j]}
    )


def as_graph(matrix, structure):
    graph = nx.DiGraph() if structure == "directed" else nx.Graph()
    for side, names in enumerate(matrix.axes):
        graph.add_nodes_from(names, **({"bipartite": side} if structure == "bipartite" else {}))
    graph.add_weighted_edges_from(edge_list(matrix, structure).itertuples(index=False))
    return graph


def assert_same(network, matrix, structure, is_labelled=True):
    assert network.shape == matrix.shape
    if is_labelled:
        network = network.sel(sender=list(matrix.index), receiver=list(matrix.columns))
    expected = matrix.to_numpy(copy=True)
    if structure != "bipartite":
        np.fill_diagonal(expected, np.nan)
    np.testing.assert_array_equal(network, expected)


@pytest.mark.parametrize("suffix", TABLES)
def test_a_network_in_a_table(suffix, tmp_path):
    path = tmp_path / f"ties.{suffix}"
    for seed in SEEDS:
        matrix, structure = random_network(seed)
        TABLES[suffix](edge_list(matrix, structure), path)
        assert_same(read_network(path, structure=structure), matrix, structure)


def write_dl(graph, path):
    kind = "edgelist1" if graph.is_directed() else "lowerhalf"
    labels = ",".join(f'"{node}"' for node in graph)
    rows = [f'"{i}" "{j}" {weight}' for i, j, weight in graph.edges(data="weight")]
    head = "labels embedded"
    if not graph.is_directed():
        rows = [" ".join(map(str, row[:k])) for k, row in enumerate(nx.to_numpy_array(graph))]
        head = f"diagonal = absent\nlabels:\n{labels}"
    path.write_text("\n".join([f"DL n={len(graph)} format={kind}", head, "data:", *rows]), "utf-8")


GRAPHS = {
    "graphml": nx.write_graphml,
    "graphml.gz": nx.write_graphml,
    "gexf": nx.write_gexf,
    "gml": nx.write_gml,
    "net": nx.write_pajek,
    "dl": write_dl,
}


@pytest.mark.parametrize("suffix", GRAPHS)
def test_a_graph_file_says_its_own_structure(suffix, tmp_path):
    path = tmp_path / f"ties.{suffix}"
    for matrix, structure in map(random_network, SEEDS):
        if structure == "bipartite" and suffix in ("net", "dl"):
            continue  # These writers cannot mark two sides; a test below has such files.
        GRAPHS[suffix](as_graph(matrix, structure), path)
        network = read_network(path)
        assert network.attrs.get("structure", "directed") == structure
        assert_same(network, matrix, structure)


MATRICES = {
    "labelled.csv": lambda matrix, path: matrix.to_csv(path),
    "labelled.xlsx": lambda matrix, path: matrix.to_excel(path),
    "labelled.nc": lambda matrix, path: xr.DataArray(matrix, name="y").to_netcdf(path),
    "txt": lambda matrix, path: np.savetxt(path, matrix),
    "npy": lambda matrix, path: np.save(path, matrix),
    "npz": lambda matrix, path: sparse.save_npz(path, sparse.csr_array(matrix)),
    "mtx": lambda matrix, path: io.mmwrite(path, sparse.coo_array(matrix)),
    "mat": lambda matrix, path: io.savemat(path, {"A": sparse.csc_array(matrix), "n": 3}),
    "rds": lambda matrix, path: rdata.write_rds(path, matrix.to_numpy()),
}


@pytest.mark.parametrize("suffix", MATRICES)
def test_a_matrix(suffix, tmp_path):
    path = tmp_path / f"ties.{suffix}"
    for matrix, structure in map(random_network, SEEDS):
        MATRICES[suffix](matrix, path)
        network = read_network(path, structure=structure)
        assert_same(network, matrix, structure, is_labelled="labelled" in suffix)


def test_objects_in_memory():
    for matrix, structure in map(random_network, SEEDS):
        graph = as_graph(matrix, structure)
        ties = edge_list(matrix, structure)
        for source in (graph, igraph.Graph.from_networkx(graph, vertex_attr_hashable="name")):
            assert_same(read_network(source), matrix, structure)
        for source in (ties, pl.from_pandas(ties)):
            assert_same(read_network(source, structure=structure), matrix, structure)


@pytest.mark.parametrize("seed", SEEDS)
def test_nominations_and_events(seed, tmp_path, rng):
    path = tmp_path / "ties.csv"
    matrix, structure = random_network(3 * seed)
    counts = np.ceil(matrix)
    ties = edge_list(counts, structure)
    events = ties.loc[ties.index.repeat(ties["weight"]), ["ego", "alter"]]
    events.sample(frac=1, random_state=rng).to_csv(path, index=False, header=bool(seed % 2))
    assert_same(read_network(path, repeats="count"), counts, structure)
    picks = [dict(enumerate(matrix.columns[row > 0])) for row in matrix.to_numpy()]
    named = pd.DataFrame(picks, matrix.index)
    named.add_prefix("pick").to_csv(path)
    assert_same(read_network(path), np.sign(matrix), structure)


@pytest.mark.parametrize("suffix", TABLES)
def test_a_table_and_an_array(suffix, tmp_path):
    path = tmp_path / f"data.{suffix}"
    for rng in map(np.random.default_rng, range(2)):
        shape = rng.integers(2, 5, 3)
        values = np.where(rng.random(shape) < 0.1, np.nan, rng.integers(-99, 99, shape) / 4 + 0.25)
        labels = [
            NAMES[: shape[0]],
            ["Nov", "Dec", "Jan", "Feb"][: shape[1]],
            range(8, 8 + shape[2]),
        ]
        array = xr.DataArray(
            values, dict(zip(("who", "month", "age"), labels, strict=True)), name="y"
        )
        long = (
            array.to_dataframe().reset_index().sample(frac=1, random_state=rng, ignore_index=True)
        )
        TABLES[suffix](long, path)
        assert read_table(path).astype(object).fillna(0).equals(long.astype(object).fillna(0))
        xr.testing.assert_equal(read_array(path), array)
        TABLES[suffix](array.to_series().unstack().add_prefix("age").reset_index(), path)
        xr.testing.assert_equal(read_array(path), array)


@pytest.mark.parametrize("suffix", ["mat", "tns", "tns.gz", "rds", "npz"])
def test_a_stored_array(suffix, tmp_path, rng):
    path = tmp_path / f"cube.{suffix}"
    values = rng.poisson(1, (3, 4, 5)).astype(float)
    cells = np.column_stack([np.argwhere(values) + 1, values[values > 0]])
    writers = {
        "mat": lambda: io.savemat(path, {"X": values}, do_compression=True),
        "rds": lambda: rdata.write_rds(path, values),
        "npz": lambda: np.savez_compressed(path, X=values),
    }
    writers.get(suffix, lambda: np.savetxt(path, cells, "%g", header="a comment"))()
    array = read_array(path)
    np.testing.assert_array_equal(array, values)
    array.to_netcdf(tmp_path / "again.nc")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("*Vertices 3\n*Arcs\n1 2 2\n*Edges\n2 3\n", [[0, 2, 0], [0, 0, 1], [0, 1, 0]]),
        ('% A\n*Vertices 3\n1 "a a"\n*Arcslist\n1 2 3\n3 1\n', [[0, 1, 1], [0, 0, 0], [1, 0, 0]]),
        ("*Vertices 3\n*Matrix\n0 .5 0\n0 0 1\n2 0 0\n", [[0, 0.5, 0], [0, 0, 1], [2, 0, 0]]),
        ("*Vertices 5 2\n*Edges\n1 3\n5 2 4\n", [[1, 0, 0], [0, 0, 4]]),
        (
            "DL N=3\nFORMAT = FULLMATRIX\nDATA:\n0 1 0\n0 0 1 2\n0 0\n",
            [[0, 1, 0], [0, 0, 1], [2, 0, 0]],
        ),
        ("dl n=3 format=nodelist1\ndata:\n1 2 3\n3 1\n", [[0, 1, 1], [0, 0, 0], [1, 0, 0]]),
        ("dl nr=2, nc=3\nlabels embedded\ndata:\nx y z\na 1 0 0\nb 0 0 4", [[1, 0, 0], [0, 0, 4]]),
        ("dl n=2 nm=2\ndata:\n0 1 0 0\n0 0 2 0", [[[0, 1], [0, 0]], [[0, 0], [2, 0]]]),
        (
            "graph [ node [ id 1 ] node [ id 2 ] edge [ source 1 target 2 value 3 ] ]",
            [[0, 3], [3, 0]],
        ),
    ],
)
def test_the_dialects_of_text_formats(text, expected, tmp_path):
    (path := tmp_path / "network.dat").write_text(text)
    assert read_network(path).fillna(0).values.tolist() == expected


@pytest.mark.parametrize("suffix", ["graphml", "gexf", "gml"])
def test_a_graph_file_is_a_node_table_too(suffix, tmp_path):
    graph = nx.path_graph("abc")
    nx.set_node_attributes(graph, {"a": 9, "b": 8, "c": 11}, "age")
    GRAPHS[suffix](graph, path := tmp_path / f"pupils.{suffix}")
    assert read_nodes(path)["age"].to_dict() == {"a": 9, "b": 8, "c": 11}


def test_spss_declares_its_missing_codes(tmp_path):
    frame = pd.DataFrame({"agree": [2.0, 9, 1], "income": [-98, 10.5, 20]})
    pyreadstat.write_sav(
        frame,
        str(path := tmp_path / "survey.sav"),
        variable_value_labels={"agree": {1: "yes", 2: "no", 9: "refused"}},
        missing_ranges={"agree": [9], "income": [{"lo": -99, "hi": -90}]},
    )
    table = read_table(path)
    assert table["agree"].cat.categories.tolist() == ["yes", "no"]
    assert table.isna().to_numpy().tolist() == [[False, True], [True, False], [False, False]]


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("ties.json", b"{}", "is JSON, which is not a format that can be read"),
        ("ties.txt", b'[{"from": 1}]', "is JSON"),
        ("ties.xls", b"<html><table>", "is XML or HTML"),
        ("ties.csv", b"%PDF-1.4", "is PDF"),
        ("ties.bin", b"\x01\x02\x00\xff\xfe" + b"\x81" * 40, "is not a text file"),
        (
            "ties.csv.gz",
            gzip.compress(b"a,b\n" * 99, mtime=0)[:-12],
            "cannot be read as a packed file",
        ),
        ("ties.sav", b"from,to\n", "cannot be read as an SPSS file"),
        ("ties.dl", b"dl n=3\ndata:\n0 1 0", "calls for 9 entries, and it has 3"),
        ("ties.net", b"*Vertices 2\n*Arcs\n1 3\n", "declares 2 vertices but names 3"),
    ],
)
def test_what_cannot_be_read_is_named(name, content, cause, tmp_path):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(ValueError, match=cause):
        read_network(tmp_path / name)


@pytest.mark.parametrize("suffix", PACKERS)
def test_the_limit_is_on_the_unpacked_size(suffix, tmp_path, monkeypatch):
    PACKERS[suffix](path := tmp_path / f"ties.{suffix}", bytes(12_000_000))
    assert path.stat().st_size < 100_000
    monkeypatch.setattr(_memory, "_limits", lambda: [(10**8, "this machine has")])
    # Two blocks would be 0.3 GB, so the streams stop after their first.
    with pytest.raises(
        ValueError, match=r"unpacked, would take about 0\.5|start of it, .* 0\.2 GB"
    ):
        read_network(path)


@pytest.mark.parametrize(
    "text",
    [
        "%%MatrixMarket matrix coordinate real general\n9000000 9000000 1\n1 2 1\n",
        "*Vertices 9000000\n*Arcs\n1 2\n",
        "dl n=9000000 format=edgelist1\ndata:\n1 2\n",
    ],
)
def test_a_small_file_of_a_huge_network_is_refused(text, tmp_path):
    (path := tmp_path / "huge.txt").write_text(text)
    with pytest.raises(ValueError, match="9000000 x 9000000"):
        read_network(path)


CHANGES = {
    "nothing": lambda row: row,
    "spaces": lambda row: row.replace(",", " , "),
    "an accent in two parts": lambda row: row.replace("é", "e\u0301"),
    "quotes": lambda row: '"' + row.replace(",", '","') + '"',
    "quotes after spaces": lambda row: '"' + row.replace(",", '", "') + '"',
    "an empty line": lambda row: "\n" + row,
    "an empty row": lambda row: ",,\n" + row,
    "a comment": lambda row: "# a note,,\n" + row,
    "the header again": lambda row: "from,to,weight\n" + row,
}


@pytest.mark.parametrize("change", CHANGES)
def test_the_quick_way_through_a_long_file_gives_the_same(change, tmp_path, monkeypatch, rng):
    values = rng.integers(1, 99, (30, 30)) / 4
    matrix = pd.DataFrame(values, *[[f"é{k}" for k in range(30)]] * 2)
    lines = edge_list(matrix, "directed").to_csv(index=False, header=False).splitlines()
    lines[700] = CHANGES[change](lines[700])
    path = tmp_path / "long.csv"
    path.write_text("\n".join(["from,to,weight", *lines]), "utf-8")
    rows_in_python = []
    rectangle = _text.rectangle

    def counting(*arguments):
        grid = rectangle(*arguments)
        rows_in_python.append(len(grid.lines))
        return grid

    monkeypatch.setattr(_text, "rectangle", counting)
    assert_same(read_network(path), matrix, "directed")
    assert change != "nothing" or rows_in_python == [300]

    lines[800] = lines[800].rpartition(",")[0] + ",high"
    text = "\n".join(["from,to,weight", *lines])
    path.write_text(text, "utf-8")
    line = text[: text.index("high")].count("\n") + 1
    with pytest.raises(ValueError, match=f"line {line}, has 'high'"):
        read_network(path)


@pytest.mark.parametrize("longest", ["12345678", "123456789"])
def test_a_long_column_has_the_same_labels_however_short_they_are(longest, tmp_path):
    labels = ["a", "ab", "Zoé", "1234567", longest]
    ends = np.random.default_rng(0).choice(labels, (12_000, 2))
    frame = pd.DataFrame(ends, columns=["from", "to"])
    frame.to_csv(path := tmp_path / "events.csv", index=False)
    network = read_network(path, repeats="count", structure="bipartite").to_pandas()
    np.testing.assert_array_equal(
        network.loc[labels, labels], pd.crosstab(*ends.T).loc[labels, labels]
    )


def test_value_labels_on_one_end_alone_are_doubted(tmp_path):
    frame = pd.DataFrame({"i": [1.0, 2, 3, 1], "j": [2.0, 3, 1, 3]})
    labels = {"i": {1: "A", 2: "B", 3: "C"}}
    pyreadstat.write_dta(frame, path := str(tmp_path / "ties.dta"), variable_value_labels=labels)
    assert "only 'i' has value labels" in read_network(path).attrs["reading"]
