"""A full disk is an ordinary error, which spares the process and the earlier file."""

import subprocess
import sys

import pytest

# In a process of its own, since the limit binds every file, and since HDF5 might crash it.
WRITE = """
import errno, gc, resource, sys
from pathlib import Path
import numpy as np, pandas as pd, xarray as xr
import pymc_multiway as pmw
from pymc_multiway.workflow import _files

draws = xr.Dataset({"x": (("chain", "draw"), np.random.default_rng(0).random((2, 20000)))})
fit = xr.DataTree.from_dict({"posterior": draws})
path = Path(sys.argv[1], "earlier")

def save_with_no_memory_to_spare():
    _files.has_room = lambda size: False
    pmw.save(fit, path)

writers = [
    lambda: pmw.save(fit, path),
    save_with_no_memory_to_spare,
    lambda: _files.write_csv(draws.to_dataframe(), path),
]
for write in writers:
    write()
    if write is not writers[-1]:
        assert pmw.load(path)["posterior"]["x"].equals(draws["x"])
    earlier = path.read_bytes()
    for limit in (0, 3000, 200_000, len(earlier) - 1):
        resource.setrlimit(resource.RLIMIT_FSIZE, (limit, resource.RLIM_INFINITY))
        try:
            write()
        except OSError as error:
            assert error.errno == errno.EFBIG and "earlier' could not be written" in str(error)
        else:
            sys.exit("A failed write raised no error.")
        resource.setrlimit(resource.RLIMIT_FSIZE, (resource.RLIM_INFINITY,) * 2)
        assert path.read_bytes() == earlier
        assert list(path.parent.iterdir()) == [path]
    gc.collect()
"""


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="needs a limit on the size of files")
def test_a_write_that_runs_out_of_room(tmp_path):
    result = subprocess.run([sys.executable, "-c", WRITE, tmp_path], capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
