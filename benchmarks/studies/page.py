"""docs/replication.md, from the stored results and the templates in `text`."""

from collections.abc import Mapping
from pathlib import Path

import jinja2

from . import STUDIES, store
from .tables import markdown


def _caption(name: str, result: store.Result) -> str:
    def shown(value: object) -> str:
        return ", ".join(map(str, value)) if isinstance(value, list) else str(value)

    sizes = "; ".join(f"{key.replace('_', ' ')} {shown(x)}" for key, x in result.sizes.items())
    kind = "**a quick run**" if result.size == "quick" else f"{result.size} size"
    return f"*Study `{name}`, {kind}: {sizes}; seed {result.seed}; PyMC {result.pymc}.*"


def render(folder: Path, size: str, reasons: Mapping[str, str]) -> str:
    """`reasons` say why some studies did not run."""
    results = {name: store.load(folder, name, size) for name in STUDIES}
    tables = {name: STUDIES[name].tables(x.rows) for name, x in results.items() if x is not None}

    def caption(name: str) -> str:
        if (result := results[name]) is not None:
            return _caption(name, result)
        return f"*Study `{name}` has no result. {reasons.get(name, 'It has not been run.')}*"

    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent / "text"),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        keep_trailing_newline=True,
    )
    return environment.get_template("page.md.jinja").render(
        study=caption,
        table=lambda name, key: markdown(tables[name][key]) if name in tables else "(No result.)",
        quick=[name for name, x in results.items() if x is not None and x.size == "quick"],
    )
