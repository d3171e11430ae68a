"""The folder that `multiway fit` fills."""

from pathlib import Path

FIT = "fit.nc"
CHECKPOINT = "checkpoint"
REPORT = "report.html"
COMPARISON = "comparison.csv"


def folder_of_rank(folder: Path, rank: int) -> Path:
    return folder / f"rank-{rank}"


def is_unfinished(folder: Path) -> bool:
    return any(path.suffix in (".json", ".pickle") for path in (folder / CHECKPOINT).glob("*"))


def require_no_finished_fit(folder: Path, ranks: list[int] | None = None) -> None:
    """A fit of several `ranks` is unfinished if any of theirs is."""
    runs = [folder] if ranks is None else [folder_of_rank(folder, rank) for rank in ranks]
    # A fit beside a comparison is a copy of the chosen rank's, so only it may be replaced.
    may_go_on = ranks is None or (folder / COMPARISON).exists()
    if (folder / FIT).exists() and not (may_go_on and any(map(is_unfinished, runs))):
        raise ValueError(
            f"{folder} holds an earlier fit. Name another --output, or pass --overwrite."
        )
