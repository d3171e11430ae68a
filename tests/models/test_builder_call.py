"""Every builder leaves its call on its model."""

import pickle
import runpy

import cloudpickle
import numpy as np
import pandas as pd
import pymc as pm
import pytest
from nine_models import BUILDERS

import pymc_multiway as pmw
from pymc_multiway.workflow.cli._editable_copy import editable_copy
from pymc_multiway.workflow.fit import model_checksums

Y = np.random.default_rng(0).standard_normal((6, 6))


@pytest.mark.slow
@pytest.mark.parametrize("name", BUILDERS)
def test_the_call_builds_the_same_model_again(name):
    model = BUILDERS[name]()
    call = model.multiway_call
    assert call.builder is getattr(pmw.models, name)
    assert pickle.loads(pickle.dumps(call.builder)) is call.builder
    assert call.text.startswith(f"pmw.models.{name}({next(iter(call.arguments))}")
    assert model_checksums(call.builder(**call.arguments)) == model_checksums(model)


def test_the_text_names_data_and_leaves_out_defaults():
    table = pd.DataFrame({"age": Y[0]})
    dyad = {"Y": Y**2, "log km": Y**3}
    priors = {"rho": 0.5, "beta": pm.Normal.dist()}
    model = pmw.models.ame(
        Y, "normal", np.int64(1), dyad=dyad, sender=table, receiver=table, priors=priors
    )
    assert model.multiway_call.text == (
        "pmw.models.ame(Y, rank=1, dyad={'Y': Y_2, 'log km': dyad}, sender=sender, "
        "receiver=sender, priors={'rho': 0.5, 'beta': beta})"
    )
    assert model.multiway_call.arguments["Y"] is Y


def test_a_later_edit_is_seen_and_a_pickle_holds_no_arguments():
    with pmw.models.ame(Y) as model:
        assert model.multiway_call.is_all_of(model)
        pm.Potential("small", -(model["rho"] ** 2))
    assert not model.multiway_call.is_all_of(model)
    assert cloudpickle.loads(cloudpickle.dumps(model)).multiway_call is None


def test_a_copy_records_its_own_builder(tmp_path):
    (tmp_path / "mine.py").write_text(editable_copy("ame"))
    copied = runpy.run_path(tmp_path / "mine.py", run_name="user_model")["ame"]
    call = copied(Y, rank=1).multiway_call
    assert call.builder is copied
    assert call.text == "ame(Y, rank=1)"
