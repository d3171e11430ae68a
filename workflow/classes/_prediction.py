"""Predictions of categorical answers from the rest of their row."""

from collections.abc import Hashable, Iterable

import numpy as np
import pandas as pd
import pymc as pm
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.special import softmax

from ...custom_steps.views import categories_of
from ...models.inputs import as_frame, find, listed, require_count
from ...models.inputs.dims import ROW
from .._types import Fit, Seed
from ._record import ClassDraws


def _indicators(draws: ClassDraws, codes: np.ndarray) -> sparse.csr_array:
    """A sparse (categories, rows) matrix with a 1 for each answer that a row gave."""
    seen = codes >= 0
    positions = (codes + draws.categories.starts[:-1].astype(np.int32))[seen]
    row_starts = np.append(0, seen.sum(1).cumsum())
    entries = (np.ones(positions.size, np.int8), positions, row_starts)
    return sparse.csr_array(entries, (len(codes), draws.categories.size)).T.tocsr()


def require_alike_rows(draws: ClassDraws) -> None:
    if not draws.record.attrs["rows_are_alike"]:
        raise ValueError(
            "In this model a row's class depends on more than its answers, which this prediction "
            "would ignore. Use pm.sample_posterior_predictive."
        )


def _memberships(draws: ClassDraws, draw: int, indicators: sparse.csr_array) -> np.ndarray:
    require_alike_rows(draws)
    return class_given_answers(draws, draw, indicators)


def class_given_answers(draws: ClassDraws, draw: int, indicators: sparse.csr_array) -> np.ndarray:
    """The (rows, classes) probabilities of membership in one draw, given the rows' answers."""
    classes, variables, values = draws.active_pairs(draw)
    active = categories_of(draws.categories, variables)
    tiny = np.finfo(float).tiny
    # The baseline is common to all classes, so only the active pairs' ratios to it matter.
    gains = np.log(np.maximum(values, tiny)) - np.log(np.maximum(draws.baseline[active], tiny))
    used, position = np.unique(active, return_inverse=True)
    log_ratios = np.zeros((used.size, draws.weights.shape[1]))
    log_ratios[position, np.repeat(classes, draws.categories.levels[variables])] = gains
    log_weights = np.log(np.maximum(draws.weights[draw], tiny))
    return softmax(indicators[used].T @ log_ratios + log_weights, axis=1)


def coded_answers(draws: ClassDraws, frame: pd.DataFrame) -> np.ndarray:
    """The answers of new rows as the fit's level numbers, with -1 for those that they lack."""
    codes = np.full((len(frame), len(draws.variables)), -1, np.int16)
    if len(others := frame.columns[find(frame.columns, draws.variables) < 0]):
        raise ValueError(
            f"`frame` has the columns {listed(others)}, which are not among the fit's variables "
            f"{listed(draws.variables)}. Drop them, or rename them."
        )
    positions = draws.positions("frame", frame.columns)
    for j, (name, column) in zip(positions, frame.items(), strict=True):
        answers = pd.Categorical(column).remove_unused_categories()
        # A level matches by its value or by its text.
        known = {x: k for k, label in enumerate(draws.labels(j)) for x in (str(label), label)}
        found = np.array([known.get(x, known.get(str(x), -1)) for x in answers.categories], int)
        if (found < 0).any():
            raise ValueError(
                f"In `frame`, {name!r} has the level {listed(answers.categories[found < 0])}, but "
                f"the fit knows {listed(draws.labels(j), 12)}."
            )
        # A missing answer has the code -1, which picks the appended -1.
        codes[:, j] = np.append(found, -1)[answers.codes]
    return codes


