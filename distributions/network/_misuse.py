"""What to say when one of PyMC's functions would take a constraint on Z for a likelihood."""

import logging

from pymc.distributions.distribution import SymbolicRandomVariable
from pymc.exceptions import SamplingError
from pytensor.compile import optdb
from pytensor.graph.fg import FunctionGraph
from pytensor.graph.rewriting.basic import GraphRewriter
from pytensor.graph.traversal import ancestors
from pytensor.tensor.random.type import RandomType

from .._calls import is_inside

_log = logging.getLogger("pymc_multiway")


def check_use_of_density() -> None:
    """Warn or raise if the caller cannot use a density that is either 0 or minus infinity."""
    if is_inside("compute_log_likelihood"):
        _log.warning(
            "PyMC's log likelihood of the ties needs their latent relations, and given those it is "
            "always 0, so az.loo and az.compare would mean nothing. Use pmw.log_likelihood, which "
            "integrates them out, or pmw.cross_validate."
        )
    if is_inside("find_MAP"):
        _log.warning(
            "pm.find_MAP cannot integrate out a network's latent relations, and stops at the edge "
            "of the set that the ties allow, so its result is no estimate. Use pmw.sample(model)."
        )
    # PyMC looks at the start term by term only once it has given up finding a possible one.
    if is_inside("init_nuts") and is_inside("check_start_vals"):
        raise SamplingError(
            "NUTS found no start. The ties confine their latent relations to a set, which NUTS can "
            "neither start in nor move through. Use pmw.sample(model), or "
            "pm.sample(step=pmw.steps(model))."
        )


class _RepeatedTiesWarning(GraphRewriter):
    """Looks at the function that draws replicates as it is compiled, and changes nothing."""

    def __init__(self, constraint: type[SymbolicRandomVariable]) -> None:
        self.constraint = constraint

    def apply(self, fgraph: FunctionGraph) -> None:
        if not is_inside("sample_posterior_predictive"):
            return
        for node in fgraph.apply_nodes:
            if not isinstance(node.op, self.constraint):
                continue
            latent = node.op.dist_params(node)[0]
            if not any(isinstance(x.type, RandomType) for x in ancestors([latent])):
                _log.warning(
                    "The fit holds the latent relations %(latent)s, so every replicate of %(ties)s "
                    "repeats the observed ties. Fit with pmw.sample and without keep_latent, or "
                    "first run `del idata['posterior']['%(latent)s']`.",
                    {"latent": latent.name or "Z", "ties": node.outputs[0].name},
                )


def warn_of_repeated_ties(constraint: type[SymbolicRandomVariable]) -> None:
    """From now on, warn if replicates of this op are drawn from stored latent relations."""
    # The position comes before the op is replaced by its inner graph.
    optdb.register(
        "multiway_repeated_ties",
        _RepeatedTiesWarning(constraint),
        "fast_run",
        "fast_compile",
        position=-10,
        overwrite_existing=True,
    )
