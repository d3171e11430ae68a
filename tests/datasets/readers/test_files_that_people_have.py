"""Each kind of file gives the right data in Python, and the same account on the command line."""

import re

import numpy as np
import pandas as pd
import pytest

from pymc_multiway.datasets import read_array, read_edges, read_network, read_nodes, read_table

NAN = np.nan
PAIRS = [(1, 2), (1, 3), (2, 3), (3, 4), (4, 5), (5, 1), (2, 1)]
TIES = np.zeros((5, 5))
TIES[tuple(np.transpose(PAIRS) - 1)] = 1
WEIGHTS = TIES * np.arange(1, 6)


def edges(header, row):
    """The seven ties, each spelled by `row` from its number k, its ends i and j, and letters."""
    rows = (
        row.format(k=k, i=i, j=j, a="_abcde"[i], b="_abcde"[j]) for k, (i, j) in enumerate(PAIRS)
    )
    return header + "\n".join(rows) + "\n"


def matrix(values, separator=",", side=""):
    cells = [[f"{x:g}" for x in row] for row in values]
    return "".join(side.format(k + 1) + separator.join(row) + "\n" for k, row in enumerate(cells))


def assert_ties(network, expected):
    expected = np.array(expected, float)
    if network.attrs.get("structure") != "bipartite":
        expected[..., np.eye(expected.shape[-1], dtype=bool)] = NAN
    np.testing.assert_array_equal(network, expected)


NETWORKS = {
    "row numbers of pandas": (edges(",from,to\n", "{k},{a},{b}"), TIES),
    "row numbers of R": (edges('"","from","to"\n', '"1{k}","{a}","{b}"'), TIES),
    "row numbers before unusual names": (edges(",i,j,w\n", "{k},{i},{j},{j}"), WEIGHTS),
    "an old index, shuffled": (edges("X,from,to\n", "{j}{k},{a},{b}"), TIES),
    "ends named as identifiers": (edges("id,target_id,source_id\n", "{k},{j},{i}"), TIES),
    "numbered rows and no header": (matrix(TIES, " ", side="{} "), TIES),
    "a dict with no weight": ("1 2 {'weight': 1}\n" + edges("", "{i} {j} {{}}")[7:], TIES),
    "a note on the source": (edges("from,to\n", "{a},{b}") + "Source: a survey,\n", TIES),
    "identifiers as floats": (edges("from,to\n", "{i},{j}.0"), TIES),
    "identifiers with exponents": (edges("from,to\n", "{i}00000,{j}e+05"), TIES),
    "no header": (edges("", "{i} {j} {j}"), WEIGHTS),
    "no header, and words": (edges("", "{a},{b}"), TIES),
    "a header of unusual names": (edges("lender,borrower\n", "{a},{b}"), TIES),
    "comments of SNAP": (edges("# A graph, small\n# Nodes: 5\n", "{i} {j}"), TIES),
    "a header in a comment": (edges("# Graph\n# FromNodeId\tToNodeId\n", "{i}\t{j}"), TIES),
    "comments of KONECT": (edges("% asym posweighted\n% 7 5 5\n", "{i} {j} {j}"), WEIGHTS),
    "hashtags": (edges("", "#{a},#{b}"), TIES),
    "Gephi": (edges("Source,Target,Type,Id,Label\n", "{a},{b},Directed,{k},"), TIES),
    "Gephi with weights": (edges("Source,Target,Id,Weight\n", "{a},{b},{k},{j}"), WEIGHTS),
    "dates": (edges("from,to,when\n", "{a},{b},2020-01-1{k}T10:0{i}"), TIES),
    "yes and no": (edges("from,to,likes\nc,a,no\n", "{a},{b},yes"), TIES),
    "networkx's empty dicts": (edges("", "{i} {j} {{}}"), TIES),
    "networkx's dicts": (edges("", "{i} {j} {{'weight': {j}, 'kind': 'a, b'}}"), WEIGHTS),
    "a bare matrix": (matrix(TIES), TIES),
    "a bare matrix of values": (matrix(WEIGHTS, " "), WEIGHTS),
    "R's names of columns": (",X101,X102,X103,X104,X105\n" + matrix(TIES, side="10{},"), TIES),
    "R's matrix with no names": (",V1,V2,V3,V4,V5\n" + matrix(TIES, side="{},"), TIES),
    "numbered nominations": (
        "id,age,friend1,friend2\n1,9,2,3\n2,8,3,1\n3,9,4,\n4,7,5,0\n5,9,1,NA\n",
        TIES,
    ),
    "named nominations": ("pupil,best,next\na,b,c\nb,c,a\nc,d,\nd,e,\ne,a,\n", TIES),
}


