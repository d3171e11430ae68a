"""Smallest cell-mean ESS a second of the exact and of the balanced draw, by size and imbalance."""

from common import print_setting, use_one_thread

use_one_thread()

import arviz as az
import numpy as np

import pymc_multiway as pmw
from pymc_multiway.custom_steps import BalancedEffectsStep, ExactEffectsStep


def main() -> None:
    print_setting()
    print("cells, largest count over the mean, ESS a second: exact, balanced; the default")
    for shape in [(15, 7, 3), (15, 7, 6), (15, 10, 8)]:
        for spread in (0, 1.2):
            cells = np.prod(shape)
            frame, means = pmw.datasets.simulate_anova(rows=cells, shape=shape, random_seed=1)
            rng = np.random.default_rng(1)
            counts = np.ceil(5 * rng.lognormal(0, spread, cells)).astype(int)
            frame = frame.loc[frame.index.repeat(counts)]
            frame["y"] = means.values.ravel().repeat(counts) + rng.standard_normal(len(frame))
            model, rates = pmw.models.array_anova(frame, "y", [*"abc"]), []
            effects = [rv for rv in model.free_RVs if rv.name.startswith(("mu", "effect"))]
            for method in (ExactEffectsStep, BalancedEffectsStep):
                step = method(effects, model=model)
                step.step(model.initial_point())
                idata = pmw.sample(
                    model, 1000, tune=200, chains=1, step=step, random_seed=1, quiet=True
                )
                ess = az.ess(idata, var_names=["cell_mean"])["cell_mean"].min()
                rates.append(round(float(ess) / idata["posterior"].attrs["sampling_time"], 1))
            print(cells, round(counts.max() / counts.mean(), 1), rates, pmw.steps(model)[0].name)


if __name__ == "__main__":
    main()
