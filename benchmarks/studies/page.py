"""docs/replication.md, from the stored results and the templates in `text`."""

from collections.abc import Mapping
from pathlib import Path

import jinja2

from . import store
from .catalogue import STUDIES
from .study import CONVERGED
from .tables import markdown


def _caption(name: str, result: store.Result) -> str:
    def shown(value: object) -> str:
        return ", ".join(map(str, value)) if isinstance(value, list) else str(value)

    sizes = "; ".join(
        f"{key.replace('_', ' ')} {shown(value)}" for key, value in result.sizes.items()
    )
    kind = "**a quick run**" if result.size == "quick" else f"{result.size} size"
    caption = f"Study `{name}`, {kind}: {sizes}; seed {result.seed}; PyMC {result.pymc}."
    if result.sizes.get("thin") == "auto":
        caption += f" Of its fits, {result.rows[CONVERGED].mean():.1%} converged."
    return f"*{caption}*"


def render(folder: Path, size: str, reasons: Mapping[str, str]) -> str:
    """The text of the page. `reasons` say why some studies did not run."""
    loaded = {name: store.load(folder, name, size) for name in STUDIES}
    results = {name: result for name, result in loaded.items() if result is not None}
    tables = {name: STUDIES[name].tables(result.rows) for name, result in results.items()}

    def caption(name: str) -> str:
        if name in results:
            return _caption(name, results[name])
        return f"*Study `{name}` has no result. {reasons.get(name, 'It has not been run.')}*"

    def ours(name: str, key: str, row: str, column: object = "ours") -> str:
        """Our value in one cell of a study's table, without the paper's that may follow it."""
        if name not in tables:
            return "no result"
        # A smaller run may lack the setting.
        cell = tables[name][key].get(column, {}).get(row, "no result")
        return cell.partition(" (**")[0]

    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent / "text"),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        keep_trailing_newline=True,
    )
    return environment.get_template("page.md.jinja").render(
        study=caption,
        ours=ours,
        table=lambda name, key: markdown(tables[name][key]) if name in tables else "(No result.)",
        quick=[name for name, result in results.items() if result.size == "quick"],
    )
