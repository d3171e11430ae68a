"""A line for each later round, which shows how far the fit is from its target."""

import logging
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn, TimeRemainingColumn

from ..fit import MIN_ESS
from ._schedule import Judged, Round

_log = logging.getLogger("pymc_multiway")

_REFRESH_SECONDS = 0.2


def describe_round(last: Judged, plan: Round) -> str:
    """Where the fit stands, and what the next round does about it."""
    verdict = last.verdict
    if last.is_start_too_short:
        action = "dropping the start"
    elif verdict.shortfall <= 1 or verdict.separate_modes:
        action = "making sure"
    else:
        action = "going on"
    return (
        f"ESS {verdict.smallest_ess:.0f} of {MIN_ESS}, R-hat {verdict.largest_r_hat:.3f}: "
        f"{action} at thin={plan.thin}"
    )


@contextmanager
def shown(
    description: str, draws: int, options: dict[str, Any]
) -> Iterator[Callable[..., None] | None]:
    """A callback for pm.sample that moves a bar, unless its `options` ask for none."""
    if options.get("quiet"):
        yield None
        return
    if not options.get("progressbar", True):
        _log.info(description)
        yield None
        return
    # A thread that refreshed the bar could hold a lock while the chains are forked.
    progress = Progress(
        TextColumn("{task.description}"),
        BarColumn(),
        TimeRemainingColumn(elapsed_when_finished=True),
        console=Console(stderr=True),
        auto_refresh=False,
        redirect_stdout=False,
        redirect_stderr=False,
    )
    task = progress.add_task(description, total=draws)
    refreshed = time.monotonic()

    def advance(trace: Any, draw: Any) -> None:
        nonlocal refreshed
        progress.advance(task)
        if time.monotonic() - refreshed > _REFRESH_SECONDS:
            progress.refresh()
            refreshed = time.monotonic()

    with progress:
        yield advance
