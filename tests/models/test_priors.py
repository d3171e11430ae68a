import numpy as np
import pymc as pm
import pytest
from networks import small_ame

from pymc_multiway.distributions import InverseWishart


def test_one_distribution_can_serve_several_models():
    prior = pm.Laplace.dist(0, 1)
    first, second = (
        small_ame(priors={"beta": prior}, dyad=dyad) for dyad in ({}, {"w": np.tri(8)})
    )
    assert [model.initial_point()["beta"].shape for model in (first, second)] == [(3,), (4,)]


def test_a_value_fixes_the_variable():
    assert "rho" not in [rv.name for rv in small_ame(priors={"rho": 0.5}).free_RVs]


def test_a_covariance_left_without_a_child_is_pointed_out(caplog):
    small_ame(priors={"ab": pm.Normal.dist()})
    assert "nothing depends on Sigma_ab" in caplog.text


@pytest.mark.parametrize(
    ("priors", "message"),
    [
        ({"betta": pm.Normal.dist()}, "'betta'.*Its priors are"),
        ({"sigma2": 1.0}, "does not have"),
        ({"beta": pm.Normal.dist(np.zeros(3))}, r"shape \(3,\), but beta has shape \(4,\)"),
        ({"Sigma_ab": InverseWishart.dist(4, np.eye(3))}, "shape"),
        ({"rho": lambda name, dims: 2 * pm.Beta(name, 2, 2) - 1}, "another name"),
        ({"beta": pm.Normal}, "must take"),
        ({"beta": "normal"}, "must be a distribution"),
        ([pm.Normal.dist()], "must be a dict"),
    ],
)
def test_bad_priors_are_named(priors, message):
    with pytest.raises(ValueError, match=message):
        small_ame(priors=priors)
