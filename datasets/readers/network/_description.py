"""A network in one sentence, and doubts about its direction."""

import numpy as np

from .._account import Account, counted

# With fewer ties than this, it is no surprise that none is returned.
_FEW_TIES = 4
_BLOCK = 50_000


def describe_network(ties: np.ndarray, structure: str) -> str:
    """A phrase for ([layers,] senders, receivers) ties, whose diagonal is NaN unless bipartite."""
    *layers, senders, receivers = ties.shape
    is_bipartite = structure == "bipartite"
    copies = 2 if structure == "undirected" else 1
    holes, nonzero, lowest, highest = _tally(ties)
    present = (nonzero - holes) // copies
    observed = (ties.size - holes) // copies
    missing = (holes - (0 if is_bipartite else ties.size // receivers)) // copies
    article = "an" if structure == "undirected" else "a"
    what = (
        counted(layers[0], f"{structure} network") if layers else f"{article} {structure} network"
    )
    nodes = f"{senders:,} x {receivers:,}" if is_bipartite else f"{senders:,}"
    values = "" if lowest >= 0 and highest == 1 else f", with values from {lowest:g} to {highest:g}"
    unseen = f", and {counted(missing, 'pair')} missing" if missing else ""
    among = f"{counted(present, 'tie')} among {counted(observed, 'pair')}"
    return f"{what} of {nodes} nodes: {among}{values if observed else ''}{unseen}"


def _tally(ties: np.ndarray) -> tuple[int, int, float, float]:
    """How many cells are NaN, how many are not 0, and the lowest and highest values."""
    holes = nonzero = 0
    lowest = highest = np.nan
    # A block stays in the processor's cache for all four passes.
    for block in np.array_split(ties.ravel("K"), 1 + ties.size // _BLOCK):
        holes += int(np.count_nonzero(np.isnan(block)))
        nonzero += int(np.count_nonzero(block != 0))
        lowest = np.fmin.reduce(block, initial=lowest)
        highest = np.fmax.reduce(block, initial=highest)
    return holes, nonzero, lowest, highest


def doubt_direction(account: Account, ties: np.ndarray, source: str, is_file: bool) -> None:
    """Warn if ties that are read as directed, unasked, look undirected or bipartite."""
    # Ties among the first nodes that are returned, and others that are not, settle it at once.
    corner = ties[..., :200, :200]
    reverse = corner.swapaxes(-1, -2)
    if (np.abs(corner * reverse) > 0).any() and (np.abs(corner - reverse) > 0).any():
        return
    is_tie = np.abs(ties) > 0
    if np.count_nonzero(is_tie) < _FEW_TIES:
        return
    anywhere = is_tie.reshape(-1, *ties.shape[-2:]).any(0)
    sends = anywhere.any(1)
    receives = anywhere.any(0)
    if not (sends & receives).any():
        cure = (
            "read it with" if is_file else "keep the senders' rows and the receivers' columns, with"
        )
        account.doubt(
            f"In {source}, no sender is a receiver, but it is read as one directed network of "
            f"{len(sends):,} nodes. If it is bipartite, {sends.sum():,} x {receives.sum():,}, "
            f"{cure} `structure='bipartite'`."
        )
    elif not (is_tie & is_tie.swapaxes(-1, -2)).any():
        cure = "read it with" if is_file else "make it symmetric, and pass"
        account.doubt(
            f"In {source}, no tie is returned, but it is read as directed. It is likely to be "
            f"undirected, with each tie listed once: if so, {cure} `structure='undirected'`."
        )
    elif is_file and _is_symmetric(ties, is_tie):
        account.doubt(
            f"In {source}, every tie is returned alike, but it is read as directed. If it is "
            "undirected, read it with `structure='undirected'`."
        )


def _is_symmetric(ties: np.ndarray, is_tie: np.ndarray) -> bool:
    """Whether no pair differs in its directions, and zeros or both directions show that."""
    is_shown = (ties == 0).any() or (is_tie == is_tie.swapaxes(-1, -2)).all()
    return bool(is_shown and not (np.abs(ties - ties.swapaxes(-1, -2)) > 0).any())
