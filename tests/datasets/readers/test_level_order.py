"""The order in which the levels of a file's column are read."""

import pytest

from pymc_multiway.datasets import read_array, read_table

MONTHS = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"]


@pytest.mark.parametrize(
    "levels",
    [
        MONTHS,
        ["November", "December", "January"],
        ["Mon", "Tue", "Wed", "Thu", "Fri"],
        ["<1", "1-4", "5-9", "10-14", "85+"],
        ["under 18", "18 to 64", "65 and over"],
        ["visit1", "visit2", "visit10"],
        ["low", "medium", "high"],
        ["Q4 2019", "Q1 2020", "Q2 2020"],
        ["Dec 2019", "Jan 2020", "Feb 2020"],
        ["30/11/2019", "01/02/2020", "15/10/2020"],
        ["-10", "-2", "0.5", "3"],
    ],
    ids=lambda levels: levels[0],
)
def test_levels_get_their_natural_order(levels, both):
    rows = [f"{site},{x},{levels.index(x)}\n" for site in "ab" for x in sorted(levels)]
    array = both(read_array, "site,when,y\n" + "".join(rows))
    assert array[0].values.tolist() == list(range(len(levels)))
    assert "run in their natural order" in array.attrs["reading"]


def test_an_order_can_be_given(both):
    text = "site,season,y\na,dry,2\na,wet,1\nb,dry,4\nb,wet,3\n"
    assert "'season' run alphabetically" in both(read_array, text).attrs["reading"]
    levels = {"season": ["wet", "dry"]}
    assert both(read_array, text, levels=levels).values.tolist() == [[1, 2], [3, 4]]
    assert both(read_table, text, levels=levels)["season"].cat.codes.tolist() == [1, 0, 1, 0]
    with pytest.raises(ValueError, match="lacks 'dry'"):
        both(read_array, text, levels={"season": ["wet"]})


@pytest.mark.parametrize(
    "order",
    [
        "baseline,6 weeks,3 months,1 year",
        "day -7,day -1,day 0,day 7",
        "first,second,third,fourth",
        "9am,11am,1pm",
        "98,99,00,01",
    ],
)
def test_times_run_in_their_order(order, both):
    levels = order.split(",")
    rows = [f"{group},{level},0.5\n" for group in "ab" for level in sorted(levels)]
    assert list(both(read_array, "g,t,y\n" + "".join(rows))["t"].values) == levels
