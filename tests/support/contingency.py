"""A tiny table of categories that several test files share."""

import pandas as pd

import pymc_multiway as pmw

ANSWERS = pd.DataFrame(
    {
        "colour": ["red", "red", "blue", None, "green", "blue"],
        "is_new": [True, True, False, False, None, False],
        "grade": [1, 1, 2, 2, 1, 2],
    },
    index=list("uvwxyz"),
)


def small_classes(**options):
    return pmw.models.sparse_parafac(ANSWERS, **{"classes": 3, "gamma": 1.0} | options)
