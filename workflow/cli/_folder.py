"""The folder that `multiway fit` fills."""

from pathlib import Path

FIT = "fit.nc"
CHECKPOINT = "checkpoint"


def require_no_finished_fit(folder: Path) -> None:
    progress = (folder / CHECKPOINT).glob("*")
    is_unfinished = any(path.suffix in (".json", ".pickle") for path in progress)
    if (folder / FIT).exists() and not is_unfinished:
        raise ValueError(
            f"{folder} holds an earlier fit. Name another --output, or pass --overwrite."
        )
