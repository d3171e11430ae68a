"""The sparse PARAFAC's steps against the joint distribution and exact enumeration."""

from itertools import product

import numpy as np
import pandas as pd
import pymc as pm
import pytest
from contingency import ANSWERS, small_classes
from joint_distribution import JointTest
from monte_carlo import QUIET, assert_agree, chain_means
from networks import assigned, left_over
from scipy.special import betaln, expit, gammaln, roots_laguerre

import pymc_multiway as pmw
from pymc_multiway.custom_steps import MOVES, LatentClassStep, SplitMergeClassStep
from pymc_multiway.custom_steps.classes import _latent_class_steps
from pymc_multiway.custom_steps.core import Thinned
from pymc_multiway.models.inputs.categorical import prepare_categories

REPLICATES = 4000


def features(draws):
    z = draws["z"]
    Y = draws["Y"]
    together = z[:, :, None] == z[:, None]
    alike = (Y[:, :, None] == Y[:, None]).sum(-1)
    own_slab = np.take_along_axis(draws["slab_logratios__"], z[:, :1, None], 1)[:, 0]
    joint = [
        together.sum((1, 2)),
        (together * alike).sum((1, 2)),
        own_slab * (Y[:, 0, [0, 0, 1, 2]] == 0),
    ]
    return [*(x for name, x in draws.items() if name != "Y"), *joint]


@pytest.fixture(scope="module")
def joint():
    # A vanishing alpha or slab would round the model's own draws to 0 and 1.
    return JointTest(small_classes(priors={"alpha": pm.Gamma.dist(8, 4)}), REPLICATES)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("without", "method"), [((), SplitMergeClassStep), (MOVES, LatentClassStep)]
)
def test_a_sweep_keeps_the_joint_distribution(joint, without, method):
    steps = assigned(joint.model, without)
    assert list(map(type, steps)) == [method]
    joint.assert_invariant(steps, features, sweeps=4)


def test_thinning_in_the_kernel_keeps_the_draws():
    model = small_classes()
    points = []
    start = model.initial_point(random_seed=1)
    for thin in (1, 4):
        sweeps = Thinned(assigned(model), thin)
        point = start
        sweeps.methods[0].set_rng(np.random.default_rng(1))
        for _ in range(20 // thin):
            point = sweeps.step(point)[0]
        points.append(point)
    for name, values in points[0].items():
        np.testing.assert_allclose(points[1][name], values, rtol=1e-10)


@pytest.mark.slow
def test_idle_slabs_may_be_kept(joint, monkeypatch):
    monkeypatch.setattr(_latent_class_steps, "SMALL_SLAB", 0)
    joint.assert_invariant(assigned(joint.model), features, sweeps=4)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["alpha_a", "tau_b"])
def test_a_broken_degree_of_freedom_is_caught(joint, name):
    (step,) = assigned(joint.model)
    step._readers[name] = lambda point, read=step._readers[name]: read(point) + 1
    joint.assert_drifts([step], features)


@pytest.mark.slow
@pytest.mark.parametrize(
    "options",
    [
        {"gamma": 0, "priors": {"alpha": 1.5}},
        {"baseline": "empirical", "priors": {"alpha": 2.0, "tau": 0.4, "concentration": 0.7}},
        {"priors": {"alpha": 2.0, "tau": [0.2, 0.5, 0.9], "V": [0.5, 0.3]}},
    ],
    ids=["standard", "empirical", "unlike classes"],
)
def test_other_priors_keep_the_joint_distribution(options):
    joint = JointTest(small_classes(**options), REPLICATES)
    joint.assert_invariant(assigned(joint.model), features)


def enumerated(gamma):
    """P(rows i and k share a class) and P(row 0 is in class 0), over all 3^6 assignments."""
    table = prepare_categories(ANSWERS)
    alphas, quadrature = roots_laguerre(40)
    assignments = np.array(list(product(range(3), repeat=6)))
    weights = []
    for z in assignments:
        sizes = np.bincount(z, minlength=3)
        sticks = sum(
            betaln(1 + sizes[h], alphas + sizes[h + 1 :].sum()) + np.log(alphas) for h in (0, 1)
        )
        weight = quadrature @ np.exp(sticks)
        for h in range(3):
            counts = [
                np.bincount(x[(z == h) & (x >= 0)], minlength=d)
                for x, d in zip(table.codes.T, table.levels, strict=True)
            ]
            slab = np.array(
                [gammaln(1 + n).sum() + gammaln(n.size) - gammaln(n.size + n.sum()) for n in counts]
            )
            spike = np.array([-n.sum() * np.log(n.size) for n in counts])
            weight *= sum(
                np.exp(np.where(on, slab, spike).sum() + betaln(1 + sum(on), gamma + 3 - sum(on)))
                for on in product([0, 1], repeat=3)
            )
        weights.append(weight)
    return np.average(partition_features(assignments), axis=0, weights=weights)


