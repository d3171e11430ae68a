"""A checkpoint that is damaged, shared or out of room gives the right draws, or is refused."""

import errno
import json
import os
import shutil
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from monte_carlo import QUIET
from networks import small_ame
from typer.testing import CliRunner

import pymc_multiway as pmw
from pymc_multiway.workflow._files import locked
from pymc_multiway.workflow.cli import app
from pymc_multiway.workflow.sampling import Checkpoint, _checkpoint
from pymc_multiway.workflow.sampling._replay import Stretch

OPTIONS = {"draws": 6, "tune": 4, "chains": 2, "random_seed": 3, "checkpoint_seconds": 0} | QUIET


def assert_same_draws(first, second):
    xr.testing.assert_equal(first["posterior"]["beta"], second["posterior"]["beta"])


@pytest.fixture(scope="module")
def model():
    return small_ame("normal", rank=0)


@pytest.fixture(scope="module")
def unbroken(model):
    return pmw.sample(model, **OPTIONS)


def opened(folder, seed=1):
    store = Checkpoint(folder, 0)
    with store.held():
        store.open(seed, {"model": "one"})
    return store


def stretch(number):
    return Stretch([({"x": np.full(100, float(number))}, [])], {}, None)


def filled(folder, seed=1):
    store = opened(folder, seed)
    for chain in range(2):
        for number in range(4):
            store.write(chain, stretch(10 * chain + number))
    return store


def flip_a_bit(path):
    content = bytearray(path.read_bytes())
    content[-400] ^= 1
    path.write_bytes(content)


DAMAGE = {
    "missing": Path.unlink,
    "empty": lambda path: path.write_bytes(b""),
    "truncated": lambda path: path.write_bytes(path.read_bytes()[:-9]),
    "one bit": flip_a_bit,
    "repeated": lambda path: shutil.copy(path.with_name("chain0-3.pickle"), path),
    "another chain's": lambda path: shutil.copy(str(path).replace("chain0", "chain1"), path),
    "another run's": lambda path: shutil.copy(
        filled(path.parent.with_name("other"), seed=2).folder / path.name, path
    ),
}


@pytest.mark.parametrize("damage", DAMAGE)
@pytest.mark.parametrize("number", [0, 2])
def test_only_the_stretches_before_a_bad_one_are_replayed(damage, number, tmp_path, caplog):
    folder = filled(tmp_path / "run").folder
    DAMAGE[damage](folder / f"chain0-{number}.pickle")
    store = opened(folder)
    assert (store.count(0), store.count(1)) == (number, 4)
    assert f"chain0-{number}.pickle' is missing or damaged" in caplog.text
    store.write(0, stretch(7))
    assert store.count(0) == number + 1
    assert store.read(0, number).draws[0][0]["x"][0] == 7


@pytest.mark.parametrize("text", [None, b"", b'{"seed": 1, "mod', b"\xff\0", b"[]", "another seed"])
def test_a_damaged_description_is_recovered(text, tmp_path):
    about = filled(tmp_path).folder / "run.json"
    if text == "another seed":
        text = json.dumps(json.loads(about.read_text()) | {"seed": 2}).encode()
    about.unlink() if text is None else about.write_bytes(text)
    assert Checkpoint(tmp_path, 0).seed() == 1
    with pytest.raises(ValueError, match="another seed"):
        opened(tmp_path, seed=2)
    assert opened(tmp_path).count(0) == 4


@pytest.mark.parametrize("name", ["notes.txt", "run.json"])
def test_someone_else_s_folder_is_left_alone(name, tmp_path):
    (tmp_path / name).write_text('{"seed": 1}')
    for use in (lambda: opened(tmp_path), Checkpoint(tmp_path, 0).delete):
        with pytest.raises(ValueError, match="new or empty folder"):
            use()
    assert [path.read_text() for path in tmp_path.iterdir()] == ['{"seed": 1}']