@pytest.mark.parametrize("kind", NETWORKS)
def test_a_network_needs_no_option(kind, both):
    text, expected = NETWORKS[kind]
    assert_ties(both(read_network, text), expected)


def test_a_few_weighted_edges_are_no_matrix(both):
    network = both(read_network, "1 2 3\n2 3 2\n3 4 5\n4 5 2\n5 1 3\n")
    assert network.shape == (5, 5)
    assert network.sum() == 15


ONCE = edges("from,to\n", "{a},{b}").removesuffix("b,a\n")
TRIANGLE = np.tril(np.maximum(TIES, TIES.T))


@pytest.mark.parametrize(
    "text",
    [
        ONCE,
        matrix(TRIANGLE),
        "".join(matrix([row[: k + 1]]) for k, row in enumerate(TRIANGLE)),
        "".join(
            matrix([row[: k + 1]])[:-1] + "," * (4 - k) + "\n" for k, row in enumerate(TRIANGLE)
        ),
        "".join(
            matrix([row[:k]])[:-1] + "," * (5 - max(k, 1)) + "\n" for k, row in enumerate(TRIANGLE)
        ),
    ],
)
def test_ties_listed_once_are_doubted_and_the_advice_is_right(text, both):
    account = both(read_network, text).attrs["reading"]
    assert re.search("Warning: .*no tie is returned.*`structure='undirected'`", account)
    assert_ties(both(read_network, text, structure="undirected"), np.maximum(TIES, TIES.T))
    assert "Warning" not in both(read_network, text, structure="directed").attrs["reading"]


@pytest.mark.parametrize(
    ("text", "structure"),
    [
        (edges("% sym unweighted\n", "{i} {j}"), "undirected"),
        (edges("% bip unweighted\n", "{i} {j}"), "bipartite"),
        (edges("Source,Target,Type\n", "{a},{b},Undirected"), "undirected"),
    ],
)
def test_a_file_may_declare_its_structure(text, structure, both):
    assert both(read_network, text).attrs["structure"] == structure


@pytest.mark.parametrize("header", ["person,club\n", ""])
def test_two_sets_of_nodes_are_doubted(header, both):
    text = header + "ann,golf\nbob,judo\ncem,judo\ncem,polo\ndee,polo\n"
    account = both(read_network, text).attrs["reading"]
    assert re.search("no sender is a receiver.* 4 x 3.*`structure='bipartite'`", account)
    network = both(read_network, text, structure="bipartite")
    assert_ties(network, [[1, 0, 0], [0, 1, 0], [0, 1, 1], [0, 0, 1]])


def test_a_first_row_that_may_be_a_header_is_doubted(both):
    text = edges("kit,lou\n", "{a}n,{b}n")
    network = both(read_network, text)
    assert network.sum() == 8
    assert "`header=True`" in network.attrs["reading"]
    assert_ties(both(read_network, text, header=True), TIES)


@pytest.mark.parametrize("nobody", ["NA", "", "N/A"])
def test_a_sender_who_names_nobody_is_an_isolate(nobody, both):
    network = both(read_network, edges("from,to\n", "{a},{b}") + f"f,{nobody}\ng,{nobody}\n")
    assert_ties(network, np.pad(TIES, (0, 2)))


