"""Where to draw a network's nodes."""

import networkx as nx
import numpy as np
from scipy import sparse
from scipy.sparse import csgraph
from scipy.sparse.linalg import eigsh

# Matching the distances of all pairs takes too long beyond this many nodes.
_MOST_BY_DISTANCE = 300


def node_positions(count: int, pairs: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """(node, 2) positions within the square from -1 to 1, with the nodes of each pair close."""
    links = sparse.csr_array((np.ones(len(pairs)), tuple(pairs.T)), (count, count))
    links = (links + links.T).sign()
    is_tied = links.sum(1) > 0
    positions = np.zeros((count, 2))
    if is_tied.any():
        tied = links[is_tied][:, is_tied]
        place = _by_distance if tied.shape[0] <= _MOST_BY_DISTANCE else _by_eigenvectors
        found = place(tied, rng)
        found -= (found.max(0) + found.min(0)) / 2
        positions[is_tied] = 0.9 * found / np.hypot(*found.T).max()
    # Nodes with no tie stand in a ring around the others.
    angles = np.linspace(0, 2 * np.pi, (~is_tied).sum(), endpoint=False) + np.pi / 4
    positions[~is_tied] = np.column_stack([np.cos(angles), np.sin(angles)])
    return positions


def _by_distance(links: sparse.csr_array, rng: np.random.Generator) -> np.ndarray:
    """Kamada and Kawai's layout, in which distances match the lengths of the shortest paths."""
    distances = csgraph.shortest_path(links.toarray(), unweighted=True)
    is_apart = np.isinf(distances)
    distances[is_apart] = 1 + distances[~is_apart].max()
    # Classical scaling starts it near the best layout, and noise parts nodes with the same ties.
    squares = distances**2 - (distances**2).mean(0)
    values, vectors = np.linalg.eigh((squares.mean(1, keepdims=True) - squares) / 2)
    start = vectors[:, :-3:-1] * np.sqrt(np.abs(values[:-3:-1]))
    start += rng.normal(0, 0.1, start.shape)
    found = nx.kamada_kawai_layout(
        nx.empty_graph(len(start)),
        dist={node: dict(enumerate(row)) for node, row in enumerate(distances)},
        pos=dict(enumerate(start)),
    )
    return np.array(list(found.values()))


def _by_eigenvectors(links: sparse.csr_array, rng: np.random.Generator) -> np.ndarray:
    """A spectral layout, whose time grows with the number of ties."""
    degrees = links.sum(1)
    # Without the mean degree, each eigenvector would pick out one small, loosely tied group.
    scale = sparse.diags_array((degrees + degrees.mean()) ** -0.5)
    start = rng.standard_normal(len(degrees))
    vectors = eigsh(scale @ links @ scale, 3, which="LA", v0=start, tol=1e-6)[1]
    # The last eigenvector mostly repeats the degrees.
    found = vectors[:, 1::-1] + rng.normal(0, 0.02 / np.sqrt(len(start)), (len(start), 2))
    # Spreading the radii evenly over a disc keeps a few far nodes from squeezing the others.
    radii = np.hypot(*found.T)
    return found * (np.sqrt(1 + radii.argsort().argsort()) / radii)[:, None]
