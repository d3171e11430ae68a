"""The installed version's public interface, as plain data.

`python tests/release/interface.py FOLDER` freezes it there, with the files of `multiway new`.
"""

import dataclasses
import inspect
import json
import sys
from importlib import import_module
from importlib.metadata import entry_points
from pathlib import Path

import typer
from typer.testing import CliRunner

PACKAGES = ["", ".custom_steps", ".datasets", ".distributions", ".models"]
PACKAGES += [".models.inputs", ".models.inputs.dims", ".models.parts"]


def command():
    (script,) = entry_points(group="console_scripts", name="multiway")
    return script.load()


def parameters(function):
    """Each parameter as one line of text: its kind, its name and any default."""
    lines = []
    for parameter in inspect.signature(function).parameters.values():
        if not parameter.name.startswith("_"):
            default = "" if parameter.default is parameter.empty else f"={parameter.default!r}"
            lines.append(f"{parameter.kind.name.lower()} {parameter.name}{default}")
    return lines


def calls(name, member):
    """The ways to call a public name, with the parameters of each."""
    if not callable(member) or (inspect.isclass(member) and issubclass(member, Exception)):
        return {name: []}
    if hasattr(member, "dist"):
        return {name: parameters(member.__new__), f"{name}.dist": parameters(member.dist)}
    is_step = inspect.isclass(member) and not dataclasses.is_dataclass(member)
    return {name: parameters(member.__init__ if is_step else member)}


def python_interface(packages=PACKAGES):
    found = {}
    for package in packages:
        module = import_module(f"pymc_multiway{package}")
        for name in module.__all__:
            found |= calls(f"pmw{package}.{name}", getattr(module, name))
    return found


def command_interface():
    """Each command's flags and arguments, with what they take and their defaults."""
    group = typer.main.get_command(command())
    found = {}
    for name, own in {"multiway": group, **group.commands}.items():
        for parameter in own.params:
            takes = "flag" if getattr(parameter, "is_flag", False) else "value"
            count = "many" if parameter.multiple else "one"
            for spelling in parameter.opts:
                found[f"{name} {spelling}"] = [takes, count, str(parameter.default)]
    return found


def freeze(folder):
    interface = {"python": python_interface(), "command": command_interface()}
    copies = folder / "copies"
    copies.mkdir(parents=True, exist_ok=True)
    (folder / "interface.json").write_text(json.dumps(interface, indent=1) + "\n")
    listed = CliRunner().invoke(command(), ["list"]).output.splitlines()[::2]
    for name in (line.split()[0] for line in listed):
        # Not .py, so that no formatter rewrites them.
        CliRunner().invoke(command(), ["new", name, "-o", str(copies / f"{name}.txt")])


if __name__ == "__main__":
    freeze(Path(sys.argv[1]))