def test_namibia_is_a_node(both):
    assert "NA" in both(read_network, "from,to\nDE,FR\nFR,DE\nFR,NA\n")["receiver"]


def test_times_before_the_nodes_are_asked_about(both, tmp_path):
    text = edges("", "{k}00 {i} {j}")
    with pytest.raises(ValueError, match="`sender='column2'` and `receiver='column3'`"):
        both(read_network, text)
    assert_ties(both(read_network, text, sender="2", receiver="column3", value=False), TIES)
    assert_ties(read_edges(tmp_path / "data.csv", 1, 2, False), TIES)


@pytest.mark.parametrize(("how", "tie"), [("count", 3), ("sum", 9), ("mean", 3), ("max", 6)])
def test_repeated_events(how, tie, both):
    text = edges("from,to,minutes\n", "{a},{b},{j}") + "a,b,1\na,b,6\n"
    with pytest.raises(ValueError, match="`repeats='count'`"):
        both(read_network, text)
    assert both(read_network, text, repeats=how)[0, 1] == tie


def test_undirected_events_count_both_directions(both):
    network = both(read_network, edges("", "{a},{b}"), structure="undirected", repeats="count")
    assert_ties(network, TIES + TIES.T)


def test_the_order_of_nominations_gives_ranks(both):
    network = both(read_network, "id,f1,f2\na,c,b\nb,a,\nc,d,a\n", ranked=True)
    assert_ties(network, [[0, 1, 2, 0], [2, 0, 0, 0], [1, 0, 0, 2], [NAN] * 4])


def test_codes_in_a_matrix_are_doubted_and_can_be_declared(both):
    coded = TIES.copy()
    coded[3, :3] = 9, 10, 11
    assert "`missing=[9, 10, 11]`" in both(read_network, matrix(coded, " ")).attrs["reading"]
    network = both(read_network, matrix(coded, " "), missing=[9, 10, 11])
    assert_ties(network, np.where(coded > 1, NAN, coded))


def test_a_node_that_has_not_entered_a_panel_is_missing(both):
    members = {2001: "abc", 2002: "abcd"}
    rows = [f"{t},{i},{j},7\n" for t, own in members.items() for i in own for j in own if i != j]
    text = "year,from,to,trade\n" + "".join(rows)
    expected = np.full((2, 4, 4), 7.0)
    expected[0, 3] = expected[0, :, 3] = NAN
    assert_ties(both(read_network, text, layer="year"), expected)
    assert_ties(both(read_network, text, layer="year", absent=0), np.nan_to_num(expected))


def test_a_node_with_no_tie_in_a_wave_is_an_isolate_unless_told(both):
    text = edges("wave,from,to\n2,a,b\n2,b,c\n", "1,{a},{b}")
    network = both(read_network, text, layer="wave")
    assert network[1, 4, 0] == 0
    assert "`absent_nodes=nan`" in network.attrs["reading"]
    network = both(read_network, text, layer="wave", absent_nodes=NAN)
    assert network[1].count() == 6


def test_nodes_keep_the_order_given(tmp_path):
    (path := tmp_path / "ties.csv").write_text(edges("from,to\n", "{a},{b}"))
    assert_ties(read_edges(path, nodes=pd.Series(list("edcba"))), TIES[::-1, ::-1])


