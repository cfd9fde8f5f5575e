"""The fixed matrices through which a graph convolution hears other places: (block, place, place)."""

import numpy as np

from stlab.data import graphs

__all__ = ["chebyshev", "diffusion"]


def _two_orders(support: np.ndarray) -> list[np.ndarray]:
    """Chebyshev's polynomials of order 1 and 2."""
    return [support, 2 * support @ support - np.eye(len(support))]


def diffusion(adjacency: np.ndarray) -> np.ndarray:
    """Two steps along the edges and two against them, with the transposes of DCRNN's code.

    That code also carries its running product over from the first direction to the second. We do not.
    """
    return np.stack([block for a in (adjacency, adjacency.T) for block in _two_orders(graphs.random_walk(a).T)])


def chebyshev(adjacency: np.ndarray) -> np.ndarray:
    """Two orders of the normalised Laplacian, scaled to [-1, 1], of the graph with its directions dropped."""
    links, identity = np.maximum(adjacency, adjacency.T).astype(float), np.eye(len(adjacency))
    degree = links.sum(axis=1)
    root = np.where(degree > 0, degree, np.inf) ** -0.5
    laplacian = identity - root[:, None] * links * root
    largest = np.linalg.eigvalsh(laplacian)[-1]
    return np.stack(_two_orders(2 * laplacian / (largest if largest > 1e-9 else 1) - identity))
