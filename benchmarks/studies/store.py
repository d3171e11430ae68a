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
    """An earlier file survives an interrupt."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f"{path.name}.partial")
    partial.write_text(text, "utf-8")
    partial.replace(path)


def save(folder: Path, name: str, size: str, sizes: Sizes, seed: int, rows: pd.DataFrame) -> None:
    def short(value: object) -> object:
        if isinstance(value, float):
            return None if pd.isna(value) else float(f"{value:.6g}")
        return value

    split = rows.to_dict("split")
    head = {"sizes": sizes, "seed": seed, "pymc": version("pymc"), "columns": split["columns"]}
    lines = ",\n".join(json.dumps(list(map(short, row))) for row in split["data"])
    write_whole(
        folder / size / f"{name}.json", f'{json.dumps(head)[:-1]}, "rows": [\n{lines}\n]}}\n'
    )


def load(folder: Path, name: str, size: str) -> Result | None:
    """The result of this size, or else the largest there is."""
    for own in (size, *SIZES):
        if (path := folder / own / f"{name}.json").is_file():
            try:
                stored = json.loads(path.read_text("utf-8"))
                rows = pd.DataFrame(stored["rows"], columns=stored["columns"])
                return Result(own, stored["sizes"], stored["seed"], stored["pymc"], rows)
            except (ValueError, KeyError, TypeError) as error:
                raise ValueError(f"{path} is damaged. Rerun it with --only {name}.") from error
    return None
