"""What the library must know about a kind of tie."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np
from pytensor.tensor import TensorVariable

STRUCTURES = frozenset({"directed", "undirected", "bipartite"})
MOVES = frozenset({"scale", "shift_rows", "shift_columns", "stretch"})


class Survey(NamedTuple):
    """What ranked ties depend on beside Z. Each part is None if the family does not use it.

    Attributes
    ----------
    template
        The data, whose values and holes a predicted network keeps.
    limit
        The most nominations of each sender.
    """

    template: TensorVariable | None = None
    limit: TensorVariable | None = None


class Family(ABC):
    """A kind of tie: how the ties Y of a network show its latent normal relations Z.

    Nothing has a default, so an incomplete family cannot be made. If each tie depends on its own
    cell of Z alone, subclass `IntervalFamily`, which derives most of this from less.

    Attributes
    ----------
    name : str
        The family's key in `ame` and in saved fits.
    values : str
        The valid ties in words, for messages, such as "0, 1".
    structures : set of str
        Those of "directed", "undirected" and "bipartite" that it suits.
    moves : set of str
        The group moves that keep Z within what the ties allow: "scale" multiplies Z,
        "shift_rows" and "shift_columns" add to a row or a column as far as the signs allow, and
        "stretch" moves whole levels of ranks. A move that the `constraint` forbids is refused.
    is_latent : bool
        False only if the ties are Z itself.
    has_scale : bool
        Whether the ties show the unit of Z, so that its variance sigma2 can be learned.
    has_origin : bool
        Whether the ties show where the zero of Z is, so that an intercept can be learned.
    has_limit : bool
        Whether a sender may name only so many others.
    ranked_axes : tuple of int
        Where a larger tie has the larger Z: (-1,) within rows, (-2, -1) within a network, or ().
    """

    name: str
    values: str
    structures: frozenset[str] | set[str]
    moves: frozenset[str] | set[str]
    is_latent: bool
    has_scale: bool
    has_origin: bool
    has_limit: bool
    ranked_axes: tuple[int, ...]

    def __repr__(self) -> str:
        return f"<{getattr(self, 'name', 'unnamed')} family>"

    @abstractmethod
    def is_valid(self, ties: np.ndarray) -> np.ndarray:
        """Whether each of these observed values can be a tie."""

    @abstractmethod
    def require_informative(self, ties: np.ndarray) -> None:
        """Raise ValueError, naming the cure, unless a model can be fitted to this `Y`."""

    @abstractmethod
    def observe(self, latent: TensorVariable, survey: Survey) -> TensorVariable:
        """The ties that Z gives, as a PyTensor expression."""

    @abstractmethod
    def allows(
        self, ties: TensorVariable, latent: TensorVariable, survey: Survey
    ) -> TensorVariable:
        """Whether Z agrees with every observed tie of each network. This is the model's density."""

    @abstractmethod
    def constraint(
        self, ties: np.ndarray, limit: np.ndarray | None
    ) -> tuple[np.ndarray, np.ndarray]:
        """The lower and the upper bound of each cell of Z, which the steps keep beside the ranks.

        Equal bounds fix a cell, and a missing tie has infinite ones.
        """

    @abstractmethod
    def feasible_point(self, ties: np.ndarray) -> np.ndarray:
        """A Z that these ties allow, with anything in their missing cells."""

    @abstractmethod
    def simulate(
        self, latent: np.ndarray, ties: np.ndarray, limit: np.ndarray | None
    ) -> np.ndarray:
        """The ties that a new Z gives, in a survey like the one that recorded `ties`."""

    @abstractmethod
    def fill(self, latent: np.ndarray, ties: np.ndarray, limit: np.ndarray | None) -> np.ndarray:
        """The value that each missing tie would have had, for a Z that agrees with the others."""

    @abstractmethod
    def expected(self, mean: np.ndarray, deviation: float) -> np.ndarray | None:
        """The expected tie where Z ~ Normal(mean, deviation), or None if it must be simulated."""

    @abstractmethod
    def log_likelihood(
        self, ties: np.ndarray, mean: np.ndarray, deviation: float
    ) -> np.ndarray | None:
        """The log likelihood of each tie alone, with its Z integrated out, or None if it has none.

        A missing tie gets NaN.
        """


def require_complete_family(family: Family) -> None:
    """Raise unless the family states every attribute, in words that the library knows."""
    title = type(family).__name__
    if lacking := [name for name in Family.__annotations__ if not hasattr(family, name)]:
        raise ValueError(f"The family {title} must set {', '.join(lacking)}. None has a default.")
    for name, known in [("structures", STRUCTURES), ("moves", MOVES)]:
        if not known.issuperset(getattr(family, name)):
            raise ValueError(f"`{name}` of {title} must be a set among {sorted(known)}.")
    if family.ranked_axes not in [(), (-1,), (-2, -1)]:
        raise ValueError(f"`ranked_axes` of {title} must be (), (-1,) or (-2, -1).")
    if family.has_limit and family.ranked_axes != (-1,):
        raise ValueError(f"{title} has a limit, so its `ranked_axes` must be (-1,).")


def require_structure(family: Family, structure: str) -> None:
    """Raise unless the family suits a network of this structure."""
    if structure == "undirected" and family.ranked_axes == (-1,):
        raise ValueError(
            f"The {family.name} family compares ties within a sender's row, which an undirected "
            "network does not have. Use 'ordinal' or 'binary'."
        )
    if structure not in family.structures:
        suited = " or ".join(sorted(family.structures))
        raise ValueError(
            f"The {family.name} family is for {suited} networks, not {structure} ones."
        )
