"""A program written against a release keeps working. Each folder here freezes one release."""

import json
import runpy
from pathlib import Path

import numpy as np
import pytest

import pymc_multiway as pmw

HERE = Path(__file__).parent
RELEASES = sorted(path.parent for path in HERE.glob("*/interface.json"))
COPIES = sorted(HERE.glob("*/copies/*.txt"))
TODAY = runpy.run_path(HERE / "interface.py")
# These choose the demo's own model, which may improve. A flag's default is the last of its entry.
NEW_DEFAULTS = {"demo --rank": "6", "demo --thin": "8"}


def frozen(release, part):
    return json.loads((release / "interface.json").read_text())[part]


def breaks(released, current):
    """The parameters that make a released call fail, or mean something else."""
    positional = [x for x in released if x.startswith("positional")]
    moved = [x for k, x in enumerate(positional) if current[k : k + 1] != [x]]
    lost = [x for x in released if x not in current]
    required = [x for x in current if x not in released and "=" not in x and "var_" not in x]
    return moved + lost + required


def test_a_break_is_seen():
    first = "positional_or_keyword a"
    second = "positional_or_keyword b=1"
    assert not breaks([first], [first, second])
    assert breaks([first, second], [first])
    assert breaks([first, second], [second, first])
    assert breaks([first, second], [first, "positional_or_keyword b=2"])
    assert breaks([first], [first, "keyword_only c"])


@pytest.mark.parametrize("release", RELEASES, ids=lambda x: x.name)
def test_every_name_takes_what_it_took(release):
    current = TODAY["python_interface"]()
    for name, released in frozen(release, "python").items():
        assert name in current
        assert not breaks(released, current[name]), name


@pytest.mark.parametrize("release", RELEASES, ids=lambda x: x.name)
def test_every_flag_takes_what_it_took(release):
    current = TODAY["command_interface"]()
    for flag, released in frozen(release, "command").items():
        default = NEW_DEFAULTS.get(flag, released[-1])
        assert current[flag] == [*released[:-1], default], flag


def test_all_nine_copies_are_frozen():
    assert len(list(HERE.glob("0.1.0/copies/*.txt"))) == 9


def built_from(copy):
    return runpy.run_path(copy, run_name="user_model")["build"]()


@pytest.mark.parametrize("copy", COPIES, ids=lambda x: x.stem)
def test_a_released_copy_builds(copy):
    assert built_from(copy).observed_RVs


@pytest.mark.slow
@pytest.mark.parametrize("copy", COPIES, ids=lambda x: x.stem)
def test_a_released_copy_samples(copy, caplog):
    idata = pmw.sample(built_from(copy), 10, tune=5, chains=1, random_seed=1, quiet=True)
    assert np.isfinite(pmw.summary(idata)["mean"]).all()
    assert "no fast step" not in caplog.text
