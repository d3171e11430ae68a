"""The 2008 General Social Survey."""

import numpy as np
import pandas as pd

from ._files import DataFile

_GSS = DataFile(
    "itw2000/RespondentAgeStudy",
    "ada527a405a220f6763d2a8e225addf1fea79d1c",
    "GSS2008.dta",
    "c815b0ec86684e656c3af244a7a1a07847214453d71c6499a4d4f183bdc81164",
)
# The column, the largest code of each level, and the levels' names.
_FACTORS: dict[str, tuple[str, list[float], list[str]]] = {
    "degree": ("degree", [0, 2, 3, 4], ["none", "high school", "bachelor", "graduate"]),
    "age": ("age", [34, 47, 60, np.inf], ["18-34", "35-47", "48-60", "61+"]),
    "sex": ("sex", [1, 2], ["male", "female"]),
    "children": ("childs", [0, 1, 2, np.inf], ["0", "1", "2", "3+"]),
}


def gss2008() -> pd.DataFrame:
    """Vocabulary and television in the 2008 General Social Survey, collected by NORC.

    The file is read from the folder in PYMC_MULTIWAY_DATA, or else downloaded once.

    Returns
    -------
    pandas.DataFrame
        The 1,148 respondents with all six variables of Hoff (2011), section 5. `words` counts right
        answers in a test of ten words, and `tv` is hours of television a day. The factors are
        `degree`, `age`, `sex` and `children`; junior college counts as high school.
    """
    columns = ["wordsum", "tvhours", *(column for column, _, _ in _FACTORS.values())]
    survey = pd.read_stata(_GSS.locate(), convert_categoricals=False, columns=columns).dropna()
    factors = {
        name: pd.cut(survey[column], [-1, *limits], labels=labels)
        for name, (column, limits, labels) in _FACTORS.items()
    }
    responses = {"words": survey["wordsum"].astype(float), "tv": survey["tvhours"].astype(float)}
    return pd.DataFrame(responses | factors).reset_index(drop=True)
