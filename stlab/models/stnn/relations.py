"""Several kinds of relation between places, as one list of edges."""

from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np
import torch
from scipy.sparse import csr_array
from torch import Tensor, nn

from stlab.data import graphs
from stlab.errors import InvalidInput, check_counts


@dataclass(frozen=True, eq=False, repr=False)
class Relations:
    """The priors W_1 to W_R. Row i of each says whom place i listens to.

    edges: (3, edge), the kind r, the listener i and the speaker j of each non-zero entry, sorted in that order.
    weights: (edge,), those entries.
    """

    COMPASS: ClassVar[tuple[str, ...]] = ("E", "NE", "N", "NW", "W", "SW", "S", "SE")

    kinds: int
    places: int
    edges: Tensor
    weights: Tensor

    def __repr__(self) -> str:
        return f"{self.kinds} kind(s) of relation among {self.places:,} places, {len(self.weights):,} edges"

    @classmethod
    def powers(cls, adjacency: np.ndarray, count: int = 1) -> Self:
        """W, W^2, ..., where W averages over a place's neighbours. An isolated place listens to nobody."""
        check_counts(powers=count)
        matrices = [csr_array(graphs.random_walk(adjacency))]
        while len(matrices) < count:
            matrices.append((matrices[-1] @ matrices[0]).sorted_indices())
        lists = [matrix.tocoo() for matrix in matrices]
        edges = np.hstack([(np.full(one.nnz, kind), one.row, one.col) for kind, one in enumerate(lists)])
        weights = np.concatenate([one.data for one in lists])
        return cls(count, len(adjacency), torch.tensor(edges, dtype=torch.long), torch.tensor(weights))

    @classmethod
    def compass(cls, adjacency: np.ndarray, coordinates: np.ndarray) -> Self:
        """Eight relations, in the order of COMPASS: each edge goes by the direction in which its speaker lies.

        coordinates: (place, 2), latitude and longitude. Directions are those on a plain map of degrees.
        """
        if coordinates.shape[1:] != (2,) or not np.isfinite(coordinates).all():
            raise InvalidInput("coordinates must be (latitude, longitude) rows without NaN.")
        graphs.check_graph(adjacency, len(coordinates))
        i, j = (ends[np.not_equal(*np.nonzero(adjacency))] for ends in np.nonzero(adjacency))  # no loops
        north, east = (coordinates[j] - coordinates[i]).T
        kind = np.round(np.arctan2(north, (east + 180) % 360 - 180) / (np.pi / 4)).astype(int) % 8
        edges = np.stack([kind, i, j])[:, np.argsort(kind, kind="stable")]
        return cls(8, len(adjacency), torch.tensor(edges), torch.tensor(adjacency[edges[1], edges[2]]).double())

    def dense(self) -> Tensor:
        """(kind, place, place)."""
        return self.weights.new_zeros(self.kinds, self.places, self.places).index_put_((*self.edges,), self.weights)


class EdgeProduct(nn.Module):
    """A_r Z for every fit, kind and time step at once, without a (place, place) matrix.

    A row of Z is the whole history of one latent of one place. A row of A_r Z is a weighted sum of a few such rows,
    which is what `embedding_bag` computes, with a gradient for the weights as well.
    """

    rows: Tensor
    weight_index: Tensor
    bags: Tensor

    def __init__(self, relations: Relations, fits: int, latent: int) -> None:
        super().__init__()
        (kind, listener, speaker), places, self.kinds = relations.edges, relations.places, relations.kinds
        fit, part = torch.arange(fits).view(-1, 1, 1), torch.arange(latent).view(-1, 1)
        bag, order = (((fit * self.kinds + kind) * latent + part) * places + listener).flatten().sort(stable=True)
        indices = {
            "rows": ((fit * latent + part) * places + speaker).flatten()[order],
            "weight_index": (fit * len(kind) + torch.arange(len(kind))).expand(-1, latent, -1).flatten()[order],
            "bags": torch.searchsorted(bag, torch.arange(fits * self.kinds * latent * places)),
        }
        for name, index in indices.items():
            self.register_buffer(name, index, persistent=False)

    def forward(self, z: Tensor, weights: Tensor) -> Tensor:
        """z: (fit, latent, place, time), weights: (fit, edge) -> (fit, kind, latent, place, time)."""
        each = weights.flatten().index_select(0, self.weight_index)
        sums = nn.functional.embedding_bag(self.rows, z.flatten(0, 2), self.bags, mode="sum", per_sample_weights=each)
        return sums.view(len(z), self.kinds, *z.shape[1:])