def test_a_node_table_from_r_is_labelled_by_its_names(tmp_path):
    (path := tmp_path / "nodes.csv").write_text(",id,age\n1,3,9\n2,1,8\n3,2,7\n")
    assert read_nodes(path)["age"].to_dict() == {"3": 9, "1": 8, "2": 7}


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("long.csv", ",a,b,y\n0,p,1,1\n1,p,2,2\n2,p,3,0\n3,q,1,4\n4,q,2,5.5\n5,q,3,6\n"),
        ("bare.csv", "p,1,1\np,2,2\np,3,0\nq,1,4\nq,2,5.5\nq,3,6\n"),
        ("wide.csv", "country,2001,2002,2003\np,1,2,0\nq,4,5.5,6\n"),
        ("wide_from_r.csv", ",country,X2001,X2002,X2003\n1,p,1,2,0\n2,q,4,5.5,6\n"),
        ("variables.csv", "country,gdp,debt,aid\np,1,2,0\nq,4,5.5,6\n"),
        ("totals.csv", "country,Jan,Feb,Mar\np,1,2,0\nq,4,5.5,6\nTotal,5,7.5,6\n"),
        ("margins.csv", "country,2001,2002,2003,Total\np,1,2,0,3\nq,4,5.5,6,15.5\n"),
        ("years_as_row_names.csv", ",north,south,west\n1951,1,2,0\n1956,4,5.5,6\n"),
        ("counts.tns", "1 1 1\n1 2 2\n2 1 4\n2 2 5.5\n2 3 6\n"),
    ],
)
def test_an_array_in_each_shape(name, text, both):
    assert both(read_array, text, name).values.tolist() == [[1, 2, 0], [4, 5.5, 6]]


def test_na_among_two_letter_answers_is_missing(both):
    table = both(read_table, "snp,smokes\nAA,NO\nNA,SI\nAG,NA\nGG,NO\n")
    assert table.nunique().tolist() == [3, 2]


def test_usual_codes_are_doubted_and_can_be_declared(both):
    text = "age,score\n9,5\n30,-99\n41,3\n52,0\n"
    assert "`missing={'score': [-99]}`" in both(read_table, text).attrs["reading"]
    table = both(read_table, text, missing={"score": [-99]})
    assert table["score"].isna().tolist() == [False, True, False, False]
    assert "Warning" not in table.attrs["reading"]


@pytest.mark.parametrize(
    "text",
    [
        'q1,q2,q3\nAge?,Agree?,Pets?\n"{""ImportId"":""Q1""}",b,c\nROWS',
        "q1,q2,q3\nAge?,Agree?,Pets?\nROWS",
        "q1,q2,q3\nROWS100,Total,7\n",
        "q1,q2,q3\nROWS100,,7\n",
        ",q1,q2,q3\n0,10,no,1\n1,20,yes,2\n2,30,no,2\n3,40,no,2\n",
    ],
)
def test_only_respondents_are_rows(text, both):
    table = both(read_table, text.replace("ROWS", "10,no,1\n20,yes,2\n30,no,2\n40,no,2\n"))
    assert table.shape == (4, 3)
    assert table["q1"].tolist() == [10, 20, 30, 40]


def test_value_labels(both, tmp_path):
    frame = pd.DataFrame({"month": [3, 1, 2, 1], "area": [1, 2, 3, 3], "often": [0, 2, 5, 3]})
    labels = {
        "month": {1: "thaw", 2: "bloom", 3: "harvest"},
        "area": {1: "north", 2: "other", 3: "other"},
        "often": {0: "never", 5: "always"},
    }
    frame.to_stata(tmp_path / "survey.dta", write_index=False, value_labels=labels)
    table = both(read_table, None, "survey.dta")
    assert table["area"].tolist() == ["north", "other (2)", "other (3)", "other (3)"]
    assert table["often"].tolist() == [0, 2, 5, 3]
    array = both(read_array, None, "survey.dta")
    assert array["month"].values.tolist() == ["thaw", "bloom", "harvest"]


def test_an_option_that_has_no_effect_is_refused(both):
    with pytest.raises(ValueError, match="read as an edge list, which has no use for `ranked`"):
        both(read_network, ONCE, ranked=True)


def test_a_slip_in_a_label_is_doubted(both):
    account = both(read_network, edges("from,to\n", "{a},{b}") + "a.,e\n").attrs["reading"]
    assert "has both 'a' and 'a.'" in account


