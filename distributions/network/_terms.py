"""The node terms in the mean of a network (Fosdick 2013, equation 4.6)."""

from collections.abc import Sequence

import pytensor.tensor as pt
from pytensor.tensor import TensorLike, TensorVariable

from ..low_rank import as_factor, cp_rms


def sender_receiver(
    ab: TensorLike, roles: Sequence[str] = ("sender", "receiver")
) -> TensorVariable:
    """The additive effects ``a[i] + b[j]`` in the mean of a network.

    Parameters
    ----------
    ab
        The effects, with a row for each node and a column for each role.
    roles
        What each column is, "sender" or "receiver". Give one for a model with one kind of effect.

    Returns
    -------
    TensorVariable
        The n x n matrix. With one role it is a column or a row, which broadcasts to that.
    """
    if not roles or not set(roles) <= {"sender", "receiver"}:
        raise ValueError(f"`roles` must name 'sender', 'receiver' or both, not {roles!r}.")
    ab = pt.as_tensor(ab)
    terms = [
        ab[:, column, None] if role == "sender" else ab[None, :, column]
        for column, role in enumerate(roles)
    ]
    return sum(terms[1:], terms[0])


def _halves(UV: TensorLike) -> tuple[TensorVariable, TensorVariable]:
    UV = as_factor(UV)
    rank = UV.shape[1] // 2
    return UV[:, :rank], UV[:, rank:]


def multiplicative(UV: TensorLike) -> TensorVariable:
    """The multiplicative effects ``U V'`` in the mean of a directed network.

    Parameters
    ----------
    UV
        The n x 2k matrix that holds the senders' U and the receivers' V side by side.

    Returns
    -------
    TensorVariable
        The n x n matrix.
    """
    U, V = _halves(UV)
    return U @ V.T


def multiplicative_rms(UV: TensorLike) -> TensorVariable:
    """The root mean square of ``U V'``, which is identified although U and V are not.

    Parameters
    ----------
    UV
        The n x 2k matrix that holds U and V side by side.

    Returns
    -------
    TensorVariable
        A scalar.
    """
    return cp_rms(*_halves(UV))


def eigenmodel(U: TensorLike, Lambda: TensorLike) -> TensorVariable:
    """The multiplicative effects ``U diag(Lambda) U'`` in the mean of an undirected network.

    Parameters
    ----------
    U
        The n x k positions of the nodes.
    Lambda
        The k weights of the dimensions. Where one is positive, similar nodes have stronger ties.

    Returns
    -------
    TensorVariable
        The symmetric n x n matrix.
    """
    U = as_factor(U)
    return (U * as_factor(Lambda)) @ U.T
