"""Carbohydrate intake in the National Health and Nutrition Examination Survey of 2007-2008."""

import pandas as pd
import rdata

from ._files import DataFile

_SOURCE = "vandomed/nhanesdata", "522f2bd636e93cce2bcbf3fad0ffbcb1ef0a593f"
_HASHES = {
    "demo_e": "20801a2deb10b5afb8dc77e66f952711d388278c9aa663fa08e9efb5652e2f36",
    "dr1tot_e": "8a84c8872d3aa3bf5ec50898d45256c8ea642761aa1e9a6c1137ff1e6c85f1e1",
    "dr2tot_e": "072b0642fa1371cb2965137a4a90f1f07772ba57e5b2fb7094eabeb4fd9dc8dd",
}
_NUTRIENTS = {"carbohydrates": "CARB", "sugar": "SUGR", "fiber": "FIBE"}
# The column, the edges between the levels' codes, and the levels' names.
_FACTORS = {
    "education": (
        "DMDEDUC2",
        range(6),
        ["primary", "secondary", "high school", "associate", "bachelor"],
    ),
    "ethnicity": ("RIDRETH1", range(5), ["Mexican", "other Hispanic", "white", "black"]),
    "age": ("RIDAGEYR", range(30, 81, 10), ["31-40", "41-50", "51-60", "61-70", "71-80"]),
}


def _table(name: str) -> pd.DataFrame:
    """One of the survey's files, indexed by respondent."""
    file = DataFile(*_SOURCE, f"data/{name}.rda", _HASHES[name])
    table = rdata.read_rda(file.locate(), default_encoding="utf-8")[name]
    return table.rename(columns=str.upper).set_index("SEQN")


def _intake(day: int) -> pd.DataFrame:
    """The grams of each nutrient on the first or the second day."""
    columns = [f"DR{day}T{code}" for code in _NUTRIENTS.values()]
    return _table(f"dr{day}tot_e")[columns].set_axis(list(_NUTRIENTS), axis=1).astype(float)


def nhanes(*, transformed: bool = True) -> pd.DataFrame:
    """Carbohydrate intake in NHANES 2007-2008, collected by the US CDC's NCHS.

    The files are read from the folder in PYMC_MULTIWAY_DATA, or else downloaded once.

    Parameters
    ----------
    transformed
        Whether the intakes are raised to the power 1/4 and standardised, as in the paper.
        Otherwise they are in grams.

    Returns
    -------
    pandas.DataFrame
        The 2,134 men of Volfovsky and Hoff (2014), section 4. `carbohydrates`, `sugar` and `fiber`
        are means of up to two days' intake. The factors are `education`, `ethnicity` and `age`.
    """
    people = _table("demo_e").query("RIAGENDR == 1")
    first = _intake(day=1)
    second = _intake(day=2)
    intake = pd.concat([first, second]).groupby(level=0).mean().loc[first.dropna().index]
    factors = {
        name: pd.cut(
            people[column].astype(float), edges, labels=labels, ordered=name != "ethnicity"
        )
        for name, (column, edges, labels) in _FACTORS.items()
    }
    survey = intake.assign(**factors).dropna().reset_index(drop=True)
    if transformed:
        roots = survey[list(_NUTRIENTS)] ** 0.25
        survey[list(_NUTRIENTS)] = (roots - roots.mean()) / roots.std()
    return survey
