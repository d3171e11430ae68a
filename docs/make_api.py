"""Writes api.md from the public names and their docstrings."""

import inspect
from pathlib import Path
from typing import Any

import pymc_multiway as pmw
from pymc_multiway.models import inputs, parts

PAGE = Path(__file__).with_name("api.md")


def call(name: str, member: Any) -> str:
    if not inspect.isfunction(member):
        return name
    bare = [x.replace(annotation=x.empty) for x in inspect.signature(member).parameters.values()]
    return f"{name}{inspect.Signature(bare)}"


def page() -> str:
    lines = [
        "# API reference",
        "",
        "`help(name)` has the details. `python docs/make_api.py` writes this page.",
    ]
    layers = pmw.models, parts, inputs, pmw.datasets, pmw.distributions, pmw.custom_steps
    for module in (pmw, *layers):
        lines += [
            "",
            f"## `{module.__name__.replace('pymc_multiway', 'pmw')}`",
            "",
            "| name | what it is |",
            "|---|---|",
        ]
        for name in module.__all__:
            if callable(member := getattr(module, name)):
                about = " ".join(inspect.getdoc(member).split("\n\n")[0].split())
                lines.append(f"| `{call(name, member)}` | {about.replace('|', '&#124;')} |")
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
