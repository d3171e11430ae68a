"""The MLE and the equivariant estimators of the array normal (Gerard and Hoff 2015)."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.stats import ortho_group

from ....custom_steps.kernels import tucker
from ....models.inputs import (
    CURE,
    Mode,
    ReplicatedArray,
    is_labelled,
    prepare_replicated,
    require_count,
)
from ..._types import Seed
from ._block_ascent import BlockAscent, DivergenceError, unique_maximum
from ._haar_posterior import precision_draws
from ._separable_covariance import (
    SeparableCovariance,
    as_matrix,
    loss_weights,
    unit_determinant,
    with_labels,
)

_ModeKinds = Mapping[Any, str] | Sequence[str] | None
# sigma2, and a matrix for each mode that has a covariance.
_Estimate = tuple[float, dict[int, np.ndarray]]


def array_mle(
    X: ArrayLike,
    *,
    replicates: str | int | None = None,
    center: bool = False,
    modes: _ModeKinds = None,
) -> SeparableCovariance:
    """The maximum likelihood estimate of `models.array_normal`, by the flip-flop algorithm.

    With `center`, this maximises the likelihood of the n - 1 contrasts. Raises ValueError unless
    the maximum exists and is unique.

    Parameters
    ----------
    X
        An array, data frame or DataArray with no missing cell.
    replicates
        The name or position of a dimension that holds independent replicates.
    center
        Whether the mean array is unknown. It is then removed by n - 1 contrasts of the replicates.
    modes
        "unstructured" (the default), "diagonal" or "identity", as a dict by dimension or a list.

    Returns
    -------
    SeparableCovariance
        The scale `sigma2`, and a matrix of determinant one for each mode but the replicates.
    """
    array = prepare_replicated(X, replicates, center, modes)
    fit = _unique_mle(array)
    matrices = {
        k: as_matrix(fit.covariances[k], array.modes[k].size) for k in _structured(array.modes)
    }
    return _result(X, array, (fit.sigma2, matrices))


def umree(
    X: ArrayLike,
    draws: int = 2000,
    *,
    loss: str = "multiway",
    weights: Sequence[float] | None = None,
    replicates: str | int | None = None,
    center: bool = False,
    modes: _ModeKinds = None,
    tune: int = 250,
    random_seed: Seed = None,
) -> SeparableCovariance:
    """The uniformly minimum risk equivariant estimator (Gerard and Hoff 2015, section 4.1).

    It dominates the MLE. It is the Bayes estimate under the right-Haar prior, and depends on the
    order of the levels.

    Parameters
    ----------
    X
        An array, data frame or DataArray with no missing cell.
    draws
        The number of Gibbs sweeps to keep.
    loss
        "multiway" for `multiway_stein_loss`, or "stein" for `stein_loss`.
    weights
        The weights of the multiway loss, one for each covariance. They change only sigma2.
    replicates
        The name or position of a dimension that holds independent replicates.
    center
        Whether the mean array is unknown. It is then removed by n - 1 contrasts of the replicates.
    modes
        "unstructured" (the default), "diagonal" or "identity", as a dict by dimension or a list.
    tune
        The number of sweeps to discard first.
    random_seed
        A seed or a NumPy generator, for repeatable results.

    Returns
    -------
    SeparableCovariance
        The scale `sigma2`, and a matrix of determinant one for each mode but the replicates.

    Examples
    --------
    >>> import pymc_multiway as pmw
    >>> import numpy as np
    >>> X = np.random.default_rng(1).standard_normal((4, 5, 6))
    >>> estimate = pmw.umree(X, random_seed=1)
    >>> first_mode = estimate.covariances[0]
    """
    if loss not in ("multiway", "stein") or (loss == "stein" and weights is not None):
        raise ValueError(f"`loss` must be 'multiway', or 'stein' with no `weights`, not {loss!r}.")
    array = prepare_replicated(X, replicates, center, modes)
    sampler = _Sampler(array, draws, tune, weights, random_seed)
    return _result(X, array, sampler.estimate(array.values.values, _unique_mle(array), loss))


def takemura(
    X: ArrayLike,
    draws: int = 1000,
    *,
    rotations: int = 3,
    replicates: str | int | None = None,
    center: bool = False,
    modes: _ModeKinds = None,
    tune: int = 250,
    random_seed: Seed = None,
) -> SeparableCovariance:
    """The multiway Takemura estimator (Gerard and Hoff 2015, 4.2), which dominates the UMREE.

    It averages the UMREE over random rotations of the unstructured modes.

    Parameters
    ----------
    X
        An array, data frame or DataArray with no missing cell.
    draws
        The number of Gibbs sweeps to keep for each rotation.
    rotations
        The number of rotations.
    replicates
        The name or position of a dimension that holds independent replicates.
    center
        Whether the mean array is unknown. It is then removed by n - 1 contrasts of the replicates.
    modes
        "unstructured" (the default), "diagonal" or "identity", as a dict by dimension or a list.
    tune
        The number of sweeps to discard first, for each rotation.
    random_seed
        A seed or a NumPy generator, for repeatable results.

    Returns
    -------
    SeparableCovariance
        The scale `sigma2`, and a matrix of determinant one for each mode but the replicates.
    """
    require_count("rotations", rotations, 1)
    array = prepare_replicated(X, replicates, center, modes)
    sampler = _Sampler(array, draws, tune, None, random_seed)
    fit = _unique_mle(array)
    for mode, root in zip(array.modes, fit.whiteners, strict=True):
        if mode.kind == "unstructured" and root is not None and np.linalg.cond(root) > 1e6:
            raise ValueError(
                f"The variances along {mode.dim!r} differ too much to be rotated without losing "
                "the smaller ones. Put its levels in similar units, or use pmw.umree."
            )
    sigma2 = 0.0
    totals = dict.fromkeys(_structured(array.modes), np.zeros(()))
    for _ in range(rotations):
        turns = [
            ortho_group.rvs(mode.size, random_state=sampler.rng)
            if mode.kind == "unstructured"
            else None
            for mode in array.modes
        ]
        values = tucker(turns, array.values.values)
        rotated_sigma2, matrices = sampler.estimate(values, fit, "multiway", turns)
        sigma2 += rotated_sigma2 / rotations
        for k, matrix in matrices.items():
            turn = as_matrix(turns[k], len(matrix))
            totals[k] = totals[k] + turn.T @ matrix @ turn / np.trace(matrix)
    averages = {k: unit_determinant(total)[0] for k, total in totals.items()}
    return _result(X, array, (sigma2, averages))


def _structured(modes: Sequence[Mode]) -> list[int]:
    """The axes of the modes that have a covariance to estimate."""
    return [axis for axis, mode in enumerate(modes) if mode.kind != "identity"]


def _result(X: ArrayLike, array: ReplicatedArray, estimate: _Estimate) -> SeparableCovariance:
    """The estimate as the user gets it: without the replicates, and labelled if `X` is."""
    sigma2, matrices = estimate
    covariances = []
    for axis, mode in enumerate(array.modes):
        if mode.dim != array.replicates:
            matrix = as_matrix(matrices.get(axis), mode.size)
            matrix = (matrix + matrix.T) / 2
            covariances.append(
                with_labels(matrix, mode, array.values) if is_labelled(X) else matrix
            )
    return SeparableCovariance(float(sigma2), tuple(covariances))


def _unique_mle(array: ReplicatedArray) -> BlockAscent:
    """The MLE, or a ValueError unless it exists and is unique.

    Without a unique MLE, the posterior means that the other estimators need may be infinite.
    """
    try:
        return unique_maximum(array.values.values, array.modes)
    except DivergenceError as error:
        raise ValueError(f"{error.verdict}: {error}. {CURE}") from None


class _Sampler:
    """Bayes estimates under the right-Haar prior, for arrays of one structure."""

    def __init__(
        self,
        array: ReplicatedArray,
        draws: int,
        tune: int,
        weights: Sequence[float] | None,
        seed: Seed,
    ) -> None:
        require_count("draws", draws, 1)
        require_count("tune", tune, 0)
        self._modes = array.modes
        self._draws = draws
        self._tune = tune
        scored = [k for k, mode in enumerate(array.modes) if mode.dim != array.replicates]
        self._weights = dict(zip(scored, loss_weights(weights, len(scored), 1), strict=True))
        self.rng = np.random.default_rng(seed)

    def estimate(
        self,
        values: np.ndarray,
        fit: BlockAscent,
        loss: str,
        turns: Sequence[np.ndarray | None] | None = None,
    ) -> _Estimate:
        """The Bayes estimate from `values`, which are the data of `fit` rotated by any `turns`.

        The data are whitened by their MLE before sampling, which starts the chain well and makes
        the result exactly equivariant.
        """
        roots = {}
        for k in _structured(self._modes):
            root = np.linalg.cholesky(as_matrix(fit.covariances[k], 0))
            if turns is not None and turns[k] is not None:
                # This gives the Cholesky factor of the rotated MLE without forming that matrix.
                upper = np.linalg.qr((turns[k] @ root).T, mode="r")
                root = upper.T * np.sign(upper.diagonal())
            roots[k] = root
        inverses = [np.linalg.inv(roots[k]) if k in roots else None for k in range(values.ndim)]
        whitened = tucker(inverses, values) / np.sqrt(fit.sigma2)
        precision, matrices = precision_draws(
            whitened, self._modes, self._draws, self._tune, self.rng
        )
        sigma2, estimates = _multiway_bayes(precision, matrices, self._weights)
        if loss == "stein" and matrices:
            sigma2, estimates = _stein_bayes(precision, matrices, estimates)
        return sigma2 * fit.sigma2, {k: roots[k] @ x @ roots[k].T for k, x in estimates.items()}


def _multiway_bayes(
    precision: np.ndarray, inverses: dict[int, np.ndarray], weights: dict[int, float]
) -> _Estimate:
    """The Bayes estimate under the multiway loss (Propositions 1 and 2).

    `precision` holds draws of 1 / sigma2, and `inverses` those of each Sigma_k^-1.
    """
    estimates = {}
    scales = dict.fromkeys(weights, precision.mean())
    for k, draws in inverses.items():
        mean, scales[k] = unit_determinant(np.tensordot(precision, draws, 1) / len(precision))
        estimates[k] = np.linalg.inv(mean)
    if not scales:
        return 1 / precision.mean(), {}
    return 1 / np.average(list(scales.values()), weights=list(weights.values())), estimates


def _stein_bayes(
    precision: np.ndarray, inverses: dict[int, np.ndarray], start: dict[int, np.ndarray]
) -> _Estimate:
    """The Bayes estimate under Stein's loss, by block descent on the mean loss over the draws.

    The update of one mode needs only the traces of the others.
    """
    estimates = dict(start)
    traces = {k: np.tensordot(inverses[k], x) / len(x) for k, x in estimates.items()}
    for _ in range(1000):
        before = dict(estimates)
        for k, draws in inverses.items():
            other_traces = [trace for other, trace in traces.items() if other != k]
            weights = np.prod([precision, *other_traces], axis=0)
            mean, scale = unit_determinant(np.tensordot(weights, draws, 1) / len(weights))
            estimates[k] = np.linalg.inv(mean)
            traces[k] = np.tensordot(draws, estimates[k]) / len(mean)
        if all(np.abs(estimates[k] - before[k]).max() < 1e-10 for k in estimates):
            return 1 / scale, estimates
    raise ValueError(f"The estimate under Stein's loss does not converge. {CURE}")