def test_a_square_matrix_is_not_bipartite_by_a_slip(both):
    text = ",X101,X102,X103,X104,X105\n" + matrix(TIES, side="10{},")
    with pytest.raises(ValueError, match="not the same nodes"):
        both(read_network, text.replace("\n103,", "\n130,"))
    assert "`structure='bipartite'`" in both(read_network, matrix(TIES[1:])).attrs["reading"]


DOUBTS = {
    "`sender='exporter'`": (read_network, edges("importer,exporter\n", "{a},{b}")),
    "If 1 is the first choice": (read_network, edges("ego,alter,rank\n", "{a},{b},{j}")),
    "looks like time stamps": (read_network, edges("", "{i} {j} 160000000{k}")),
    "If it numbers the rows": (read_network, edges("from,to,no\n", "{a},{b},{k}")),
    "`missing=['none']`": (read_network, edges("from,to\nf,none\n", "{a},{b}")),
    "`missing=['-9']`": (read_network, edges("from,to\n6,-9\n", "{i},{j}")),
    "numbers of nodes and of edges": (read_network, edges("5 7\n", "{i} {j}")),
    "Some pairs have several": (read_network, "*Vertices 3\n*Edges\n1 2 3\n2 1 3\n2 3 1\n"),
    "tell the rows apart": (read_array, "g,h,n,y\na,u,1,2\na,v,1,3\nb,u,2,2\nb,v,1,5\n"),
    "column 'Mean'": (read_array, "site,Jan,Feb,Mean\na,1,3,2\nb,2,4,3\nc,5,7,6\n"),
    "row of means": (read_table, "g,y\na,1\nb,2\na,3\nMean,2\n"),
    "`missing='.'`": (read_table, "g,h\na,u\nb,.\na,v\n"),
    "[9999999]": (read_table, "g,y\na,100\nb,250\na,9999999\n"),
    "survey's questions": (read_table, "Q1,Q2\nYour age?,Do you smoke?\n23,Yes\n31,No\n"),
}


@pytest.mark.parametrize("words", DOUBTS)
def test_a_doubtful_reading_gets_a_warning(words, both):
    lines = both(*DOUBTS[words]).attrs["reading"].splitlines()
    assert any(line.startswith("Warning") and words in line for line in lines)


QUESTIONS = {
    "lists several nodes": (read_network, 'name,friends\na,"b, c"\nb,a\nc,a\n'),
    "may all hold receivers": (
        read_network,
        "id,pal1,pal2\n1,2,3\n1,3,4\n2,1,3\n2,4,1\n3,1,2\n4,1,2\n",
    ),
    "more like the values": (read_array, "y,g,year\n1.5,a,1\n2.5,a,2\n3.5,b,1\n4.5,b,2\n"),
}


@pytest.mark.parametrize("words", QUESTIONS)
def test_a_likely_misreading_is_asked_about(words, both):
    with pytest.raises(ValueError, match=words):
        both(*QUESTIONS[words])


def test_a_matrix_may_leave_its_zeros_empty(both):
    text = ",a,b,c,d,e\n" + "".join(
        f"{name},{row}\n"
        for name, row in zip("abcde", matrix(TIES).replace("0", "").split(), strict=True)
    )
    assert "`absent=0`" in both(read_network, text).attrs["reading"]
    assert_ties(both(read_network, text, absent=0), TIES)


def test_adding_a_tie_to_its_mirror_image_is_doubted(both):
    text = "from,to\na,b\nb,a\na,c\nc,a\n"
    options = {"repeats": "count", "structure": "undirected"}
    assert "doubles each tie" in both(read_network, text, **options).attrs["reading"]
    assert "doubles" not in both(read_network, text + "c,b\n", **options).attrs["reading"]


def test_a_code_beside_a_name_and_a_bare_first_column_are_no_dimensions(both):
    text = "country,code,1990,1991\nFrance,FR,1,2\nSpain,ES,4,6\nItaly,IT,7,8\n"
    assert both(read_array, text).dims == ("country", "year")
    assert both(read_array, "1,2,3\n4,5,6\n7,8,9\n3,2,2\n").shape == (4, 3)