def predict_variable(
    idata: Fit,
    variable: Hashable,
    frame: pd.DataFrame | ArrayLike | None = None,
    *,
    model: pm.Model | None = None,
) -> pd.DataFrame:
    """The probability of each level of one variable, given each row's other answers.

    Parameters
    ----------
    idata
        A fit of `models.sparse_parafac`.
    variable
        The name of the variable to predict. Its own answers are ignored.
    frame
        New rows, with any of the variables; by default those of the fit.
    model
        The model that was fitted. It is needed only if plain `pm.sample` made the fit.

    Returns
    -------
    pd.DataFrame
        The posterior mean probabilities, row x level.
    """
    draws = ClassDraws(idata, model)
    target = draws.positions("variable", [variable])
    if frame is None:
        codes = draws.record["codes"].values.copy()
        index = draws.record.indexes[ROW]
    else:
        rows = as_frame(frame)
        others = rows.loc[:, find(rows.columns, draws.variables) != target[0]]
        if others.shape[1]:
            codes = coded_answers(draws, others)
        else:
            codes = np.full((len(rows), len(draws.variables)), -1)
        index = rows.index
    codes[:, target] = -1
    indicators = _indicators(draws, codes)
    total = sum(_memberships(draws, k, indicators) @ draws.profiles(k, target) for k in draws)
    return pd.DataFrame(total / len(draws), index, pd.Index(draws.labels(target[0]), name=variable))


def _labelled(draws: ClassDraws, codes: np.ndarray) -> pd.DataFrame:
    """The fit's rows as a frame, with labels in place of the level numbers."""
    columns = {j: pd.Index(draws.labels(j))[own] for j, own in enumerate(codes.T)}
    frame = pd.DataFrame(columns).set_axis(draws.variables.rename(None), axis=1)
    return frame.set_axis(draws.record.indexes[ROW].rename(None))


def _fill(
    draws: ClassDraws, chosen: Iterable[int], rng: np.random.Generator | None
) -> pd.DataFrame:
    """The fit's data with their missing answers filled in, from the `chosen` draws.

    Without `rng`, each gets its most probable level. With it, a class and then the answers are
    drawn at random, and `chosen` must be a single draw.
    """
    codes = draws.record["codes"].values.copy()
    rows = np.flatnonzero((codes < 0).any(1))
    variables = np.flatnonzero((codes < 0).any(0))
    indicators = _indicators(draws, codes[rows])
    total = 0.0
    for k in chosen:
        memberships = _memberships(draws, k, indicators)
        if rng is not None:
            memberships = rng.multinomial(1, memberships)
        total += memberships @ draws.profiles(k, variables)
    sizes = draws.categories.levels[variables]
    by_variable = np.split(np.asarray(total), sizes.cumsum()[:-1], axis=1)
    for j, weights in zip(variables, by_variable, strict=False):
        holes = codes[rows, j] < 0
        probabilities = weights[holes] / weights[holes].sum(1, keepdims=True)
        scores = probabilities if rng is None else rng.multinomial(1, probabilities)
        codes[rows[holes], j] = scores.argmax(1)
    return _labelled(draws, codes)


def most_probable_answers(idata: Fit, model: pm.Model | None) -> pd.DataFrame:
    """The fit's data, with each missing answer replaced by its most probable level."""
    draws = ClassDraws(idata, model)
    return _fill(draws, draws, None)


def multiple_imputations(
    idata: Fit, count: int = 5, *, random_seed: Seed = None, model: pm.Model | None = None
) -> list[pd.DataFrame]:
    """Copies of a `models.sparse_parafac` fit's data, with missing answers drawn at random.

    Each copy comes from another posterior draw, and those are spread evenly over the chains.

    Parameters
    ----------
    idata
        A fit of `models.sparse_parafac`.
    count
        The number of copies.
    random_seed
        A seed or a NumPy generator, for repeatable results.
    model
        The model that was fitted. It is needed only if plain `pm.sample` made the fit.

    Returns
    -------
    list of pd.DataFrame
        The completed copies, with the data's own labels.
    """
    require_count("count", count, 1)
    draws = ClassDraws(idata, model)
    rng = np.random.default_rng(random_seed)
    chosen = [int((k + 0.5) / count * len(draws)) for k in range(count)]
    return [_fill(draws, [draw], rng) for draw in chosen]
