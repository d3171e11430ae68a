"""The models as the command line knows them. Nothing here imports PyMC."""

from typing import NamedTuple


class Entry(NamedTuple):
    about: str
    options: str  # those of `multiway fit` that it takes, beside the common ones
    thin: int = 1


_NETWORK = "family rank limit layout value layer nodes sender receiver dyad"
_ARRAY = "dim value"

ZOO = {
    "ame": Entry(
        "a network: directed, undirected, bipartite or repeated", f"{_NETWORK} structure", 4
    ),
    "ame_attributes": Entry(
        "a directed network with its nodes' attributes", f"{_NETWORK} attribute", 4
    ),
    "array_normal": Entry(
        "an array of mean zero with a separable covariance", f"{_ARRAY} replicates center", 2
    ),
    "separable_factor": Entry(
        "an array with a regression mean, large modes and holes", f"{_ARRAY} ranks mean"
    ),
    "multilinear": Entry("an array of low rank, with holes", f"{_ARRAY} rank", 2),
    "multiway_means": Entry(
        "means of a cross-classified table, shrunk to low rank", "response factor rank", 4
    ),
    "longitudinal_probit": Entry(
        "symmetric ordinal relations over time", "rank value layer dyad", 2
    ),
    "array_anova": Entry(
        "ANOVA and MANOVA with many cells", "response factor formula order ar1 prior", 4
    ),
    "sparse_parafac": Entry("many categorical variables", "column baseline gamma classes", 10),
}


def zoo_name(text: str) -> str:
    if (name := text.lower().replace("-", "_")) not in ZOO:
        raise ValueError(f"There is no model {text!r}. They are {', '.join(ZOO)}.")
    return name
