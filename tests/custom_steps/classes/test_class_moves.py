"""The grouped sweep, its Hamiltonian move, and the move of similar rows."""

import numpy as np
import pandas as pd
import pymc as pm
import pytest
from joint_distribution import JointTest
from monte_carlo import QUIET, assert_agree, chain_means, limit
from networks import assigned

import pymc_multiway as pmw
from pymc_multiway.custom_steps import MOVES, SplitMergeClassStep
from pymc_multiway.custom_steps.classes import _latent_class_steps
from pymc_multiway.custom_steps.core import Thinned
from pymc_multiway.custom_steps.kernels.classes import (
    class_profiles,
    class_sweep,
    grouped_sweep,
    marginal_move,
    neighbour_move,
)

REPLICATES = 3000
# A vanishing alpha would round the model's own sticks to 0 and 1.
ALPHA = {"alpha": pm.Gamma.dist(8, 4)}


def table_model(rows, levels, **options):
    """With one missing answer."""
    frame = pd.DataFrame({f"y{j}": np.arange(rows) % d for j, d in enumerate(levels)}, dtype=float)
    frame.iloc[1, -1] = np.nan
    return pmw.models.sparse_parafac(frame, **{"gamma": 1.0, "priors": ALPHA} | options)


def tall_model(**options):
    return table_model(70, (3, 2), classes=4, **options)


def parameter_features(draws):
    """The parameters, and their agreement with the data."""
    share = (draws["Y"][:, :, 0] == 0).mean(1, keepdims=True) - 1 / 3
    slabs = draws["slab_logratios__"][..., 0]
    return [*(x for name, x in draws.items() if name not in ("Y", "z")), slabs * share]


def partition_features(draws):
    """The classes' sizes and tau, and how alike the rows of a class are."""
    z = draws["z"]
    Y = draws["Y"]
    together = z[:, :, None] == z[:, None]
    alike = (Y[:, :, None] == Y[:, None]).sum(-1)
    sizes = (z[:, :, None] == np.arange(4)).sum(1)
    likeness = (together * alike).sum(2) / together.sum(2)
    found = [z[:, [0, 1, -1]], sizes, together.sum((1, 2)), together[:, 0, 1:4], likeness.mean(1)]
    if "tau_logodds__" in draws:
        tau = draws["tau_logodds__"]
        own = np.take_along_axis(tau, z, 1)
        found += [tau, own.mean(1), (own * (likeness - alike.mean(2))).mean(1)]
    return found


def every_feature(draws):
    own_slab = np.take_along_axis(draws["slab_logratios__"][..., 0], draws["z"], 1)
    agreement = (own_slab * (draws["Y"][..., 0] == 0)).mean(1)
    return [*parameter_features(draws), *partition_features(draws), agreement]


def drifts(joint, step, features):
    z, moved = joint.z_scores([step], features, sweeps=1)
    assert moved
    return np.abs(z).max() > limit(z.size)


@pytest.fixture(scope="module")
def tall():
    return JointTest(tall_model(), REPLICATES)


@pytest.mark.slow
def test_the_grouped_sweep_keeps_the_joint_distribution(tall):
    (step,) = assigned(tall.model)
    tall.assert_invariant([step], every_feature)
    assert step._groups.sizes.max() > grouped_sweep._FEW_ROWS


