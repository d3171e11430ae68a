"""The simulated network of Fosdick (2013), equation 4.15."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

_COEFFICIENTS = ["intercept", "x_sender", "x_receiver", "x1", "x2"]


def simulate_ame(
    nodes: int = 50,
    *,
    family: str = "binary",
    rank: int = 2,
    beta: Sequence[float] = (2, 1, 1, 1, 1),
    rho: float = 0.7,
    random_seed: int | np.random.Generator | None = None,
) -> xr.Dataset:
    """Simulate a directed network from the design of Fosdick (2013), section 4.5.

    Covariates and multiplicative effects are standard normal. The additive effects have variance 1
    and covariance 0.5.

    Parameters
    ----------
    nodes
        The number of nodes.
    family
        "binary" gives a tie where the latent z is positive, and "normal" gives z itself.
    rank
        The number of multiplicative effects that a node has as a sender, and as a receiver.
    beta
        The intercept, and the coefficients of `x_sender`, `x_receiver`, `x1` and `x2`.
    rho
        The correlation of the two errors of a pair.
    random_seed
        A seed or a generator, to make the draw repeatable.

    Returns
    -------
    xarray.Dataset
        The network `Y`, the node covariates `x_sender` and `x_receiver`, the dyadic ones `x1` and
        `x2`, and the true `beta`, `rho`, `Sigma_ab`, `ab`, `UV` and `mu` (the mean of z).

    Examples
    --------
    >>> import pymc_multiway as pmw
    >>> pmw.datasets.simulate_ame(20, random_seed=1).Y.shape
    (20, 20)
    """
    if family not in ("binary", "normal"):
        raise ValueError(f"`family` must be 'binary' or 'normal', not {family!r}.")
    if nodes < 2 or rank < 0 or not -1 < rho < 1 or len(beta) != len(_COEFFICIENTS):
        raise ValueError(
            "Give `nodes` >= 2, `rank` >= 0, -1 < `rho` < 1 and five values of `beta`."
        )
    rng = np.random.default_rng(random_seed)
    x_sender, x_receiver = rng.standard_normal((2, nodes))
    x1, x2 = rng.standard_normal((2, nodes, nodes))
    Sigma_ab = np.array([[1, 0.5], [0.5, 1]])
    ab = rng.standard_normal((nodes, 2)) @ np.linalg.cholesky(Sigma_ab).T
    UV = rng.standard_normal((nodes, 2 * rank))

    mu = beta[0] + beta[3] * x1 + beta[4] * x2 + UV[:, :rank] @ UV[:, rank:].T
    mu += (beta[1] * x_sender + ab[:, 0])[:, None] + (beta[2] * x_receiver + ab[:, 1])
    noise = rng.standard_normal((nodes, nodes))
    z = mu + (np.sqrt(1 + rho) * (noise + noise.T) + np.sqrt(1 - rho) * (noise - noise.T)) / 2
    ties = (z > 0).astype(float) if family == "binary" else z
    np.fill_diagonal(ties, np.nan)

    dyad = ("sender", "receiver")
    roles = ["sender", "receiver"]
    return xr.Dataset(
        {
            "Y": (dyad, ties),
            "x_sender": ("node", x_sender),
            "x_receiver": ("node", x_receiver),
            "x1": (dyad, x1),
            "x2": (dyad, x2),
            "beta": ("coef", np.array(beta, dtype=float)),
            "rho": rho,
            "Sigma_ab": (("role", "role_"), Sigma_ab),
            "ab": (("node", "role"), ab),
            "UV": (("node", "factor"), UV),
            "mu": (dyad, mu),
        },
        coords={
            **dict.fromkeys((*dyad, "node"), np.arange(nodes)),
            **dict.fromkeys(("role", "role_"), roles),
            "coef": _COEFFICIENTS,
            "factor": [f"{side}{k + 1}" for side in "uv" for k in range(rank)],
        },
    )