def test_a_damaged_run_ends_in_the_same_draws(model, unbroken, tmp_path):
    # The first call has NumPy's integers, and the second takes its seed from the folder.
    counts = {name: np.int8(OPTIONS[name]) for name in ("draws", "tune", "chains", "random_seed")}
    first = pmw.sample(model, **OPTIONS | counts, thin=np.int64(1), checkpoint=tmp_path)
    assert_same_draws(first, unbroken)
    DAMAGE["truncated"](tmp_path / "chain0-2.pickle")
    DAMAGE["missing"](tmp_path / "chain1-7.pickle")
    DAMAGE["empty"](tmp_path / "run.json")
    resumed = pmw.sample(model, **OPTIONS | {"random_seed": None}, checkpoint=tmp_path)
    assert_same_draws(resumed, unbroken)


def no_space(descriptor):
    raise OSError(errno.ENOSPC, "full")


def test_a_full_disk_does_not_end_the_run(model, unbroken, tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(os, "fsync", no_space)
    assert_same_draws(pmw.sample(model, **OPTIONS, checkpoint=tmp_path), unbroken)
    assert caplog.text.count("its checkpoint lags behind") == 2
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(("room", "kept"), [(10**6, [0, 1, 2, 3]), (1, [0])])
def test_a_disk_that_was_full_leaves_no_gap(room, kept, tmp_path, monkeypatch):
    monkeypatch.setattr(_checkpoint, "_MOST_WAITING_BYTES", room)
    store = opened(tmp_path)
    for number in range(4):
        with monkeypatch.context() as patch:
            if number in (1, 2):
                patch.setattr(os, "fsync", no_space)
            store.write(0, stretch(number))
    assert [store.read(0, k).draws[0][0]["x"][0] for k in range(store.count(0))] == kept


def test_a_folder_in_use_is_refused(model, tmp_path):
    def second_run(trace, draw):
        pmw.sample(model, **OPTIONS, checkpoint=tmp_path)

    with pytest.raises(ValueError, match="Another run is using"):
        pmw.sample(model, **OPTIONS, checkpoint=tmp_path, callback=second_run)
    with Checkpoint(tmp_path, 0).held():
        pass


@pytest.mark.parametrize("busy", ["out", "out/checkpoint"])
def test_overwrite_spares_a_running_fit(busy, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("mine.py").write_text("import pymc as pm\nwith pm.Model() as model:\n    pm.Normal('x')")
    store = filled(Path("out/checkpoint"))
    with locked(Path(busy)):
        result = CliRunner().invoke(app, ["fit", "mine.py", "-o", "out", "--overwrite"])
    assert result.exit_code == 1
    assert "Another run is using" in result.output
    assert store.count(0) == 4


RUN = """
import sys, pymc_multiway as pmw
if __name__ == "__main__":
    Y = pmw.datasets.simulate_ame(8, family="normal", beta=[0] * 5, random_seed=1)["Y"]
    options = {"chains": 2, "cores": 2, "mp_ctx": sys.argv[2], "quiet": True}
    pmw.sample(pmw.models.ame(Y), 10**5, **options, checkpoint=sys.argv[1], checkpoint_seconds=0.1)
"""


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.parametrize("start", ["fork", "spawn"])
def test_the_lock_lasts_as_long_as_the_process(start, tmp_path):
    (script := tmp_path / "run.py").write_text(RUN)
    folder = tmp_path / "run"
    process = subprocess.Popen([sys.executable, script, folder, start], start_new_session=True)
    try:
        while not all((folder / f"chain{k}-1.pickle").exists() for k in (0, 1)):
            assert process.poll() is None
            time.sleep(0.02)
        with pytest.raises(ValueError, match="Another run is using"):
            Checkpoint(folder, 0).delete()
        # Only the parent dies, as when memory runs out. Its forked chains live on.
        process.kill()
        process.wait()
        with Checkpoint(folder, 0).held():
            pass
    finally:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