@pytest.mark.slow
@pytest.mark.parametrize(
    "options",
    [{"gamma": 0}, {"baseline": "empirical", "priors": {"alpha": 2.0, "tau": 0.4}}],
    ids=["standard", "empirical"],
)
def test_the_grouped_sweep_with_other_priors_and_kept_slabs(options, monkeypatch):
    monkeypatch.setattr(_latent_class_steps, "SMALL_SLAB", 0)
    joint = JointTest(tall_model(**options), REPLICATES // 2)
    (step,) = assigned(joint.model)
    joint.assert_invariant([step], every_feature, sweeps=2)
    assert step._groups is not None


@pytest.mark.slow
def test_rows_that_are_not_shuffled_are_caught(tall, monkeypatch):
    def in_order(rng, groups, members):
        labels = np.repeat(np.indices(members.shape)[1].ravel(), members.ravel())
        return labels[np.argsort(groups.rows)]

    monkeypatch.setattr(grouped_sweep, "spread_rows", in_order)
    assert drifts(tall, *assigned(tall.model), every_feature)


@pytest.mark.slow
@pytest.mark.parametrize("error", [0, 1], ids=["right", "broken"])
def test_the_hamiltonian_move_alone(tall, error):
    class Alone(SplitMergeClassStep):
        def _sweep(self, times, constants, state):
            table, slab, settings = constants
            alpha = settings[class_sweep.STICK_B]
            groups = grouped_sweep.group_rows(table)
            for moving in (2, 3):
                marginal_move.hamiltonian_move(
                    self.rng, groups, table.starts, slab, alpha + error, moving, 0.4, 6,
                    state.active, state.ratios, state.logits,
                )  # fmt: skip
            return alpha

    step = Alone(tall.model.free_RVs, model=tall.model)
    assert drifts(tall, step, parameter_features) == bool(error)


@pytest.mark.slow
def test_thinning_keeps_the_grouped_draws():
    model = tall_model()
    start = model.initial_point(random_seed=1)
    points = []
    for thin in (1, 4):
        sweeps = Thinned(assigned(model), thin)
        sweeps.methods[0].set_rng(np.random.default_rng(1))
        point = start
        for _ in range(8 // thin):
            point = sweeps.step(point)[0]
        points.append(point)
    for name, values in points[0].items():
        np.testing.assert_allclose(points[1][name], values, rtol=1e-6)


@pytest.mark.slow
def test_large_groups_give_the_paper_s_posterior():
    """The groups are large enough for each of the binomial generator's algorithms."""
    frame = np.repeat([[0, 0], [0, 1], [1, 0], [1, 1]], [150, 20, 40, 110], axis=0)
    options = QUIET | {"tune": 50, "chains": 1, "random_seed": 1}
    found = []
    for without, thin in [((), 4), (MOVES, 60)]:
        model = pmw.models.sparse_parafac(frame, classes=4)
        draws = pmw.sample(model, 1500, thin=thin, without=without, **options)["posterior"]
        names = ["largest_class", "active_per_row", "occupied_classes", "alpha"]
        found.append(chain_means(np.stack([draws[name] for name in names], -1)))
    assert_agree(*found)


@pytest.fixture(scope="module")
def wide():
    return JointTest(table_model(7, (3, 2, 4, 4, 3), classes=4), REPLICATES)


@pytest.mark.parametrize(
    "error", [0, pytest.param(1, marks=pytest.mark.slow)], ids=["right", "broken"]
)
def test_the_move_of_neighbours_alone(wide, error):
    class Alone(SplitMergeClassStep):
        def _sweep(self, times, constants, state):
            table, slab, settings = constants
            alpha, a, b = settings[[class_sweep.STICK_B, class_sweep.TAU_A, class_sweep.TAU_B]]
            sets = neighbour_move.find_neighbourhoods(table)
            sizes, counts = class_profiles.count_levels(table, state.z, 4)
            neighbour_move.move_neighbours(
                self.rng, 30, table, slab, sets, state.z, sizes, counts,
                state.log_odds, alpha, a, b + error,
            )  # fmt: skip
            return alpha

    step = Alone(wide.model.free_RVs, model=wide.model)
    assert drifts(wide, step, partition_features) == bool(error)


@pytest.mark.slow
def test_every_chain_gives_near_copies_a_class_of_their_own(rng):
    codes = rng.integers(4, size=(150, 60))
    codes[:75, :10] = 0
    codes[:5] = np.where(rng.random((5, 60)) < 0.95, codes[0], codes[:5])
    model = pmw.models.sparse_parafac(codes)
    z = pmw.sample(model, 20, tune=200, chains=4, random_seed=1, **QUIET)["posterior"]["z"].values
    is_with_first = z == z[..., :1]
    assert is_with_first[..., :5].mean() > 0.95
    assert is_with_first[..., 5:].sum(-1).mean() < 1
