"""The performance page and its plot, from the stored results of the benchmarks."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import jinja2
from common import figure

WHOLE_JOBS = {
    "demo_time": "`multiway demo`, with empty caches and then warm ones",
    "ame_memory": "binary network of 1,000 nodes, rank 2, 1,000 draws",
    "mortality_holdout": "40 x 9 x 2 x 22 with a quarter missing, ranks (9, 4, 2, 10), 500 draws",
    "multilinear_memory": "200 x 200 x 50, rank 5, 1,000 draws",
    "cold_war": "ordered probit, rank 2, 6,000 sweeps",
    "anova_memory": "30 x 20 x 10 x 5, a million rows, 1,000 draws",
    "parafac_scaling": "1,000 variables with 1,000 and 10,000 rows; then 200 rows with 1,000 and "
    "10,000 variables",
}


def write_page(folder: Path, page: Path, parts: Mapping[str, str]) -> None:
    """A part that has no result in the folder is named as not run."""
    paths = {name: folder / f"{name}.json" for name in parts}
    results = {name: json.loads(path.read_text()) for name, path in paths.items() if path.exists()}

    def rows(table: str, *names: str) -> list[dict[str, Any]]:
        """Of these parts, or of all."""
        found = (results[name] for name in names or results if name in results)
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
        parts=parts, results=results, rows=rows, settings=settings, whole_jobs=WHOLE_JOBS
    )
    if sizes := rows("sizes"):
        # Pages that this process shares with a part would count only half toward the part's memory.
        from scaling_plot import draw_scaling

        draw_scaling(sizes, page.with_name("scaling.png"))
    page.write_text(text, encoding="utf-8")
