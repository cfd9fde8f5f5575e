"""The fixed matrices through which a graph convolution reads other places.

Each function returns a stack of them: (block, place, place).
"""

import numpy as np

from stlab.data import graphs

__all__ = ["chebyshev", "diffusion"]


def _two_orders(support: np.ndarray) -> list[np.ndarray]:
    """Chebyshev's polynomials of order 1 and 2."""
    identity = np.eye(len(support))
    return [support, 2 * support @ support - identity]


def diffusion(adjacency: np.ndarray) -> np.ndarray:
    """Two steps along the edges and two against them, with the transposes of DCRNN's code.

    That code also carries its running product over from the first direction to the second.
    We do not.
    """
    along = graphs.random_walk(adjacency).T
    against = graphs.random_walk(adjacency.T).T
    return np.stack(_two_orders(along) + _two_orders(against))


def chebyshev(adjacency: np.ndarray) -> np.ndarray:
    """Two orders of the normalised Laplacian, scaled to [-1, 1], with edge directions dropped."""
    undirected = np.maximum(adjacency, adjacency.T).astype(float)
    identity = np.eye(len(adjacency))
    degree = undirected.sum(axis=1)
    inverse_root = np.where(degree > 0, degree, np.inf) ** -0.5  # 0 for an isolated place
    laplacian = identity - inverse_root[:, None] * undirected * inverse_root

    largest_eigenvalue = np.linalg.eigvalsh(laplacian)[-1]
    divisor = largest_eigenvalue if largest_eigenvalue > 1e-9 else 1
    scaled = 2 * laplacian / divisor - identity
    return np.stack(_two_orders(scaled))
