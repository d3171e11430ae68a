"""Predictions of categorical answers from the rest of their row."""

from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
from scipy import sparse
from scipy.special import softmax

from ...custom_steps.views import categories_of
from ...models.inputs import as_frame, find, listed, require_count
from ...models.inputs.dims import ROW
from .._types import Fit, Seed
from ._record import ClassDraws


def _indicators(draws: ClassDraws, codes: np.ndarray) -> sparse.csr_array:
    """(categories, rows)"""
    seen = codes >= 0
    positions = (codes + draws.categories.starts[:-1].astype(np.int32))[seen]
    entries = np.ones(positions.size, np.int8), positions, np.append(0, seen.sum(1).cumsum())
    return sparse.csr_array(entries, (len(codes), draws.categories.size)).T.tocsr()


def _memberships(draws: ClassDraws, draw: int, indicators: sparse.csr_array) -> np.ndarray:
    """(rows, classes) probabilities given the rows' answers."""
    if not draws.record.attrs["rows_are_alike"]:
        raise ValueError(
            "In this model a row's class depends on more than its answers, which this prediction "
            "would ignore. Sample with keep_latent=True, and use pm.sample_posterior_predictive."
        )
    classes, variables, values = draws.active_pairs(draw)
    own = categories_of(draws.categories, variables)
    tiny = np.finfo(float).tiny
    gains = np.log(np.maximum(values, tiny)) - np.log(np.maximum(draws.baseline[own], tiny))
    used, column = np.unique(own, return_inverse=True)
    logs = np.zeros((used.size, draws.weights.shape[1]))
    logs[column, np.repeat(classes, draws.categories.levels[variables])] = gains
    return softmax(
        indicators[used].T @ logs + np.log(np.maximum(draws.weights[draw], tiny)), axis=1
    )


def _codes(draws: ClassDraws, frame: pd.DataFrame) -> np.ndarray:
    """Of new rows. Variables that they lack are missing."""
    codes = np.full((len(frame), len(draws.variables)), -1, np.int16)
    for j, (name, column) in zip(
        draws.positions("frame", frame.columns), frame.items(), strict=True
    ):
        answers = pd.Categorical(column).remove_unused_categories()
        known = {x: k for k, label in enumerate(draws.labels(j)) for x in (str(label), label)}
        found = np.array([known.get(x, known.get(str(x), -1)) for x in answers.categories], int)
        if (found < 0).any():
            raise ValueError(
                f"In `frame`, {name!r} has the level {listed(answers.categories[found < 0])}, but "
                f"the fit knows {listed(draws.labels(j), 12)}."
            )
        codes[:, j] = np.append(found, -1)[answers.codes]
    return codes


def predict_variable(
    idata: Fit, variable: Any, frame: Any = None, *, model: pm.Model | None = None
) -> pd.DataFrame:
    """The probability of each level of one variable, given each row's other answers.

    Parameters
    ----------
    idata
        A `models.sparse_parafac` fit.
    variable
        The one to predict. Its own answers are ignored.
    frame
        New rows, with any of the variables; by default those of the fit.
    """
    draws = ClassDraws(idata, model)
    target = draws.positions("variable", [variable])
    if frame is None:
        codes = draws.record["codes"].values.copy()
        index = draws.record.indexes[ROW]
    else:
        frame = as_frame(frame)
        others = frame.loc[:, find(frame.columns, draws.variables) != target[0]]
        codes = (
            _codes(draws, others)
            if others.shape[1]
            else np.full((len(frame), len(draws.variables)), -1)
        )
        index = frame.index
    codes[:, target] = -1
    indicators = _indicators(draws, codes)
    total = sum(_memberships(draws, k, indicators) @ draws.profiles(k, target) for k in draws)
    return pd.DataFrame(total / len(draws), index, pd.Index(draws.labels(target[0]), name=variable))


def _labelled(draws: ClassDraws, codes: np.ndarray) -> pd.DataFrame:
    columns = {j: pd.Index(draws.labels(j))[own] for j, own in enumerate(codes.T)}
    frame = pd.DataFrame(columns).set_axis(draws.variables.rename(None), axis=1)
    return frame.set_axis(draws.record.indexes[ROW].rename(None))


def _fill(draws: ClassDraws, chosen: Any, rng: np.random.Generator | None) -> pd.DataFrame:
    """With the levels that are most probable over these draws, or with random ones from one."""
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
    for j, own in zip(
        variables, np.split(np.asarray(total), sizes.cumsum()[:-1], axis=1), strict=False
    ):
        holes = codes[rows, j] < 0
        own = own[holes] / own[holes].sum(1, keepdims=True)
        codes[rows[holes], j] = (own if rng is None else rng.multinomial(1, own)).argmax(1)
    return _labelled(draws, codes)


def most_probable_answers(idata: Fit, model: pm.Model | None) -> pd.DataFrame:
    draws = ClassDraws(idata, model)
    return _fill(draws, draws, None)


def multiple_imputations(
    idata: Fit, count: int = 5, *, random_seed: Seed = None, model: pm.Model | None = None
) -> list[pd.DataFrame]:
    """Copies of a `models.sparse_parafac` fit's data, with missing answers drawn at random.

    Each copy comes from another posterior draw, and those are spread evenly over the chains.
    """
    require_count("count", count, 1)
    draws = ClassDraws(idata, model)
    rng = np.random.default_rng(random_seed)
    return [_fill(draws, [int((k + 0.5) / count * len(draws))], rng) for k in range(count)]
