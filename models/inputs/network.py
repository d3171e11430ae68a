"""A network and its covariates, checked and ready for a model."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...datasets.readers import (
    LABEL_SOURCE,
    Account,
    describe_network,
    doubt_direction,
    in_order,
    noted,
)
from ...distributions.families import Family, find_family, require_structure
from . import dims, families
from .arguments import require_count
from .covariates import as_frame, dyad_covariates, node_covariates
from .design import NetworkDesign
from .labels import find, is_default, storable
from .ties import Ties, declares_structure, read_ties

_log = logging.getLogger("pymc_multiway")


@dataclass(frozen=True)
class PreparedNetwork:
    """A network with its checked settings and the scales of its priors.

    Attributes
    ----------
    ties
        The `values` with their labels and `structure`.
    family
        The name of the ties' family.
    limit
        The most nominations of each sender, or None.
    rank
        The length of a node's factors.
    roles
        Which of "sender" and "receiver" have additive effects.
    reciprocity
        Whether the errors of a pair are correlated.
    design
        The covariates, which multiply beta with ``@``.
    center
        The prior mean of beta.
    unit
        The size of a tie, which scales the prior of beta.
    error_unit
        The size of what the covariates leave, which scales the priors of the variances.
    account
        How the data were understood. ``account.attached_to(model)`` shows it and hands it on.
    """

    ties: Ties
    family: str
    limit: np.ndarray | None
    rank: int
    roles: list[str]
    reciprocity: bool
    design: NetworkDesign
    center: np.ndarray
    unit: float
    error_unit: float
    account: Account = field(default_factory=Account)

    @property
    def dims(self) -> tuple[str, ...]:
        return dims.DYAD if self.ties.layers is None else (dims.LAYER, *dims.DYAD)

    @property
    def coords(self) -> dict[str, Any]:
        ties = self.ties
        ranks = range(1, self.rank + 1)
        sides = [storable(nodes.index) for nodes in (ties.senders, ties.receivers)]
        coords: dict[str, Any] = dict(zip(dims.DYAD, sides, strict=True))
        coords[dims.COEF] = self.design.names
        if ties.layers is not None:
            coords[dims.LAYER] = storable(ties.layers)
        if ties.structure != "bipartite":
            coords[dims.NODE] = sides[0]
        if ties.structure == "directed":
            coords |= dict.fromkeys(dims.ROLES, tuple(self.roles))
            coords |= dict.fromkeys(
                dims.FACTORS, tuple(f"{side}{k}" for side in "uv" for k in ranks)
            )
        else:
            coords |= dict.fromkeys(dims.FACTORS, ranks)
        return {dim: labels for dim, labels in coords.items() if len(labels)}


def prepare_network(
    Y: Any,
    family: str | Family,
    rank: int,
    dyad: Any,
    sender: Any,
    receiver: Any,
    intercept: bool,
    effects: Sequence[bool],
    reciprocity: bool,
    structure: str | None,
    limit: Any,
) -> PreparedNetwork:
    """Check and align the arguments of `ame`.

    Parameters
    ----------
    Y, family, rank, dyad, sender, receiver, intercept, reciprocity, structure, limit
        As for `ame`.
    effects
        Whether there are sender effects, and whether there are receiver effects.

    Returns
    -------
    PreparedNetwork
        Without the terms that the family cannot identify.
    """
    family = find_family(family)
    account = Account.carried_by(Y, dyad, sender, receiver)
    ties = read_ties(Y, structure, families.takes_weights(family), account)
    account.describe(describe_network(ties.values, ties.structure))
    if structure is None and reciprocity and not declares_structure(Y):
        doubt_direction(account, ties.values, "`Y`", is_file=False)
    if noted(Y, LABEL_SOURCE) == "sorted":
        _doubt_positions(account, ties, {"sender": sender, "receiver": receiver})
    account.tell()
    _check_rank(rank, ties)
    require_structure(family, ties.structure)
    family.require_informative(ties.values)
    roles = [role for role, wanted in zip(dims.DYAD, effects, strict=True) if wanted]
    hides_senders = family.ranked_axes == (-1,) and not family.has_origin
    if hides_senders and "sender" in roles:
        _log.warning(
            "The %s family cannot identify sender effects, which the model leaves out.", family.name
        )
        roles.remove("sender")

    pairs = dyad_covariates(dyad, ties, account)
    constant = [("intercept", np.ones((1, 1)))] if intercept else []
    account.tell()
    named = [*constant, *_node_terms(ties, sender, receiver), *pairs.items()]
    named = families.identified(family, named)
    design = NetworkDesign([name for name, _ in named], [x for _, x in named])
    residuals = design.least_squares_residuals(ties.values)
    design.warn_of_small_units()

    center = np.zeros(len(named))
    unit = 1.0
    error_unit = 1.0
    if family.has_scale:
        values = ties.values[~np.isnan(ties.values)]
        level = values.mean() if intercept else 0.0
        center[: int(intercept)] = level
        # Censoring hides all the more of the latent spread, the fewer ties are exact.
        visible = families.visible_share(family, ties.values) ** 0.5
        unit = _rms(values - level) / visible
        error_unit = _rms(residuals) / visible
        if error_unit <= 1e-13 * np.abs(values).max():
            raise ValueError(
                "`Y` is constant, or its covariates fit it exactly, so there is no error to model."
            )
    if reciprocity and ties.structure == "directed":
        families.check_directed(ties.values, family)
    limit = families.nomination_limit(ties, family, limit)
    return PreparedNetwork(
        ties,
        family.name,
        limit,
        rank,
        roles,
        reciprocity,
        design,
        center,
        unit,
        error_unit,
        account,
    )


def _doubt_positions(account: Account, ties: Ties, tables: dict[str, Any]) -> None:
    """Warn of node tables with no labels, beside nodes that a reader had to put in some order."""
    for (role, table), nodes in zip(tables.items(), (ties.senders, ties.receivers), strict=True):
        if table is None:
            continue
        frame, is_labelled = as_frame(f"`{role}`", table, nodes)
        if not is_labelled or (
            is_default(frame.index) and find(nodes.index, frame.index).min() < 0
        ):
            account.doubt(
                f"The {role}s' covariates have no labels, so their rows are taken to be the sorted "
                f"nodes {in_order(nodes.index)}. If not, index them by node, or give the reader "
                "their order as `nodes`."
            )


def _node_terms(ties: Ties, sender: Any, receiver: Any) -> list[tuple[str, np.ndarray]]:
    if ties.structure == "undirected":
        if receiver is not None and sender is not None and receiver is not sender:
            raise ValueError(
                "An undirected network has one table of node covariates. Give it as `sender`."
            )
        found = node_covariates("sender", receiver if sender is None else sender, ties.senders)
        return [(name.removesuffix("sender") + "node", x[:, None] + x) for name, x in found.items()]
    return [
        *(
            (name, x[:, None])
            for name, x in node_covariates("sender", sender, ties.senders).items()
        ),
        *(
            (name, x[None, :])
            for name, x in node_covariates("receiver", receiver, ties.receivers).items()
        ),
    ]


def _rms(values: np.ndarray) -> float:
    return float(np.sqrt(np.mean(values**2)))


def _check_rank(rank: int, ties: Ties) -> None:
    require_count("rank", rank, 0)
    n, m = ties.values.shape[-2:]
    if rank > (most := n * m // (n + m)):
        raise ValueError(
            f"`rank` {rank} is too high for {min(n, m)} nodes: U and V would have more entries "
            f"than the network has cells. Use at most {most}."
        )
