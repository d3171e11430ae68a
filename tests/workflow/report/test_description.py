"""What a fit is told of its data and its model, which must follow any edit."""

# ruff: noqa: RUF001

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
import pytest
import xarray as xr
from given_draws import fit_with
from monte_carlo import QUIET
from nine_models import BUILDERS

import pymc_multiway as pmw
from pymc_multiway.custom_steps.graph import ModelGraph
from pymc_multiway.distributions import ArrayNormal, DyadicNormal
from pymc_multiway.workflow._compat import from_groups
from pymc_multiway.workflow.network import NetworkOutcome
from pymc_multiway.workflow.sampling import CALL_ATTRIBUTE, ModelText, description_of

X = np.random.default_rng(0).standard_normal((5, 5))
# Four nodes in a ring, one tie of which is returned, and with one more tie unknown.
RING = np.array([[0, 1, np.nan, 0], [1, 0, 1, 0], [0, 0, 0, 1], [1, 0, 0, 0]])


def described(model):
    plain_fit = from_groups({"posterior": xr.Dataset({"x": (("chain", "draw"), [[0.0]])})})
    return description_of(plain_fit, model)


@pytest.mark.parametrize(
    "name",
    [x if x == "ame" else pytest.param(x, marks=pytest.mark.slow) for x in BUILDERS],
)
def test_every_variable_of_a_builder_is_explained_and_none_is_an_edit(name):
    model = BUILDERS[name]()
    description = described(model)
    names = {x.name for x in model.free_RVs + model.deterministics}
    assert names == {name for name, meaning in description.meanings.items() if meaning}
    assert not [x for x in description.meanings.values() if x.startswith("A parameter of")]
    assert description.equations
    assert not description.edits


def test_a_network_as_read_with_its_equation_and_priors():
    description = described(pmw.models.ame(RING, "binary", 1, receiver_effects=False))
    facts = dict(description.data)
    assert facts["Network"] == "directed"
    assert facts["Nodes"] == "4"
    assert facts["Density"].startswith("5 of 11 (45.5%)")
    assert facts["Missing ties"] == "1 of 12 (8.3%)"
    assert "z_{ij} = βᵀx_{ij} + a_{i} + u_{i}ᵀv_{j} + e_{ij}" in description.equations
    assert "σ² = 1, fixed" in description.equations
    assert description.definitions["rho"] == "~ Uniform(lower=-1, upper=1)"
    assert description.definitions["Sigma_uv"] == "~ InverseWishart(df=4, scale=I)"
    assert "root mean square" in description.meanings["UV_rms"]


def test_an_undirected_tie_counts_once():
    ties = np.fmax(RING, RING.T)
    facts = dict(described(pmw.models.ame(ties, "binary", structure="undirected")).data)
    assert facts["Density"].startswith("4 of 6")


def test_replaced_priors_and_a_potential_are_shown():
    priors = {"beta": pm.StudentT.dist(4, sigma=2.5), "rho": 0.25}
    with pmw.models.ame(X, priors=priors) as model:
        pm.Potential("penalty", -3 * (model["beta"] ** 2).sum())
    description = described(model)
    assert description.definitions["beta"] == "~ StudentT(df=4, location=0, scale=2.5)"
    assert "ρ = 0.25, fixed" in description.equations
    assert [code for _, code in description.edits] == ["-3 * sum(beta ** 2)"]


def test_meanings_follow_the_graph_and_not_the_names():
    with pm.Model() as model:
        # Each has the name that a builder gives to the other.
        variance = pm.Exponential("rho", 4)
        reciprocity = pm.Uniform("sigma2", -1, 1)
        slope = pm.Normal("slope")
        pm.Deterministic("UV_rms", slope + 1)
        DyadicNormal("Y", pt.exp(slope) * X.T, reciprocity, variance, observed=X)
    description = described(model)
    assert "Reciprocity" in description.meanings["sigma2"]
    assert "variance" in description.meanings["rho"]
    assert "UV_rms" not in description.meanings
    assert "z_{ij} = g_{ij} + e_{ij}" in description.equations
    assert [code for _, code in description.edits] == ["exp(slope) * <5 by 5 values>"]


def test_counts_on_top_of_the_relations_are_not_called_normal_ties():
    with pm.Model() as model:
        Z = DyadicNormal("Z", pm.Normal("level") * np.ones((5, 5)))
        pm.Poisson("counts", pt.exp(Z), observed=np.ones((5, 5), int))
    description = described(model)
    assert not [line for line in description.equations if line.startswith("y")]
    assert [code for _, code in description.edits] == ["Poisson(mean=exp(Z))"]


def test_a_covariance_of_ones_own_is_not_called_an_autoregression():
    lags = np.abs(np.subtract.outer(np.arange(5), np.arange(5)))
    with pm.Model() as model:
        phi = pm.Uniform("phi", 0, 1)
        psi = pm.Uniform("psi", 0, 1)
        ArrayNormal("Y", 0, [phi**lags, psi ** (lags**2)], observed=X)
    description = described(model)
    assert "neighbouring levels" in description.meanings["phi"]
    assert "psi" not in description.meanings
    assert "psi ** <5 by 5 values>" in [code for _, code in description.edits]


def test_a_table_as_read():
    frame = pd.DataFrame({"a": list("xxxyy"), "b": list("uuvuu"), "y": [1.0, 3, 2, 7, 5]})
    description = described(pmw.models.array_anova(frame, "y", ["a", "b"], order=1))
    facts = dict(description.data)
    assert (facts["Rows"], facts["Levels of b"]) == ("5", "2: u, v")
    assert facts["Empty cells"] == "1 of 4 (25.0%)"
    assert "M = μ + A_{a} + A_{b}" in description.equations


def test_parameters_have_the_names_of_what_the_graph_holds():
    with pm.Model() as model:
        rate = pm.Gamma("rate", 3, beta=4)
        pm.Exponential("wait", lam=5)
        pm.InverseGamma("variance", 2, 7)
        pm.Normal("x", 1 - (rate - 2), tau=4)
        pm.Normal("steps", [0, 1], 3, transform=pm.distributions.transforms.ordered)
    assert ModelText(ModelGraph(model)).description().definitions == {
        "rate": "~ Gamma(shape=3, scale=0.25)",
        "wait": "~ Exponential(scale=0.2)",
        "variance": "~ InverseGamma(shape=2, scale=7)",
        "x": "~ Normal(mean=1 - (rate - 2), sd=0.5)",
        "steps": "~ Normal(mean=[0, 1], sd=3), restricted by the transform 'ordered'",
    }


def test_a_description_that_fails_costs_the_fit_nothing(monkeypatch):
    monkeypatch.setattr(NetworkOutcome, "describe", lambda *arguments: 1 / 0)
    idata = fit_with(pmw.models.ame(X))
    assert description_of(idata, None) is None
    assert pmw.fitted(idata).shape == X.shape


def test_the_stored_call_repeats_an_unseeded_fit():
    model = pmw.models.ame(X)
    idata = pmw.sample(model, 5, tune=3, thin=2, without=[pmw.custom_steps.ScaleMove], **QUIET)
    call = idata["posterior"].attrs[CALL_ATTRIBUTE]
    assert "without=[pmw.custom_steps.ScaleMove]" in call
    again = eval(f"{call.removesuffix(')')}, **QUIET)")
    np.testing.assert_array_equal(again["posterior"]["beta"], idata["posterior"]["beta"])
