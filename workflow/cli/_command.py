"""How `multiway fit` built a model. A saved fit has no model, so K-fold builds it again by this."""

import io
import json
import os
from contextlib import chdir, redirect_stdout
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from ._inputs import build_model

if TYPE_CHECKING:
    import pymc as pm

COMMAND = "command.json"


@dataclass(frozen=True)
class Command:
    model: str  # a name, or a .py file
    file: Path | None
    options: dict[str, Any]
    reading: dict[str, Any]
    directory: Path = Path()  # where the paths start

    def at_rank(self, rank: int) -> Self:
        return replace(self, options=self.options | {"rank": rank})

    def build(self) -> "tuple[pm.Model, int]":
        """The model and its usual thinning. It prints how the files were read."""
        return build_model(self.model, self.file, self.options, self.reading)

    def build_again(self) -> "pm.Model":
        """The model, with no word of how the files were read."""
        with chdir(self.directory), redirect_stdout(io.StringIO()):
            return self.build()[0]

    def save(self, folder: Path) -> None:
        # This imports pandas, for which --help should not wait.
        from .._files import write_bytes

        try:
            # A relative path lets the results move with their data, and shows no user's name.
            directory = os.path.relpath(self.directory.resolve(), folder.resolve())
        except ValueError:
            # Windows has no path from one drive to another.
            directory = str(self.directory.resolve())
        fields = vars(self) | {"directory": Path(directory).as_posix()}
        write_bytes(folder / COMMAND, json.dumps(fields, indent=1, default=str).encode())

    @classmethod
    def load(cls, folder: Path) -> Self:
        fields = json.loads((folder / COMMAND).read_bytes())
        file = None if fields["file"] is None else Path(fields["file"])
        directory = folder / fields["directory"]
        return cls(fields["model"], file, fields["options"], fields["reading"], directory)
