"""What --thin and --max-seconds ask for. They are read before the data, to fail at once."""

from typing import Any


def read_thinning(thin: str | None, max_seconds: float | None, has_draws: bool) -> dict[str, Any]:
    """The arguments for `sample`, which are none if the model's usual thinning applies."""
    if max_seconds is not None and not max_seconds > 0:
        raise ValueError(f"--max-seconds must be positive, not {max_seconds:g}.")
    if thin is None and has_draws and max_seconds is None:
        return {}
    if thin is None or thin == "auto":
        return {"thin": "auto"} | ({} if max_seconds is None else {"max_seconds": max_seconds})
    if not thin.strip().isdecimal() or int(thin) < 1:
        raise ValueError(f"--thin must be auto or a whole number of at least 1, not {thin!r}.")
    if max_seconds is not None:
        raise ValueError(
            f"--max-seconds limits --thin auto, but --thin {thin} fixes the length of the run. "
            "Leave out one of them."
        )
    return {"thin": int(thin)}
