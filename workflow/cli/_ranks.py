"""What --rank asks for. It is read before the data, to fail at once."""

import re
from typing import Any

_MOST_RANKS = 100


def read_ranks(options: dict[str, Any]) -> tuple[dict[str, Any], list[int] | None]:
    """The options with the lowest rank as a number; and all the ranks, if there are several."""
    if "rank" not in options:
        return options, None
    text = options["rank"]
    try:
        return options | {"rank": int(text)}, None
    except ValueError:
        ranks = sorted({rank for part in text.split(",") for rank in _range(part, text)})
    return options | {"rank": ranks[0]}, ranks if len(ranks) > 1 else None


def _range(part: str, text: str) -> range:
    found = re.fullmatch(r"\s*(\d+)(?::(\d+))?\s*", part)
    ranks = range(int(found[1]), int(found[2] or found[1]) + 1) if found else range(0)
    if not ranks:
        raise ValueError(
            "--rank must be a whole number, a rising range such as 0:4, or a list such as 0,2,4, "
            f"not {text!r}."
        )
    if ranks.stop - ranks.start > _MOST_RANKS:
        raise ValueError(f"--rank {text} asks for over {_MOST_RANKS} fits. List some, as 1,5,20.")
    return ranks
