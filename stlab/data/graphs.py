"""Graphs over places, as dense (place, place) arrays. Entry (i, j) is the edge from i to j."""

from collections.abc import Hashable, Iterable, Sequence

import numpy as np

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
            f"Graphs are dense, so they can be built for {MOST_PLACES:,} places at most, "
            f"not {places:,}."
        )


def check_graph(adjacency: np.ndarray, places: int) -> None:
    if adjacency.shape != (places, places):
        raise InvalidInput(
            f"A graph over {places} places must have shape {(places, places)}, "
            f"not {adjacency.shape}."
        )
    invalid = ~np.isfinite(adjacency) | (adjacency < 0)
    if invalid.any():
        row, column = np.argwhere(invalid)[0]
        raise InvalidInput(
            "Edge weights must be finite and not negative, "
            f"but entry ({row}, {column}) is {adjacency[row, column]}."
        )


def link_lengths(
    links: Iterable[tuple[Hashable, Hashable, float]], places: Sequence[Hashable]
) -> np.ndarray:
    """Turn (from, to, length) rows into a matrix that is infinite where there is no link.

    A link may have length 0, which is why absence is not 0. Of repeated links the shortest counts.
    """
    index = {place: position for position, place in enumerate(places)}
    lengths = np.full((len(places), len(places)), np.inf)
    for source, target, length in links:
        for end in (source, target):
            if end not in index:
                raise InvalidInput(
                    f"The edge from {source!r} to {target!r} names {end!r}, which is not a place."
                )
        if not length >= 0:  # unlike `length < 0`, this also catches NaN
            raise InvalidInput(
                f"The edge from {source!r} to {target!r} has length {length}; it must be 0 or more."
            )
        entry = (index[source], index[target])
        lengths[entry] = min(length, lengths[entry])
    return lengths


def from_edges(
    edges: Iterable[tuple[Hashable, Hashable]],
    places: Sequence[Hashable],
    *,
    directed: bool = False,
) -> np.ndarray:
    """A 0/1 graph from (from, to) pairs of place names. Repeated pairs count once."""
    links = [(source, target, 1.0) for source, target in edges]
    linked = np.isfinite(link_lengths(links, places))
    if not directed:
        linked = linked | linked.T
    return linked.astype(float)


def from_distances(
    distances: np.ndarray, *, width: float | None = None, threshold: float = 0.1
) -> np.ndarray:
    """Weights exp(-(distance / width)^2), cut to 0 below `threshold`.

    Infinite distance means no edge. By default the width is the standard deviation of the finite
    distances, as in DCRNN.
    """
    is_square = distances.ndim == 2 and distances.shape[0] == distances.shape[1]
    if not is_square or not (distances >= 0).all():
        raise InvalidInput(
            "distances must be a square matrix without negative entries or NaN "
            "(use inf for no link)."
        )
    if width is None:
        known = distances[np.isfinite(distances)]
        if known.size == 0 or known.std() == 0:
            raise InvalidInput(
                "The distances do not vary, so they suggest no kernel width. Pass width=."
            )
        width = float(known.std())
    check_positive(width=width)
    weights = np.exp(-np.square(distances / width))
    return np.where(weights >= threshold, weights, 0.0)


def great_circle(coordinates: np.ndarray) -> np.ndarray:
    """Kilometres between all pairs of (latitude, longitude) rows, given in degrees."""
    if coordinates.shape[1:] != (2,) or not (np.abs(coordinates) <= (90, 360)).all():
        raise InvalidInput(
            "coordinates must be (latitude, longitude) rows in degrees, in that order, without NaN."
        )
    radians = np.radians(coordinates)
    latitude = radians[:, :1]  # (place, 1), so that with its transpose it gives all pairs
    longitude = radians[:, 1:]

    # The haversine formula.
    north_south = np.sin((latitude - latitude.T) / 2) ** 2
    east_west = np.sin((longitude - longitude.T) / 2) ** 2
    haversine = north_south + np.cos(latitude) * np.cos(latitude.T) * east_west
    half_angle = np.arcsin(np.sqrt(haversine.clip(0, 1)))
    return 2 * EARTH_RADIUS_KM * half_angle


