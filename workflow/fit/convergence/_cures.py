"""What to type to cure a problem, and the problems that the samplers' statistics show."""

import math
from collections.abc import Iterator

import xarray as xr

from ... import _compat
from ..._types import Fit

# Attributes of the posterior. The last two are there only if thin="auto" made the fit.
THIN_ATTRIBUTE = "multiway_thin"
STOPPED_ATTRIBUTE = "multiway_stopped"
MAX_SECONDS_ATTRIBUTE = "multiway_max_seconds"
_USUAL_SECONDS = 300
# An estimate from a run that is too short is itself uncertain, and usually too hopeful.
_MARGIN = 2


def to_type(argument: str, value: int) -> str:
    """A Python argument, with the flag of `multiway fit` that does the same."""
    return f"{argument}={value} (on the command line, --{argument.replace('_', '-')} {value})"


def longer_run(posterior: xr.Dataset, shortfall: float) -> str:
    """The cure for a run that is this many times too short."""
    factor = _MARGIN * shortfall
    attributes = posterior.attrs
    if attributes.get(STOPPED_ATTRIBUTE) == "time":
        seconds = attributes.get(
            MAX_SECONDS_ATTRIBUTE, attributes.get("sampling_time", _USUAL_SECONDS)
        )
        longer = to_type("max_seconds", _round_up(factor * seconds))
        return f"The time limit ended the run. Sample with {longer}."
    draws = posterior.sizes["draw"]
    # No thinning gives more effective draws than there are draws.
    too_few = posterior.sizes["chain"] * draws < 1000
    if THIN_ATTRIBUTE not in attributes or too_few:
        return f"Sample with {to_type('draws', _round_up(factor * draws))}."
    return f"Sample with {to_type('thin', _round_up(factor * attributes[THIN_ATTRIBUTE]))}."


def _round_up(value: float) -> int:
    """The next whole number that has at most two digits other than zeros."""
    unit = 10 ** max(math.floor(math.log10(max(value, 1))) - 1, 0)
    return max(unit * math.ceil(value / unit), 1)


def nuts_problems(idata: Fit) -> Iterator[str]:
    stats = _compat.group(idata, "sample_stats") or xr.Dataset()
    if "diverging" in stats and (count := int(stats["diverging"].sum())):
        yield (
            f"NUTS diverged {count} times. Sample with target_accept=0.99, and if it still "
            "diverges, reparameterise the model."
        )
    if "reached_max_treedepth" in stats and stats["reached_max_treedepth"].mean() > 0.05:
        depth = int(stats["tree_depth"].max()) if "tree_depth" in stats else 10
        yield (
            "NUTS often reached its largest tree depth. Sample with "
            f'nuts={{"max_treedepth": {depth + 2}}}, or reparameterise the model.'
        )
