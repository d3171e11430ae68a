"""Whether a call samples a fixed length or until it converges, from the arguments that it gives."""

import math
from numbers import Real
from typing import Any

from ..fit import MIN_ESS

AUTO = "auto"


class LeftOut(int):
    """A default that can be told from the same number given by a caller."""


DEFAULT_DRAWS = LeftOut(1000)
DEFAULT_THIN = LeftOut(1)
DEFAULT_SECONDS = LeftOut(300)


def is_until_converged(draws: Any, thin: Any, max_seconds: Any, options: dict[str, Any]) -> bool:
    """Whether the thinning is automatic. Arguments that contradict each other are refused."""
    has_limit = not isinstance(max_seconds, LeftOut)
    if has_limit:
        _require_seconds(max_seconds)
    if isinstance(thin, str) and thin != AUTO:
        raise ValueError(f'`thin` must be a whole number or "auto", not {thin!r}.')
    if not isinstance(thin, str | LeftOut):
        if has_limit:
            raise ValueError(
                f'`max_seconds` limits thin="auto", but thin={thin!r} fixes the length of the run. '
                "Leave out one of them."
            )
        return False
    obstacle = _obstacle(options)
    if isinstance(thin, str) or has_limit:
        if obstacle:
            raise ValueError(
                f'`thin` cannot be "auto" with {obstacle}, since the chains could not go on. '
                "Give `draws` and a whole number for `thin`, and no `max_seconds`."
            )
        return True
    has_own_plan = any(options.get(name) is not None for name in ("step", "callback"))
    return isinstance(draws, LeftOut) and not has_own_plan and not obstacle


def fewest_draws(chains: int) -> int:
    """The fewest draws of each chain with which a run can hope to pass the verdict."""
    return max(math.ceil(2 * MIN_ESS / chains), 100)


def _require_seconds(seconds: Any) -> None:
    if isinstance(seconds, bool) or not isinstance(seconds, Real) or not float(seconds) > 0:
        raise ValueError(
            f'`max_seconds` must be a positive number, or float("inf") for no limit, not '
            f"{seconds!r}."
        )


def _obstacle(options: dict[str, Any]) -> str | None:
    """The option of pm.sample, if any, under which a run cannot be judged and continued."""
    if options.get("trace") is not None:
        return "a `trace` of your own"
    if not options.get("return_inferencedata", True):
        return "return_inferencedata=False"
    if options.get("nuts_sampler") not in (None, "pymc"):
        return f"nuts_sampler={options['nuts_sampler']!r}"
    return None