def partition_features(z):
    first, second = np.triu_indices(6, 1)
    return np.concatenate([z[..., first] == z[..., second], z[..., :1] == np.arange(3)], -1)


@pytest.mark.parametrize("without", [(), MOVES], ids=["moves on", "moves off"])
def test_agreement_with_exact_enumeration(without):
    options = QUIET | {"chains": 1, "random_seed": 1, "var_names": ["z"], "without": without}
    z = pmw.sample(small_classes(), 8000, tune=50, thin=5, **options)["posterior"]["z"].values
    assert_agree(chain_means(partition_features(z)), (enumerated(1.0), 0))


@pytest.mark.slow
def test_an_empty_class_has_the_prior_s_tau():
    """With many splits and merges, and a second class that seldom takes part in a sweep."""
    codes = np.repeat([[0], [0], [0], [1], [1]], 6, axis=1)
    model = pmw.models.sparse_parafac(codes, classes=2, gamma=1.2, priors={"alpha": 0.2})
    (step,) = assigned(model)
    point = model.initial_point()
    gaps = []
    step.set_rng(np.random.default_rng(1))
    for _ in range(100_000):
        point = step.step(point)[0]
        gaps.append((expit(point["tau_logodds__"][1]) - 1 / 2.2) * (not point["z"].any()))
    assert_agree(chain_means([gaps]), (0, 0))


def by_row(name, dims):
    scores = pm.Normal("slope", shape=3) * np.arange(6)[:, None]
    return pm.Categorical(name, logit_p=scores, dims=dims)


def learned_baseline(name, dims):
    return pmw.distributions.ProductDirichlet(name, 5, [3, 2, 2], dims=dims)


EDITS = {
    "alpha": ({"alpha": pm.HalfNormal.dist(1)}, {"alpha"}),
    "tau": ({"tau": pm.Uniform.dist(0, 0.5)}, {"tau"}),
    "V": ({"V": pm.Kumaraswamy.dist(2, 2), "alpha": 1.0}, {"V"}),
    "z": ({"z": by_row, "alpha": 1.0, "V": 0.5}, {"slope"}),
    "concentration": ({"concentration": pm.Gamma.dist(2, 2)}, {"concentration"}),
    "baseline": ({"baseline": learned_baseline}, {"baseline"}),
}


@pytest.mark.parametrize("name", EDITS)
def test_an_edit_costs_only_its_own_step(name):
    priors, left = EDITS[name]
    assert left_over(small_classes(priors=priors)) == left


def test_a_potential_is_noticed():
    with small_classes() as model:
        pm.Potential("pull", -model["tau"][0])
    assert left_over(model) == {"tau"}
    assert list(map(type, assigned(model))) == [LatentClassStep]
    with model:
        pm.Potential("few", -model["active"].sum())
    assert left_over(model) == {"tau", "active", "slab"}


@pytest.mark.slow
def test_agreement_with_pymc_s_samplers():
    priors = {"alpha": pm.Gamma.dist(8, 4), "baseline": learned_baseline}
    options = QUIET | {"chains": 2, "tune": 300, "random_seed": 1, "keep_latent": True}
    found = []
    for without in [(), [SplitMergeClassStep, LatentClassStep]]:
        draws = pmw.sample(small_classes(priors=priors), 2500, without=without, **options)[
            "posterior"
        ]
        parts = [
            partition_features(draws["z"].values),
            draws["baseline"].values,
            draws["tau"].values,
        ]
        found.append(chain_means(np.concatenate(parts, -1)))
    assert_agree(*found)


@pytest.mark.slow
@pytest.mark.parametrize("seed", [1, 2])
def test_every_chain_finds_five_dependent_variables_among_1500(seed):
    rng = np.random.default_rng(seed)
    codes = rng.integers(2, size=(200, 1500))
    planted = rng.choice(1500, 5, replace=False)
    codes[:, planted] = rng.integers(2, size=(200, 1)) ^ (rng.random((200, 5)) < 0.1)
    model = pmw.models.sparse_parafac(pd.DataFrame(codes))
    idata = pmw.sample(model, 30, tune=50, chains=4, random_seed=seed, **QUIET)
    for chain in range(4):
        pairs = pmw.strongest_pairs(idata.sel(chain=[chain]), 10)
        assert {*pairs["first"], *pairs["second"]} == set(planted)
        assert pairs["mean"].min() > 0.4


def test_thinning_calls_a_subclass_s_own_step():
    class Counting(pmw.custom_steps.LatentClassStep):
        calls = 0

        def step(self, point):
            self.calls += 1
            return super().step(point)

    model = small_classes()
    step = Counting(model.free_RVs, model=model)
    Thinned([step], 3).step(model.initial_point())
    assert step.calls == 3
