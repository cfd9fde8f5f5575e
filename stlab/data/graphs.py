"""Graphs over places, as dense (place, place) arrays. Entry (i, j) is the edge from i to j."""

from collections.abc import Hashable, Iterable, Sequence

import numpy as np
from scipy.sparse.csgraph import csgraph_from_dense, shortest_path

from stlab.errors import InvalidInput, check_counts, check_positive

__all__ = [
    "from_coordinates",
    "from_correlations",
    "from_distances",
    "from_edges",
    "from_grid",
    "great_circle",
    "link_lengths",
    "path_lengths",
    "random_walk",
]

EARTH_RADIUS_KM = 6371.0
MOST_PLACES = 10_000


def check_size(places: int) -> None:
    if places > MOST_PLACES:
        raise InvalidInput(
            f"Graphs are dense, so they can be built for {MOST_PLACES:,} places at most, not {places:,}."
        )


def check_graph(adjacency: np.ndarray, places: int) -> None:
    if adjacency.shape != (places, places):
        raise InvalidInput(f"A graph over {places} places must have shape {(places, places)}, not {adjacency.shape}.")
    for i, j in np.argwhere(~np.isfinite(adjacency) | (adjacency < 0))[:1]:
        raise InvalidInput(f"Edge weights must be finite and not negative, but entry ({i}, {j}) is {adjacency[i, j]}.")


def link_lengths(links: Iterable[tuple[Hashable, Hashable, float]], places: Sequence[Hashable]) -> np.ndarray:
    """Turn (from, to, length) rows into a matrix that is infinite where there is no link.

    A link may have length 0, which is why absence is not 0. Of repeated links the shortest counts.
    """
    index = {place: i for i, place in enumerate(places)}
    lengths = np.full((len(places), len(places)), np.inf)
    for source, target, length in links:
        for end in (source, target):
            if end not in index:
                raise InvalidInput(f"The edge from {source!r} to {target!r} names {end!r}, which is not a place.")
        if not length >= 0:
            raise InvalidInput(f"The edge from {source!r} to {target!r} has length {length}; it must be 0 or more.")
        lengths[index[source], index[target]] = min(length, lengths[index[source], index[target]])
    return lengths


def from_edges(
    edges: Iterable[tuple[Hashable, Hashable]], places: Sequence[Hashable], *, directed: bool = False
) -> np.ndarray:
    """A 0/1 graph from (from, to) pairs of place names. Repeated pairs count once."""
    linked = np.isfinite(link_lengths(((source, target, 1.0) for source, target in edges), places))
    return (linked if directed else linked | linked.T).astype(float)


def from_distances(distances: np.ndarray, *, width: float | None = None, threshold: float = 0.1) -> np.ndarray:
    """Weights exp(-(distance / width)^2), cut to 0 below `threshold`. Infinite distance means no edge.

    By default the width is the standard deviation of the finite distances, as in DCRNN.
    """
    if distances.ndim != 2 or len(distances) != distances.shape[1] or not (distances >= 0).all():
        raise InvalidInput("distances must be a square matrix without negative entries or NaN (use inf for no link).")
    if width is None:
        known = distances[np.isfinite(distances)]
        if known.size == 0 or known.std() == 0:
            raise InvalidInput("The distances do not vary, so they suggest no kernel width. Pass width=.")
        width = float(known.std())
    check_positive(width=width)
    weights = np.exp(-np.square(distances / width))
    return np.where(weights >= threshold, weights, 0.0)


def great_circle(coordinates: np.ndarray) -> np.ndarray:
    """Kilometres between all pairs of (latitude, longitude) rows, given in degrees."""
    if coordinates.shape[1:] != (2,) or not (np.abs(coordinates) <= (90, 360)).all():
        raise InvalidInput("coordinates must be (latitude, longitude) rows in degrees, in that order, without NaN.")
    lat, lon = np.radians(coordinates).T[:, :, None]
    haversine = np.sin((lat - lat.T) / 2) ** 2 + np.cos(lat) * np.cos(lat.T) * np.sin((lon - lon.T) / 2) ** 2
    return 2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(haversine.clip(0, 1)))


def from_coordinates(coordinates: np.ndarray, *, neighbours: int = 4) -> np.ndarray:
    """A directed 0/1 graph from each place to its nearest `neighbours` on the globe."""
    check_counts(neighbours=neighbours)
    distances = great_circle(coordinates)
    np.fill_diagonal(distances, np.inf)
    nearest = np.argsort(distances, axis=1, kind="stable")[:, : min(neighbours, len(distances) - 1)]
    adjacency = np.zeros_like(distances)
    np.put_along_axis(adjacency, nearest, 1.0, axis=1)
    return adjacency


def from_correlations(values: np.ndarray, mask: np.ndarray, *, neighbours: int = 4) -> np.ndarray:
    """A directed graph from each place to the `neighbours` that correlate most with it. Pass the training period only.

    values, mask: (time, place, channel). A weight is Pearson's correlation over the times at which both places were
    observed, averaged over the channels. Pairs with fewer than three such times, or no positive one, get no edge.
    """
    check_counts(neighbours=neighbours)
    check_size(values.shape[1])
    total = np.zeros((values.shape[1],) * 2)
    for x, seen in zip(np.moveaxis(values, 2, 0), np.moveaxis(mask, 2, 0), strict=True):
        x, seen = np.where(seen, x, 0).astype(float), seen.astype(float)
        x = (x - x.sum(axis=0) / seen.sum(axis=0).clip(min=1)) * seen
        count, sums, squares = seen.T @ seen, x.T @ seen, (x * x).T @ seen
        variance = count * squares - sums**2
        variance *= variance > 1e-12 * count * squares  # a constant leaves only rounding
        defined = (count >= 3) & (variance * variance.T > 0)
        total += defined * (count * (x.T @ x) - sums * sums.T) / np.sqrt(np.where(defined, variance * variance.T, 1))
    np.fill_diagonal(total, 0)
    rank = np.argsort(np.argsort(-total, axis=1, kind="stable"), axis=1)
    return np.where(rank < neighbours, total.clip(min=0) / values.shape[2], 0)


def from_grid(rows: int, columns: int, *, diagonals: bool = False) -> np.ndarray:
    """Link each cell of a grid to the four around it, or to all eight. Cells are numbered row by row."""
    check_counts(rows=rows, columns=columns)
    row, column = np.divmod(np.arange(rows * columns), columns)
    down, across = np.abs(row[:, None] - row), np.abs(column[:, None] - column)
    return ((np.maximum(down, across) if diagonals else down + across) == 1).astype(float)


def path_lengths(lengths: np.ndarray, *, directed: bool = False) -> np.ndarray:
    """Shortest routes along the links of `link_lengths`; infinite where there is no route."""
    return shortest_path(csgraph_from_dense(lengths, null_value=np.inf), directed=directed)


def random_walk(adjacency: np.ndarray) -> np.ndarray:
    """Scale each row to sum to 1, so that a product averages over neighbours. Isolated places keep zeros."""
    check_graph(adjacency, len(adjacency))
    degree = adjacency.sum(axis=1, keepdims=True)
    return adjacency / np.where(degree > 0, degree, 1)
