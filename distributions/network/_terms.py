"""The node terms in the mean of a network (Fosdick 2013, equation 4.6)."""

from collections.abc import Sequence
from typing import Any

import pytensor.tensor as pt
from pytensor.tensor import TensorVariable

from ..low_rank import cp_rms


def sender_receiver(ab: Any, roles: Sequence[str] = ("sender", "receiver")) -> TensorVariable:
    """The matrix ``a[i] + b[j]`` from effects with a row for each node.

    `roles` names the columns of `ab`; give one role for a model with one kind of effect.
    """
    if not roles or not set(roles) <= {"sender", "receiver"}:
        raise ValueError(f"`roles` must name 'sender', 'receiver' or both, not {roles!r}.")
    ab = pt.as_tensor(ab)
    terms = [
        ab[:, column, None] if role == "sender" else ab[None, :, column]
        for column, role in enumerate(roles)
    ]
    return sum(terms[1:], terms[0])


def _halves(UV: Any) -> tuple[TensorVariable, TensorVariable]:
    UV = pt.as_tensor(UV)
    rank = UV.shape[1] // 2
    return UV[:, :rank], UV[:, rank:]


def multiplicative(UV: Any) -> TensorVariable:
    """The matrix ``U V'`` from the n x 2k matrix that holds U and V side by side."""
    U, V = _halves(UV)
    return U @ V.T


def multiplicative_rms(UV: Any) -> TensorVariable:
    """The root mean square of ``U V'``, which is identified although U and V are not."""
    return cp_rms(*_halves(UV))


def eigenmodel(U: Any, Lambda: Any) -> TensorVariable:
    """The symmetric matrix ``U diag(Lambda) U'``."""
    U = pt.as_tensor(U)
    return (U * Lambda) @ U.T
