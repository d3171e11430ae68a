import numpy as np
import pymc as pm
import pytest

from pymc_multiway.distributions import BinaryRelations, DyadicNormal

FAST = {"mode": "FAST_COMPILE"}
TIES = np.array([[7, 1, 0], [np.nan, 7, 1], [0, 0, 7]])


def probit(ties):
    with pm.Model() as model:
        BinaryRelations("Y", DyadicNormal("Z", np.zeros((3, 3)), 0.3), observed=ties)
    return model


@pytest.mark.parametrize(
    ("cell", "expected"), [((0, 1), -np.inf), ((2, 0), -np.inf), ((1, 0), 0), ((1, 1), 0)]
)
def test_only_observed_ties_constrain_the_sign(cell, expected):
    model = probit(TIES)
    logp = model.compile_logp([model["Y"]], **FAST)
    latent = np.where(TIES == 1, 1.0, -1.0)
    assert logp({"Z": latent}) == 0
    latent[cell] *= -1
    assert logp({"Z": latent}) == expected


def test_the_initial_point_has_density():
    model = probit(TIES)
    assert np.isfinite(model.compile_logp(**FAST)(model.initial_point()))


def test_draws_are_the_signs_of_the_latent_matrix():
    model = probit(TIES)
    latent, ties = pm.draw([model["Z"], model["Y"]], random_seed=0, **FAST)
    np.testing.assert_array_equal(ties, np.where(np.eye(3), np.nan, latent > 0))


def test_other_values_are_refused():
    with pytest.raises(ValueError, match="0, 1 or NaN"):
        probit(2 * TIES)
