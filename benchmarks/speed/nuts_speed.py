"""Smallest ESS a second beside nutpie's NUTS, for each model whose density has a gradient."""

import sys
import time
from collections.abc import Callable
from functools import partial
from importlib.metadata import version
from importlib.util import find_spec
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pymc as pm
import xarray as xr
from harness import (
    ONE_THREAD,
    Chain,
    columns,
    compare,
    in_fresh_process,
    jobs,
    leave_out,
    non_centred,
    our_chain,
    print_setting,
    record,
    script_parser,
    side_by_side,
)

import pymc_multiway as pmw

TUNE = 500
FEWEST_DRAWS = 400
MOST_DRAWS = 4000
# The seconds after which NUTS is stopped, if it has the fewest draws.
PATIENCE = 25


class Case(NamedTuple):
    """A model to compare on. `nuts_form` builds the same posterior in a form that suits NUTS."""

    job: str
    build: Callable[[], pm.Model]
    quantities: Callable[[xr.DataTree], pd.DataFrame]
    our_draws: int
    nuts_form: Callable[[], pm.Model] | None = None
    target_accept: float = 0.8
    least_ratio: float = 10

    def ours(self, quick: bool, **options: Any) -> Chain:
        lengths = (100, 20) if quick else (self.our_draws, TUNE)
        return our_chain(self.build(), self.quantities, *lengths, **options)


def variables(*names: str) -> Callable[[xr.DataTree], pd.DataFrame]:
    return partial(columns, names=names)


def _mean_array(idata: xr.DataTree) -> pd.DataFrame:
    factors = (idata["posterior"][f"U_mode{k}"].values[0] for k in range(3))
    means = np.einsum("dir,djr,dkr->dijk", *factors)
    return pd.DataFrame(means.reshape(len(means), -1)).add_prefix("cell ")


def _correlations(modes: int, idata: xr.DataTree) -> pd.DataFrame:
    """The coefficients, the variance, and the correlations off the diagonals."""
    draws = columns(idata, ["beta", "variance", *(f"Correlation_mode{k}" for k in range(modes))])
    return draws.drop(columns=draws.filter(regex=r"\[(\d+), \1\]").columns)


def _normal_ame() -> pm.Model:
    network = jobs.simulated_network(50, family="normal")
    return pmw.models.ame(network["Y"], "normal", 2, **jobs.covariates(network))


def _separable(shape: tuple[int, ...], ranks: tuple[int, ...], draws: int) -> Case:
    return Case(
        f"`separable_factor`, {' x '.join(map(str, shape))}, ranks {', '.join(map(str, ranks))}",
        lambda: pmw.models.separable_factor(jobs.factor_array(shape, ranks), ranks),
        partial(_correlations, len(shape)),
        draws,
    )


# The slowest to compile come first, so that both cores stay busy.
CASES = {
    "separable_factor_large": _separable((40, 9, 2, 22), (9, 4, 2, 10), 2000),
    "ame_attributes": Case(
        "`ame_attributes`, normal, 50 nodes, rank 2",
        partial(jobs.joint_model, 50, "normal", 2, 3),
        variables("beta", "Sigma_x", "Sigma_x_ab", "Sigma_ab", "rho", "sigma2"),
        10_000,
    ),
    "ame": Case(
        "`ame`, normal, 50 nodes, rank 2",
        _normal_ame,
        variables("beta", "Sigma_ab", "rho", "sigma2"),
        10_000,
    ),
    "longitudinal_probit": Case(
        "`longitudinal_probit`, 30 nodes, rank 2",
        jobs.longitudinal_probit(0.2).build,
        variables("beta", "cutpoints", "Theta_rms"),
        5000,
    ),
    "multiway_means": Case(
        "`multiway_means`, the survey of 2008, rank 2",
        lambda: pmw.models.multiway_means(
            pmw.datasets.gss2008(), ["words", "tv"], ["degree", "age", "sex", "children"]
        ),
        variables("cell_mean"),
        10_000,
    ),
    "multilinear": Case(
        "`multilinear`, 10 x 8 x 6, rank 4",
        lambda: pmw.models.multilinear(pmw.datasets.simulate_multilinear(random_seed=1)["Y"], 4),
        _mean_array,
        10_000,
    ),
    "array_anova": Case(
        "`array_anova`, NHANES",
        lambda: pmw.models.array_anova(pmw.datasets.nhanes(), *jobs.NHANES),
        variables("cell_mean"),
        5000,
        non_centred,
        target_accept=0.95,
    ),
    "separable_factor": _separable((12, 8, 6), (2, 2, 1), 5000)._replace(least_ratio=5),
    "array_normal": Case(
        "`array_normal`, 10 x 10 x 10",
        jobs.array_normal(1).build,
        variables("sigma2", *(f"Sigma_mode{k}" for k in range(3))),
        10_000,
    ),
}


