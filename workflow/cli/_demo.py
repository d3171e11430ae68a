"""What `multiway demo` does."""

import logging
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pymc_multiway as pmw

from ._output import PREPARING, one_line_failures, quieten, show, show_report, show_summary

if TYPE_CHECKING:
    import pymc as pm

_TITLE = "Friendships among 70 high-school boys"
_DESCRIPTION = (
    "Who named whom as a friend in 1958, given the nominations of 1957 (data: Coleman 1964). "
    "The model is a probit with additive and rank-{rank} multiplicative effects (Fosdick 2013), "
    "whose prior expects a boy to name those who are like himself. "
    "named_before is 1 if the sender named the receiver in 1957, was_named_before is 1 if the "
    "receiver named the sender, and shared_friends is log(1 + their common friends in 1957). "
    "Of the 70 boys, 31 named five friends and only one named more, so a list of five is taken "
    "to be full. The boys form many small cliques, which take about six factors: with one, the "
    "model fails the check of transitivity. Even with six, it has somewhat too few triangles."
)
_FULL_LIST = 5
# A weaker prior lets the factors shrink, until the model has too few triangles.
_PRIOR_WEIGHT = 100


def run_demo(output: Path, rank: int, sampling: dict[str, Any]) -> None:
    """Fit the bundled network, show its summary, and write its report to `output`."""
    show(f"{_TITLE} (Coleman 1964): 1958 given 1957.", PREPARING)
    quieten(logging.ERROR)

    model = _friendship_model(rank)
    idata = pmw.sample(model, tune=100, compute_convergence_checks=False, **sampling)

    show_summary(pmw.verdict(idata))
    description = _DESCRIPTION.format(rank=rank)
    seed = sampling["random_seed"]
    with one_line_failures():
        pmw.report(
            idata, output, model=model, title=_TITLE, description=description, random_seed=seed
        )
    show_report(output)


def _friendship_model(rank: int) -> "pm.Model":
    # --help should not wait for NumPy.
    import numpy as np

    waves = pmw.datasets.highschool()["friendship"]
    earlier = waves.sel(year=1957).fillna(0).values
    later = waves.sel(year=1958)
    were_friends = np.maximum(earlier, earlier.T)
    dyad = {
        "named_before": earlier,
        "was_named_before": earlier.T,
        "shared_friends": np.log1p(were_friends @ were_friends),
    }
    limit = np.maximum(later.sum("receiver").values.astype(int), _FULL_LIST)
    # Factors make cliques only if a boy's u as a sender is close to his v as a receiver.
    alike = np.kron([[1, 0.99], [0.99, 1]], np.eye(rank))
    priors = {}
    if rank:
        # This prior has the mean `alike`, and counts as `_PRIOR_WEIGHT` boys.
        df = _PRIOR_WEIGHT + len(alike) + 1
        priors["Sigma_uv"] = pmw.distributions.InverseWishart.dist(df, _PRIOR_WEIGHT * alike)
    return pmw.models.ame(later, "censored_binary", rank, dyad=dyad, limit=limit, priors=priors)
