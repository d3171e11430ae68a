"""A table of categories, with the checked settings of its latent classes."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...datasets.readers import Account, counted, without_totals
from .arguments import require_count, require_nonnegative
from .categorical import CategoricalTable, as_frame
from .dims import CLASS, STICK
from .frequencies import prepare_subjects


@dataclass(frozen=True)
class LatentClassTable:
    codes: np.ndarray  # (rows, variables), from 0; -1 where missing
    levels: np.ndarray  # how many each variable has
    baseline: np.ndarray  # the probability of each category
    gamma: float
    coords: dict[str, Any]
    account: Account


def prepare_latent_classes(
    frame: ArrayLike, baseline: str, gamma: float | None, classes: int, counts: Any = None
) -> LatentClassTable:
    """Check the data and the settings of `sparse_parafac`, and code the answers.

    Parameters
    ----------
    frame
        A data frame or array with a row for each subject and a column for each variable.
    baseline
        "uniform" for equal probabilities, or "empirical" for the sample's shares.
    gamma
        The prior's sparsity, from 0; None gives 0.2 times the number of variables.
    classes
        The number of latent classes, from 2.
    counts
        The column of how many subjects each row stands for; False for none; or None to look for it.

    Returns
    -------
    LatentClassTable
        The answers' `codes`, with -1 where missing; each variable's number of `levels`; each
        category's `baseline` probability; `gamma`; and the model's `coords`.
    """
    account = Account.carried_by(frame)
    frame = as_frame(frame)
    if not account.lines:
        frame = without_totals(account, "The table", frame)
    table = prepare_subjects(frame, counts, account)
    account.describe(_description(table))
    account.tell()
    gamma = 0.2 * len(table.variables) if gamma is None else gamma
    require_nonnegative("gamma", gamma)
    require_count("classes", classes, 2)
    coords = table.coords | {CLASS: range(classes), STICK: range(classes - 1)}
    return LatentClassTable(
        table.codes, table.levels, table.baseline(baseline), gamma, coords, account
    )


def _description(table: CategoricalTable) -> str:
    sizes = [f"{name} ({size})" for name, size in zip(table.variables, table.levels, strict=True)]
    more = f" and {len(sizes) - 8:,} more" if len(sizes) > 8 else ""
    holes = int((table.codes < 0).sum())
    missing = f"; {counted(holes, 'answer')} missing" if holes else ""
    subjects = counted(len(table.codes), "subject")
    return f"{subjects}, and these variables (levels): {', '.join(sizes[:8])}{more}{missing}"
