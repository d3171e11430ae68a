"""The performance page and its plot, from the stored results of the benchmarks."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import jinja2

from .recording import figure


def write_page(
    folder: Path, page: Path, parts: Mapping[str, str], whole_jobs: Mapping[str, str]
) -> None:
    """Write the page from the results in `folder`, and name any part without one as not run."""
    paths = {name: folder / f"{name}.json" for name in parts}
    results = {name: json.loads(path.read_text()) for name, path in paths.items() if path.exists()}

    def rows(table: str, *names: str) -> list[dict[str, Any]]:
        """The rows of a table in the named parts, or in all parts if none is named."""
        found = [results[name] for name in names or results if name in results]
        return [row for result in found for row in result["tables"].get(table, [])]

    settings: dict[tuple[str, ...], list[str]] = {}
    for name, result in results.items():
        setting = result["date"], result["hardware"], result["software"]
        settings.setdefault(setting, []).append(name)
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        undefined=jinja2.StrictUndefined,
        finalize=figure,
        trim_blocks=True,
        keep_trailing_newline=True,
    )
    text = environment.get_template("performance.md.jinja").render(
        parts=parts, results=results, rows=rows, settings=settings, whole_jobs=whole_jobs
    )
    if sizes := rows("sizes"):
        # Imported late: pages that this process shared with a part would lower the part's memory.
        from .scaling_plot import draw_scaling

        draw_scaling(sizes, page.with_name("scaling.png"))
    page.write_text(text, encoding="utf-8")