def from_coordinates(coordinates: np.ndarray, *, neighbours: int = 4) -> np.ndarray:
    """A directed 0/1 graph from each place to its nearest `neighbours` on the globe."""
    check_counts(neighbours=neighbours)
    distances = great_circle(coordinates)
    np.fill_diagonal(distances, np.inf)  # a place is not its own neighbour
    count = min(neighbours, len(distances) - 1)
    nearest = np.argsort(distances, axis=1, kind="stable")[:, :count]
    adjacency = np.zeros_like(distances)
    np.put_along_axis(adjacency, nearest, 1.0, axis=1)
    return adjacency


def from_correlations(values: np.ndarray, mask: np.ndarray, *, neighbours: int = 4) -> np.ndarray:
    """A directed graph from each place to the `neighbours` that correlate most with it.

    values, mask: (time, place, channel). Pass the training period only.

    A weight is Pearson's correlation over the times at which both places were observed, averaged
    over the channels. Pairs with fewer than three such times, or no positive correlation, get no
    edge.
    """
    check_counts(neighbours=neighbours)
    num_places = values.shape[1]
    check_size(num_places)

    channel_values = np.moveaxis(values, 2, 0)  # (channel, time, place)
    channel_masks = np.moveaxis(mask, 2, 0)
    total = np.zeros((num_places, num_places))
    for readings, observed in zip(channel_values, channel_masks, strict=True):
        total += _correlations(readings, observed)
    np.fill_diagonal(total, 0)

    strongest_first = np.argsort(-total, axis=1, kind="stable")
    rank = np.argsort(strongest_first, axis=1)
    weights = total.clip(min=0) / len(channel_values)
    return np.where(rank < neighbours, weights, 0)


def _correlations(values: np.ndarray, mask: np.ndarray) -> np.ndarray:
    """Pearson's correlation of all pairs of places, and 0 where it is not defined.

    values, mask: (time, place); returns (place, place).
    """
    observed = mask.astype(float)
    values = np.where(mask, values, 0).astype(float)
    mean = values.sum(axis=0) / observed.sum(axis=0).clip(min=1)
    centred = (values - mean) * observed

    # Entry (i, j) sums over the times at which both i and j were observed.
    count = observed.T @ observed
    sums = centred.T @ observed
    squares = (centred * centred).T @ observed

    # The variance and the covariance both carry a factor of count^2, which cancels.
    variance = count * squares - sums**2
    variance[variance <= 1e-12 * count * squares] = 0  # a constant leaves only rounding
    covariance = count * (centred.T @ centred) - sums * sums.T

    both_variances = variance * variance.T
    defined = (count >= 3) & (both_variances > 0)
    both_variances[~defined] = 1
    return defined * covariance / np.sqrt(both_variances)


def from_grid(rows: int, columns: int, *, diagonals: bool = False) -> np.ndarray:
    """Link each cell of a grid to the four around it, or to all eight.

    Cells are numbered row by row.
    """
    check_counts(rows=rows, columns=columns)
    cells = np.arange(rows * columns).reshape(rows, columns)
    neighbours = [(cells[:, :-1], cells[:, 1:]), (cells[:-1], cells[1:])]  # to the right, and below
    if diagonals:
        neighbours += [(cells[:-1, :-1], cells[1:, 1:]), (cells[:-1, 1:], cells[1:, :-1])]
    adjacency = np.zeros((cells.size, cells.size))
    for one, other in neighbours:
        adjacency[one, other] = 1
        adjacency[other, one] = 1
    return adjacency


def path_lengths(lengths: np.ndarray, *, directed: bool = False) -> np.ndarray:
    """Shortest routes along the links of `link_lengths`; infinite where there is no route."""
    from scipy.sparse.csgraph import csgraph_from_dense, shortest_path  # slow to import

    graph = csgraph_from_dense(lengths, null_value=np.inf)
    return shortest_path(graph, directed=directed)


def random_walk(adjacency: np.ndarray) -> np.ndarray:
    """Scale each row to sum to 1, so that a product averages over neighbours.

    Isolated places keep zeros.
    """
    check_graph(adjacency, len(adjacency))
    degree = adjacency.sum(axis=1, keepdims=True)
    return adjacency / np.where(degree > 0, degree, 1)
