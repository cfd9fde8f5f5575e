"""Several kinds of relation between places, as one list of edges."""

from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np
import torch
from torch import Tensor, nn

from stlab.data import graphs
from stlab.errors import InvalidInput, check_counts


@dataclass(frozen=True, eq=False, repr=False)
class Relations:
    """The priors W_1 to W_R. Row i of each says from which places place i receives messages.

    edges: (3, edge), the kind r, the receiver i and the sender j of each non-zero entry, sorted in
        that order.
    weights: (edge,), those entries.
    """

    COMPASS: ClassVar[tuple[str, ...]] = ("E", "NE", "N", "NW", "W", "SW", "S", "SE")

    kinds: int
    places: int
    edges: Tensor
    weights: Tensor

    def __repr__(self) -> str:
        return (
            f"{self.kinds} kind(s) of relation among {self.places:,} places, "
            f"{len(self.weights):,} edges"
        )

    @classmethod
    def powers(cls, adjacency: np.ndarray, count: int = 1) -> Self:
        """W, W^2, ..., where W averages over a place's neighbours.

        An isolated place receives nothing.
        """
        from scipy.sparse import csr_array  # slow to import, and needed only here

        check_counts(powers=count)
        random_walk = csr_array(graphs.random_walk(adjacency))
        matrices = [random_walk]
        while len(matrices) < count:
            next_power = matrices[-1] @ random_walk
            matrices.append(next_power.sorted_indices())

        edges_by_kind = []
        weights_by_kind = []
        for kind, matrix in enumerate(matrices):
            entries = matrix.tocoo()
            kinds = np.full(entries.nnz, kind)
            edges_by_kind.append(np.stack([kinds, entries.row, entries.col]))
            weights_by_kind.append(entries.data)
        edges = torch.tensor(np.hstack(edges_by_kind), dtype=torch.long)
        weights = torch.tensor(np.concatenate(weights_by_kind))
        return cls(count, len(adjacency), edges, weights)

    @classmethod
    def compass(cls, adjacency: np.ndarray, coordinates: np.ndarray) -> Self:
        """Eight relations, in the order of COMPASS: an edge goes by the direction of its sender.

        coordinates: (place, 2), latitude and longitude. Directions are those on a plain map of
            degrees.
        """
        if coordinates.shape[1:] != (2,) or not np.isfinite(coordinates).all():
            raise InvalidInput("coordinates must be (latitude, longitude) rows without NaN.")
        graphs.check_graph(adjacency, len(coordinates))

        receiver, sender = np.nonzero(adjacency)
        not_a_loop = receiver != sender
        receiver = receiver[not_a_loop]
        sender = sender[not_a_loop]

        north, east = (coordinates[sender] - coordinates[receiver]).T
        east = (east + 180) % 360 - 180  # the shorter way round the globe
        eighths_of_a_turn = np.arctan2(north, east) / (np.pi / 4)
        kind = np.round(eighths_of_a_turn).astype(int) % 8

        order = np.argsort(kind, kind="stable")
        edges = np.stack([kind, receiver, sender])[:, order]
        weights = adjacency[receiver, sender][order]
        return cls(8, len(adjacency), torch.tensor(edges), torch.tensor(weights).double())

    def dense(self) -> Tensor:
        """(kind, place, place)."""
        kind, receiver, sender = self.edges
        matrices = self.weights.new_zeros(self.kinds, self.places, self.places)
        matrices[kind, receiver, sender] = self.weights
        return matrices


class EdgeProduct(nn.Module):
    """A_r Z for every fit, kind and time step at once, without a (place, place) matrix.

    A row of Z is the whole history of one latent of one place. A row of A_r Z is a weighted sum of
    a few such rows, which is what `embedding_bag` computes, with a gradient for the weights as
    well.
    """

    rows: Tensor
    weight_index: Tensor
    bags: Tensor

    def __init__(self, relations: Relations, fits: int, latent: int) -> None:
        super().__init__()
        self.kinds = relations.kinds
        places = relations.places
        kind, receiver, sender = relations.edges
        edges = len(kind)

        # There is one term for each (fit, latent, edge). It takes a row of Z, times a weight, and
        # adds that to a row of the result.
        fit = torch.arange(fits).view(-1, 1, 1)
        coordinate = torch.arange(latent).view(-1, 1)
        state_row = (fit * latent + coordinate) * places + sender
        weight_index = (fit * edges + torch.arange(edges)).expand(-1, latent, -1)
        result_row = ((fit * self.kinds + kind) * latent + coordinate) * places + receiver

        # The terms of one row of the result form a bag, and must stand together.
        sorted_result_row, order = result_row.flatten().sort(stable=True)
        all_result_rows = torch.arange(fits * self.kinds * latent * places)
        bag_starts = torch.searchsorted(sorted_result_row, all_result_rows)
        self.register_buffer("rows", state_row.flatten()[order], persistent=False)
        self.register_buffer("weight_index", weight_index.flatten()[order], persistent=False)
        self.register_buffer("bags", bag_starts, persistent=False)

    def forward(self, z: Tensor, weights: Tensor) -> Tensor:
        """z: (fit, latent, place, time). weights: (fit, edge).

        Returns (fit, kind, latent, place, time).
        """
        fits, latent, places, steps = z.shape
        term_weights = weights.flatten().index_select(0, self.weight_index)
        sums = nn.functional.embedding_bag(
            self.rows, z.flatten(0, 2), self.bags, mode="sum", per_sample_weights=term_weights
        )
        return sums.view(fits, self.kinds, latent, places, steps)
