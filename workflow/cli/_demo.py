"""What `multiway demo` does."""

import logging
from pathlib import Path
from typing import Any

import pymc_multiway as pmw

from ._output import PREPARING, one_line_failures, quieten, show, show_report, show_summary

_TITLE = "Friendships among 70 high-school boys"
_DESCRIPTION = (
    "Who named whom as a friend in 1958, given the nominations of 1957 (data: Coleman 1964). "
    "The model is a probit with additive and rank-{rank} multiplicative effects (Fosdick 2013). "
    "named_before is 1 if the sender named the receiver in 1957, and was_named_before is 1 if the "
    "receiver named the sender."
)


def run_demo(output: Path, rank: int, sampling: dict[str, Any]) -> None:
    """Fit the bundled network, show its summary, and write its report to `output`."""
    show(f"{_TITLE} (Coleman 1964): 1958 given 1957.", PREPARING)
    quieten(logging.ERROR)

    waves = pmw.datasets.highschool()["friendship"]
    earlier = waves.sel(year=1957).values
    later = waves.sel(year=1958)
    dyad = {"named_before": earlier, "was_named_before": earlier.T}
    model = pmw.models.ame(later, family="binary", rank=rank, dyad=dyad)
    idata = pmw.sample(model, tune=200, compute_convergence_checks=False, **sampling)

    show_summary(pmw.verdict(idata))
    description = _DESCRIPTION.format(rank=rank)
    seed = sampling["random_seed"]
    with one_line_failures():
        pmw.report(
            idata, output, model=model, title=_TITLE, description=description, random_seed=seed
        )
    show_report(output)
