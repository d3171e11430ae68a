"""Smallest cell-mean ESS a second of each draw of the effects, by size and imbalance."""

from functools import partial

import numpy as np
from harness import columns, our_chain, print_setting, record, script_parser

import pymc_multiway as pmw
from pymc_multiway.custom_steps import AnovaSweepStep, BalancedEffectsStep, ExactEffectsStep

SHAPES = [(15, 7, 3), (15, 7, 6), (15, 10, 8)]
METHODS = {"exact": ExactEffectsStep, "balanced": BalancedEffectsStep}


def crossover(shape: tuple[int, ...], spread: float, draws: int) -> None:
    """Record each step's rate on a table whose log counts have the standard deviation `spread`."""
    cells = int(np.prod(shape))
    frame, means = pmw.datasets.simulate_anova(rows=cells, shape=shape, random_seed=1)
    rng = np.random.default_rng(1)
    counts = np.ceil(5 * rng.lognormal(0, spread, cells)).astype(int)
    frame = frame.loc[frame.index.repeat(counts)]
    frame["y"] = means.values.ravel().repeat(counts) + rng.standard_normal(len(frame))
    model = pmw.models.array_anova(frame, "y", list("abc"))
    rates = {}
    effects = [rv for rv in model.free_RVs if rv.name.startswith(("mu", "effect"))]
    cell_means = partial(columns, names=["cell_mean"])
    step = AnovaSweepStep(model.free_RVs, model=model)
    # Each step runs once beforehand, so that compiling is not timed.
    step.step(model.initial_point())
    rates["iterated"] = our_chain(model, cell_means, draws, draws // 5, step=step).rate
    for name, method in METHODS.items():
        step = method(effects, model=model)
        step.step(model.initial_point())
        rates[name] = our_chain(model, cell_means, draws, draws // 5, step=step).rate
    chosen = set(map(type, pmw.steps(model, without=AnovaSweepStep)))
    default = next(name for name, method in METHODS.items() if method in chosen)
    record("steps", cells=cells, imbalance=counts.max() / counts.mean(), **rates, default=default)


def main() -> None:
    quick = script_parser(__doc__).parse_args().quick
    print_setting()
    for shape in SHAPES[:1] if quick else SHAPES:
        for spread in (0, 1.2):
            crossover(shape, spread, 30 if quick else 800)


if __name__ == "__main__":
    main()
