"""Reading a file both in Python and on the command line."""

import shlex

import pytest
from typer.testing import CliRunner

from pymc_multiway.datasets import read_array, read_network, read_table
from pymc_multiway.workflow.cli._app import app
from pymc_multiway.workflow.cli._reading import with_flags

MODELS = {read_network: "ame", read_array: "multilinear", read_table: "array_anova"}


def flags(options):
    return shlex.split(" ".join(with_flags(f"`{name}={x!r}`") for name, x in options.items()))


@pytest.fixture
def both(tmp_path):
    """Reads a file in Python and with `multiway inspect`, which must say the same."""

    def read(reader, text, name="data.csv", **options):
        path = tmp_path / name
        if text is not None:
            path.write_text(text)
        command = ["inspect", str(path), "--model", MODELS[reader], *flags(options)]
        printed = CliRunner().invoke(app, command)
        try:
            data = reader(path, **options)
        except ValueError as error:
            assert printed.exit_code == 1
            assert with_flags(str(error)) in printed.output
            raise
        assert printed.output.strip() == with_flags(data.attrs["reading"])
        return data

    return read
