"""A joint-distribution test (Geweke 2004) for any model with a proper prior.

Parameters drawn with their data from the model are an exact draw from that data's posterior, and
stay one under a right sampler. Each replicate starts afresh, so the replicates are independent.
"""

from unittest import mock

import numpy as np
import pymc as pm
import pytensor
from monte_carlo import limit
from pymc.step_methods.compound import CompoundStep
from scipy import stats

from pymc_multiway.custom_steps import CheckedStep


class JointTest:
    """Makes the model's observed values replaceable, so build the steps after this."""

    def __init__(self, model, replicates, seed=0):
        self.model = model
        self.data = {}
        for rv in model.observed_RVs:
            shared = pytensor.shared(model.rvs_to_values[rv].eval(mode="FAST_COMPILE"), rv.name)
            model.rvs_to_values[rv] = shared
            model.values_to_rvs[shared] = rv
            self.data[rv.name] = shared
        # Categorical codes are negative where they are missing.
        given = {name: shared.get_value() for name, shared in self.data.items()}
        missing = {name: x < 0 if x.dtype.kind == "i" else np.isnan(x) for name, x in given.items()}

        outputs = {rv.name: rv for rv in model.observed_RVs}
        for rv in model.free_RVs:
            transform = model.rvs_to_transforms[rv]
            value = rv if transform is None else transform.forward(rv, *rv.owner.inputs)
            outputs[model.rvs_to_values[rv].name] = value
        drawn = pm.draw(list(outputs.values()), replicates, random_seed=seed, mode="FAST_COMPILE")
        self.draws = dict(zip(outputs, drawn, strict=True))
        for name, holes in missing.items():
            if holes.any():
                self.draws[name][:, holes] = given[name][holes]
        self.replicates = replicates
        self.seed = seed

    def z_scores(self, steps, features, sweeps):
        """How far the mean of each feature, and of its square, has drifted; and which moved.

        `features` maps a dict of points and data, with replicates first, to a list of arrays.
        """
        sweep = CompoundStep(steps)
        # pm.draw has used the children of the plain seed, whose numbers no step may get again.
        streams = np.random.default_rng([self.seed, 1]).spawn(len(steps))
        for step, rng in zip(steps, streams, strict=True):
            step.set_rng(rng)
        sweep.stop_tuning()
        after = {name: values.copy() for name, values in self.draws.items()}
        names = [value.name for value in self.model.value_vars]
        for r in range(self.replicates):
            for name, shared in self.data.items():
                shared.set_value(self.draws[name][r])
            point = {name: np.array(self.draws[name][r]) for name in names}
            for _ in range(sweeps):
                point, _ = sweep.step(point)
            for name in names:
                after[name][r] = point[name]

        both = [
            np.hstack([np.reshape(x, (self.replicates, -1)) for x in features(draws)])
            for draws in (self.draws, after)
        ]
        assert np.isfinite(both).all()
        # Normal scores tame heavy tails.
        scores = stats.norm.ppf(stats.rankdata(np.vstack(both), axis=0) / (2 * self.replicates + 1))
        start, end = np.split(np.hstack([scores, scores**2]), 2)
        drift = (end - start)[:, (end != start).any(0)]
        moved = {name for name in names if self._has_moved(after[name], self.draws[name])}
        return drift.mean(0) / drift.std(0) * np.sqrt(self.replicates), moved

    @staticmethod
    def _has_moved(after, before):
        return (after != before).mean() > (0.1 if after.dtype.kind == "i" else 0.3)

    def assert_invariant(self, steps, features, sweeps=3):
        z, moved = self.z_scores(steps, features, sweeps)
        assert np.abs(z).max() < limit(z.size), f"z = {z.round(1)}"
        # A sampler that stands still is invariant too.
        own = {
            step.graph.origin(step.graph.model.rvs_to_values[rv]).name
            for step in steps
            for rv in step.variables
        }
        assert moved == own

    def assert_drifts(self, steps, features, sweeps=3):
        # A step's own probes may notice the fault first, and it is this test that must.
        with mock.patch.object(CheckedStep, "_probe"):
            z, _ = self.z_scores(steps, features, sweeps)
        assert np.abs(z).max() > limit(z.size)
