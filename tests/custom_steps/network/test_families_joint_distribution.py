"""The steps of every family and structure leave the joint distribution as it is."""

import numpy as np
import pymc as pm
import pytest
from families import FAMILIES, tiny_network
from joint_distribution import JointTest
from network_features import REPLICATES, features
from networks import assigned, left_over

import pymc_multiway as pmw
from pymc_multiway import custom_steps
from pymc_multiway.custom_steps import MOVES


def cases(structure, families, fast, **options):
    return [
        pytest.param(
            family,
            structure,
            options,
            id=f"{family}-{structure}-{'-'.join(options)}",
            marks=[] if family in fast else pytest.mark.slow,
        )
        for family in families
    ]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("family", "structure", "options"),
    [
        *cases("directed", FAMILIES[2:], ["fixed_rank"]),
        *cases("directed", FAMILIES, [], layers=2),
        *cases("directed", FAMILIES, [], attributes=True),
        *cases("undirected", ["normal", "binary", "ordinal", "tobit"], ["normal"], rank=2),
        *cases("undirected", ["binary"], [], layers=2),
        *cases("bipartite", FAMILIES, ["binary"]),
        *cases("bipartite", ["normal"], [], layers=2),
    ],
)
def test_a_sweep_and_its_moves_alone(family, structure, options):
    joint = JointTest(tiny_network(family, structure, **options), REPLICATES)
    steps = assigned(joint.model)
    assert len({value for step in steps for value in step.vars}) == len(joint.model.free_RVs)
    joint.assert_invariant(steps, features, sweeps=1)
    # In a whole sweep, later Gibbs draws would hide much of a move's error.
    if moves := [step for step in steps if type(step) in MOVES]:
        joint.assert_invariant(moves, features, sweeps=2)


@pytest.mark.slow
@pytest.mark.parametrize("family", FAMILIES[2:])
def test_the_plain_gibbs_sampler(family):
    joint = JointTest(tiny_network(family), REPLICATES)
    joint.assert_invariant(assigned(joint.model, MOVES), features, sweeps=2)


@pytest.mark.parametrize(
    ("family", "structure"),
    [("ordinal", "undirected"), pytest.param("fixed_rank", "bipartite", marks=pytest.mark.slow)],
)
def test_a_broken_jacobian_is_caught(family, structure):
    joint = JointTest(tiny_network(family, structure), REPLICATES)
    (move,) = [step for step in assigned(joint.model) if type(step) is custom_steps.ScaleMove]
    joint.assert_invariant([move], features)
    move._dimension += 2
    joint.assert_drifts([move], features)


@pytest.mark.slow
@pytest.mark.parametrize("structure", ["directed", "undirected", "bipartite"])
def test_an_origin_move_that_leaves_z_behind_is_caught(structure):
    joint = JointTest(tiny_network("ordinal", structure), REPLICATES)
    (move,) = [step for step in assigned(joint.model) if type(step) is custom_steps.OriginMove]
    joint.assert_invariant([move], features)
    move._effects_per_tie /= 2
    joint.assert_drifts([move], features)


def test_the_origin_of_ranked_ties_moves_as_far_as_its_prior_allows():
    Y = pmw.datasets.simulate_ame(30, family="normal", random_seed=1)["Y"]
    model = pmw.models.ame(Y.round(), "ordinal")
    idata = pmw.sample(model, 400, tune=50, chains=1, random_seed=1, quiet=True)
    origin = idata["posterior"]["ab"].values[0].sum(-1).mean(-1)
    # Without the move, the correlation is over 0.9.
    assert abs(np.corrcoef(origin[1:], origin[:-1])[0, 1]) < 0.3


@pytest.mark.slow
def test_a_broken_degree_of_freedom_is_caught():
    joint = JointTest(tiny_network("normal", attributes=True), REPLICATES)
    (step,) = [x for x in assigned(joint.model) if type(x) is custom_steps.JointCovarianceStep]
    step._prior.nu = lambda point, nu=step._prior.nu: nu(point) + 1
    joint.assert_drifts([step], features)


@pytest.mark.parametrize(
    ("family", "moves", "shifted"),
    [
        ("ordinal", {"stretch", "origin", "scale"}, None),
        ("row_ranked", {"stretch", "origin", "scale"}, None),
        ("censored_binary", {"translation", "scale"}, [0]),
        ("tobit", set(), None),
    ],
)
def test_each_family_gets_its_own_moves(family, moves, shifted):
    steps = {step.name: step for step in assigned(tiny_network(family, rank=0))}
    assert steps.keys() & {"stretch", "origin", "scale", "translation"} == moves
    assert {"joint_latent_rho", "overrelaxation"} <= steps.keys()
    assert shifted is None or [x for x in steps["translation"]._roles if x >= 0] == shifted


def test_edits_are_noticed():
    with tiny_network("ordinal", attributes=True) as model:
        pm.Potential("pull", -(model["ab"].sum() ** 2))
    assert left_over(model) == {"ab"}
    with tiny_network("tobit", rank=0) as model:
        pm.Potential("pull", -(model["Z"].sum() ** 2))
    with pytest.raises(ValueError, match="what tobit ties allow"):
        pmw.steps(model)
