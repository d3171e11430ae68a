"""The distinct cells of a long column of text."""

import numpy as np
import pyarrow as pa

_WORD = 8
# For each length of a cell, the bits of a word that its bytes take.
_MASKS = np.array([256**length - 1 for length in range(_WORD + 1)], "<u8")
_FEW_ROWS = 10_000


def distinct_cells(column: pa.ChunkedArray) -> tuple[np.ndarray, list[str]]:
    """Each row's position among the distinct cells, and those cells as they first appear."""
    words = _as_words(column) if len(column) > _FEW_ROWS else None
    encoded = (column if words is None else words).dictionary_encode()
    codes = np.concatenate([chunk.indices.to_numpy() for chunk in encoded.chunks])
    distinct = encoded.chunks[-1].dictionary
    if words is None:
        return codes, distinct.to_pylist()
    return codes, [cell.decode() for cell in distinct.to_numpy().view(f"S{_WORD}").tolist()]


def _as_words(column: pa.ChunkedArray) -> pa.ChunkedArray | None:
    """Each cell's bytes as one integer, which is quicker to hash; or None if any is too long."""
    chunks = []
    for chunk in filter(len, column.chunks):
        _, bounds, text = chunk.buffers()
        offsets = np.frombuffer(bounds, np.int32, len(chunk) + 1, 4 * chunk.offset).astype(np.intp)
        lengths = np.diff(offsets)
        if lengths.max() > _WORD:
            return None
        padded = b"".join([text or b"", bytes(_WORD)])
        # A word begins at every byte.
        windows = np.ndarray(len(padded) - _WORD + 1, f"S{_WORD}", padded, strides=(1,))
        words = windows[offsets[:-1]].view("<u8")
        words &= _MASKS.take(lengths)
        chunks.append(words)
    return pa.chunked_array(chunks)
