"""The graph operators F of the two networks, and the demand network's graphs.

`bind` does all that is the same at every step, and returns a map from the parts of v to (place, batch, hidden).
"""

from collections.abc import Callable, Sequence

import torch
from torch import Tensor, nn

from stlab.data import graphs as graph_tools
from stlab.models.msdr.config import MSDRConfig
from stlab.models.msdr.kernels import convolve, whole_graph_score

Map = Callable[[Sequence[Tensor]], Tensor]
STAGES, ORDERS, DESCRIPTOR = 3, 4, 20


def uniform(*size: int, fan_in: int) -> nn.Parameter:
    """The first weights of a linear map, as torch draws them."""
    return nn.Parameter(torch.empty(size).uniform_(-(fan_in**-0.5), fan_in**-0.5))


def road_supports(roads: Tensor) -> Tensor:
    """S1 and S2, or S1 alone if the roads are undirected. Each sender's column sums to 1, or to 0 if it has no edge."""
    both = roads[None] if roads.equal(roads.T) else torch.stack([roads.T, roads])
    sent = both.sum(dim=1, keepdim=True)
    return both / sent.where(sent > 0, 1)


class Flow(nn.Module):
    """[v, S1 v, S2 v, A v] Theta + bias, over the roads in both directions and this cell's own adaptive graph."""

    def __init__(self, places: int, inputs: int, config: MSDRConfig) -> None:
        super().__init__()
        blocks, self.adaptive = 3 + bool(config.rank), bool(config.rank)
        theta = nn.init.xavier_normal_(torch.empty(blocks * inputs, config.hidden))
        self.weight = nn.Parameter(theta.view(blocks, inputs, -1))
        self.bias = nn.Parameter(torch.ones(config.hidden))
        if self.adaptive:
            self.left = nn.Parameter(torch.randn(places, config.rank))
            self.right = nn.Parameter(torch.randn(config.rank, places))

    def bind(self, roads: Tensor, lift: Tensor | None) -> Map:
        """roads: S1 and S2, or S1 alone if they are equal. lift: a matrix that the input has yet to go through."""
        theta: Tensor = self.weight
        if lift is not None:
            theta = torch.cat([lift @ theta[:, : lift.shape[1]], theta[:, lift.shape[1] :]], dim=1)
        # A road graph is nearly all zeros. On a CPU it pays to skip them, but not in half precision, which lacks that.
        sparse = roads.is_cpu and not torch.is_autocast_enabled("cpu") and roads.count_nonzero() < roads.numel() / 25
        graphs = [road.to_sparse() if sparse else road for road in roads]
        if len(roads) == 1:
            theta = torch.cat([theta[:1], theta[1:2] + theta[2:3], theta[3:]])
        if self.adaptive:
            graphs.append((self.left @ self.right).relu().softmax(dim=1))
        return lambda parts: convolve(parts, graphs, theta, self.bias)


class Stage(nn.Module):
    def __init__(self, inputs: int, hidden: int) -> None:
        super().__init__()
        self.weight = uniform(ORDERS, inputs, hidden, fan_in=ORDERS * inputs)
        self.bias = uniform(hidden, fan_in=ORDERS * inputs)

    def forward(self, parts: Sequence[Tensor], polynomials: Sequence[Tensor]) -> Tensor:
        return convolve(parts, polynomials, self.weight, self.bias)


class Demand(nn.Module):
    """Three Chebyshev convolutions in a row, and a softmax-weighted sum of their outputs."""

    def __init__(self, places: int, inputs: int, config: MSDRConfig) -> None:
        super().__init__()
        self.stages = nn.ModuleList(Stage(n, config.hidden) for n in (inputs, *[config.hidden] * (STAGES - 1)))
        self.scorer = uniform(places, config.hidden, fan_in=places * config.hidden)

    def bind(self, polynomials: Tensor, _: Tensor | None) -> Map:
        """polynomials: T_1 to T_3 of each stage's graph, (stage, order, place, place)."""
        by_stage = [list(orders) for orders in polynomials]

        def apply(parts: Sequence[Tensor]) -> Tensor:
            outputs = []
            for graphs, stage in zip(by_stage, self.stages, strict=True):
                parts = [stage(parts, graphs)]
                outputs += parts
            shares = torch.stack([whole_graph_score(y, self.scorer) for y in outputs]).softmax(dim=0)
            total = shares[0] * outputs[0]
            for share, y in zip(shares[1:], outputs[1:], strict=True):
                total = torch.addcmul(total, share, y)
            return total

        return apply


def chebyshev(graphs: Tensor) -> Tensor:
    """(stage, place, place) -> T_1, T_2 and T_3 of each, (stage, order, place, place)."""
    second = 2 * graphs @ graphs - torch.eye(graphs.shape[-1], dtype=graphs.dtype, device=graphs.device)
    return torch.stack([graphs, second, 2 * graphs @ second - graphs], dim=1)


class CoupledGraphs(nn.Module):
    """A graph per stage, LeakyReLU(E1 E2^T). Each stage's factors are a linear map of those before (CCRNN)."""

    def __init__(self, places: int, rank: int) -> None:
        super().__init__()
        rank = min(rank, places)
        self.left, self.right = (nn.Parameter(torch.randn(places, rank) / places**0.5 / rank**0.25) for _ in range(2))
        self.coupling = nn.Parameter(torch.eye(rank).repeat(STAGES - 1, 1, 1))
        self.shift = nn.Parameter(torch.zeros(STAGES - 1, rank))

    @torch.no_grad()
    def start_from(self, readings: Tensor) -> None:
        """Start as the graph that links places with like readings: (time, place, channel), standardised."""
        _, strength, directions = torch.linalg.svd(readings.mT.flatten(0, 1).double(), full_matrices=False)
        descriptors = (strength[:, None] * directions)[:DESCRIPTOR].T
        distances = torch.cdist(descriptors, descriptors, compute_mode="donot_use_mm_for_euclid_dist")
        likeness = torch.exp(-distances / distances.var(correction=0).clamp(min=1e-12)).fill_diagonal_(0)
        left, strength, right = torch.linalg.svd(torch.from_numpy(graph_tools.random_walk(likeness.numpy())))
        rank = self.left.shape[1]
        self.left.copy_((left * strength.sqrt())[:, :rank])
        self.right.copy_((right.T * strength.sqrt())[:, :rank])

    def forward(self) -> Tensor:
        factors = [torch.stack([self.left, self.right])]
        for coupling, shift in zip(self.coupling, self.shift, strict=True):
            factors.append(factors[-1] @ coupling + shift)
        return nn.functional.leaky_relu(torch.stack([left @ right.T for left, right in factors]))
