"""Each study's latest result at each size, as a JSON file."""

import json
from importlib.metadata import version
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from .study import Sizes

FOLDER = Path(__file__).parent / "results"
SIZES = ("paper", "default", "quick")


class Result(NamedTuple):
    size: str
    sizes: Sizes
    seed: int
    pymc: str
    rows: pd.DataFrame


def write_whole(path: Path, text: str) -> None:
    """Write through a second file, so that an earlier one survives an interrupt."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f"{path.name}.partial")
    partial.write_text(text, "utf-8")
    partial.replace(path)


def save(folder: Path, name: str, size: str, sizes: Sizes, seed: int, rows: pd.DataFrame) -> None:
    """Store a study's results with a line for each row, and numbers to six digits."""

    def short(value: object) -> object:
        if isinstance(value, float):
            return None if pd.isna(value) else float(f"{value:.6g}")
        return value

    split = rows.to_dict("split")
    head = {"sizes": sizes, "seed": seed, "pymc": version("pymc"), "columns": split["columns"]}
    lines = ",\n".join(json.dumps(list(map(short, row))) for row in split["data"])
    unclosed_head = json.dumps(head).removesuffix("}")
    text = f'{unclosed_head}, "rows": [\n{lines}\n]}}\n'
    write_whole(folder / size / f"{name}.json", text)


def load(folder: Path, name: str, size: str) -> Result | None:
    """The stored result of this size, or else the largest there is, or else None."""
    for candidate in (size, *SIZES):
        path = folder / candidate / f"{name}.json"
        if path.is_file():
            try:
                stored = json.loads(path.read_text("utf-8"))
                rows = pd.DataFrame(stored["rows"], columns=stored["columns"])
                return Result(candidate, stored["sizes"], stored["seed"], stored["pymc"], rows)
            except (ValueError, KeyError, TypeError) as error:
                raise ValueError(f"{path} is damaged. Rerun it with --only {name}.") from error
    return None
