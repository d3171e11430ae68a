"""A table of frequencies as the subjects that it counts."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ...datasets.readers import Account, are_counts, column_of_counts, counted
from ...machine import require_room
from .categorical import CategoricalTable, prepare_categories
from .labels import listed

# What a fit needs for each subject, and for each of its answers.
_BYTES_FOR_A_SUBJECT = 400
_BYTES_FOR_AN_ANSWER = 40


def prepare_subjects(frame: pd.DataFrame, counts: Any, account: Account) -> CategoricalTable:
    """Code the answers, with a row for each subject. `counts` is as for `sparse_parafac`."""
    if counts is None:
        counts = column_of_counts(frame, account)
    if counts is None or counts is False:
        return prepare_categories(frame)
    if not pd.api.types.is_hashable(counts) or counts not in frame.columns:
        raise ValueError(f"`counts` must name a column, one of {listed(frame.columns, 12)}.")
    if not are_counts(frame[counts]):
        raise ValueError(
            f"The counts in {counts!r} must be whole numbers from 0, with none missing. Survey "
            "weights are no counts."
        )
    repeats = frame[counts].to_numpy(float)
    subjects = int(repeats.sum())
    size = subjects * (_BYTES_FOR_A_SUBJECT + _BYTES_FOR_AN_ANSWER * frame.shape[1])
    cure = (
        f"The model keeps a class for each subject that {counts!r} counts. Fit a random sample of "
        "them, as numpy's Generator.multinomial draws from the table's shares."
    )
    require_room(f"A table of {subjects:,} subjects", size, cure)
    # The rows are combinations, so that many levels among few of them are no sign of an identifier.
    patterns = frame[repeats > 0].drop(columns=[counts]).astype("category")
    table = prepare_categories(patterns)
    account.say(
        f"Each of the {counted(len(frame), 'row')} stands for as many subjects as {counts!r} says."
    )
    codes = np.repeat(table.codes, repeats[repeats > 0].astype(int), axis=0)
    return replace(table, codes=codes, rows=pd.RangeIndex(subjects))