def _sample_for_a_while(compiled: Any, draws: int, **options: Any) -> Any:
    """Stop early once the time is up and some draws are in, since a trajectory can be long."""
    import nutpie

    run = nutpie.sample(compiled, draws=draws, blocking=False, progress_bar=False, **options)
    seconds = PATIENCE
    while True:
        try:
            return run.wait(timeout=seconds)
        except TimeoutError:
            if run.inspect()["posterior"].sizes["draw"] >= FEWEST_DRAWS:
                return run.abort()
            seconds = PATIENCE / 5


def nuts_chain(name: str, quick: bool) -> tuple[Chain, dict[str, Any]]:
    """Run nutpie on a case, and return its chain and the costs that the chain's time omits."""
    import nutpie

    case = CASES[name]
    start = time.perf_counter()
    build = case.nuts_form or case.build
    compiled = nutpie.compile_pymc_model(build())
    draws, tune = (30, 30) if quick else (MOST_DRAWS, TUNE)
    options = {"chains": 1, "cores": 1, "seed": 1, "target_accept": case.target_accept}
    compiling = time.perf_counter() - start
    start = time.perf_counter()
    idata = _sample_for_a_while(compiled, draws, tune=tune, **options)
    seconds = time.perf_counter() - start
    draws = idata["posterior"].sizes["draw"]
    gradients = float(idata["sample_stats"]["n_steps"].sum())
    tuning_gradients = float(idata["warmup_sample_stats"]["n_steps"].sum())
    kept_seconds = seconds * gradients / (gradients + tuning_gradients)
    chain = Chain("nutpie", case.quantities(idata), draws, kept_seconds)
    return chain, {
        "compiling": compiling,
        "tuning": seconds - chain.seconds,
        "gradients": gradients / draws,
        "divergences": int(idata["sample_stats"]["diverging"].sum()),
    }


def compare_with_nuts(ours: dict[str, Chain], quick: bool) -> bool:
    """Judge our chains, given by the name of the case, against nutpie's if it is installed."""
    peers: dict[str, list[Chain]] = {name: [] for name in ours}
    if find_spec("nutpie") is None:
        leave_out("nutpie")
    else:
        record("versions", package="nutpie", version=version("nutpie"))
        run = partial(in_fresh_process, "speed.nuts_speed.nuts_chain", env=ONE_THREAD)
        runs = side_by_side(lambda name: run(name, quick), ours)
        for name, (chain, costs) in zip(ours, runs, strict=True):
            record("nuts", job=CASES[name].job, **costs)
            peers[name].append(chain)
    results = [
        compare(CASES[name].job, ours[name], peers[name], at_least=CASES[name].least_ratio)
        for name in ours
    ]
    return all(results)


def main() -> bool:
    parser = script_parser(__doc__)
    parser.add_argument("--models", nargs="+", choices=CASES)
    options = parser.parse_args()
    print_setting()
    names = options.models or (["array_normal"] if options.quick else CASES)
    ours = {name: CASES[name].ours(options.quick) for name in names}
    return compare_with_nuts(ours, options.quick)


if __name__ == "__main__":
    sys.exit(not main())
