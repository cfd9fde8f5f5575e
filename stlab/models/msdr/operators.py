"""The graph operators F of the two networks, and the demand network's graphs.

`operands` does all that is the same at every step. With its result, the `kernel` maps v, which is
the input and the recent states, to (place, batch, hidden).
"""

import torch
from torch import Tensor, nn

from stlab.data import graphs as graph_tools
from stlab.models.msdr.config import MSDRConfig
from stlab.models.msdr.kernels import STAGES, Cascade, Convolution

ORDERS = 4  # the Chebyshev polynomials in each stage: T_0 to T_3
DESCRIPTOR_WIDTH = 20  # the singular vectors by which the readings of two places are compared


def uniform(*size: int, fan_in: int) -> nn.Parameter:
    """The first weights of a linear map, as torch draws them."""
    bound = fan_in**-0.5
    return nn.Parameter(torch.empty(size).uniform_(-bound, bound))


def road_supports(roads: Tensor, undirected: bool = False) -> Tensor:
    """S1 and S2, or S1 alone if the roads are undirected.

    Each sender's column sums to 1, or to 0 if it has no edge.
    """
    directions = roads[None] if undirected else torch.stack([roads.T, roads])
    degree = directions.sum(dim=1, keepdim=True)
    return directions / degree.where(degree > 0, 1)


class Flow(nn.Module):
    """[v, S1 v, S2 v, A v] Theta + bias.

    S1 and S2 are the roads in both directions, and A is this cell's own adaptive graph.
    """

    kernel = Convolution

    def __init__(self, places: int, inputs: int, config: MSDRConfig) -> None:
        super().__init__()
        self.adaptive = bool(config.rank)
        blocks = 4 if self.adaptive else 3
        weight = nn.init.xavier_normal_(torch.empty(blocks * inputs, config.hidden))
        self.weight = nn.Parameter(weight.view(blocks, inputs, -1))
        self.bias = nn.Parameter(torch.ones(config.hidden))
        if self.adaptive:
            self.left = nn.Parameter(torch.randn(places, config.rank))
            self.right = nn.Parameter(torch.randn(config.rank, places))

    def operands(self, roads: Tensor, lift: Tensor | None) -> list[Tensor]:
        """The weight, the bias and the graphs of the convolution over these roads.

        roads: S1 and S2, or S1 alone if they are equal.
        lift: a matrix that the input has yet to go through.
        """
        weight: Tensor = self.weight  # (block, in, hidden)
        if lift is not None:
            lifted_width = lift.shape[1]
            input_weight = lift @ weight[:, :lifted_width]
            state_weight = weight[:, lifted_width:]
            weight = torch.cat([input_weight, state_weight], dim=1)

        # A road graph is nearly all zeros. On a CPU it pays to skip them, but not in half
        # precision, which has no sparse product.
        can_be_sparse = roads.is_cpu and not torch.is_autocast_enabled("cpu")
        graphs = list(roads)
        if can_be_sparse and roads.count_nonzero() < roads.numel() / 25:
            graphs = [graph.to_sparse() for graph in graphs]

        if len(roads) == 1:
            # S1 equals S2, so their two blocks act as one.
            own_block = weight[:1]
            road_block = weight[1:2] + weight[2:3]
            adaptive_block = weight[3:]
            weight = torch.cat([own_block, road_block, adaptive_block])
        if self.adaptive:
            similarity = self.left @ self.right
            graphs.append(similarity.relu().softmax(dim=1))
        return [weight, self.bias, *graphs]


class Stage(nn.Module):
    """The weights of one Chebyshev convolution."""

    def __init__(self, inputs: int, hidden: int) -> None:
        super().__init__()
        self.weight = uniform(ORDERS, inputs, hidden, fan_in=ORDERS * inputs)
        self.bias = uniform(hidden, fan_in=ORDERS * inputs)


class Demand(nn.Module):
    """Three Chebyshev convolutions in a row, and a softmax-weighted sum of their outputs."""

    kernel = Cascade

    def __init__(self, places: int, inputs: int, config: MSDRConfig) -> None:
        super().__init__()
        self.stages = nn.ModuleList([Stage(inputs, config.hidden)])
        for _ in range(STAGES - 1):
            self.stages.append(Stage(config.hidden, config.hidden))
        self.scorer = uniform(places, config.hidden, fan_in=places * config.hidden)

    def operands(self, polynomials: Tensor, _: Tensor | None) -> list[Tensor]:
        """polynomials: T_1 to T_3 of each stage's graph, (stage, order, place, place)."""
        operands: list[Tensor] = [self.scorer]
        for graphs, stage in zip(polynomials, self.stages, strict=True):
            weight, bias = stage.parameters()
            operands.extend([weight, bias, *graphs])
        return operands


def chebyshev(graphs: Tensor) -> Tensor:
    """(stage, place, place) -> T_1, T_2 and T_3 of each, (stage, order, place, place)."""
    identity = torch.eye(graphs.shape[-1], dtype=graphs.dtype, device=graphs.device)
    second = 2 * graphs @ graphs - identity
    third = 2 * graphs @ second - graphs
    return torch.stack([graphs, second, third], dim=1)


def _similarity(readings: Tensor) -> Tensor:
    """How alike the places' readings are: (time, place, channel) -> (place, place)."""
    by_place = readings.mT.flatten(0, 1).double()  # (time * channel, place)
    _, singular_values, directions = torch.linalg.svd(by_place, full_matrices=False)
    components = singular_values[:, None] * directions
    descriptors = components[:DESCRIPTOR_WIDTH].T  # (place, descriptor)

    distances = torch.cdist(descriptors, descriptors, compute_mode="donot_use_mm_for_euclid_dist")
    variance = distances.var(correction=0).clamp(min=1e-12)
    similarity = torch.exp(-distances / variance)
    return similarity.fill_diagonal_(0)


class CoupledGraphs(nn.Module):
    """A graph per stage, LeakyReLU(E1 E2^T).

    Each stage's factors, `left` (E1) and `right` (E2), are a linear map of those before (CCRNN).
    """

    def __init__(self, places: int, rank: int) -> None:
        super().__init__()
        rank = min(rank, places)
        self.left = nn.Parameter(torch.randn(places, rank) / places**0.5 / rank**0.25)
        self.right = nn.Parameter(torch.randn(places, rank) / places**0.5 / rank**0.25)
        self.coupling = nn.Parameter(torch.eye(rank).repeat(STAGES - 1, 1, 1))
        self.shift = nn.Parameter(torch.zeros(STAGES - 1, rank))

    @torch.no_grad()
    def start_from(self, readings: Tensor) -> None:
        """Start as the graph that links places with similar readings.

        readings: (time, place, channel), standardised.
        """
        graph = graph_tools.random_walk(_similarity(readings).numpy())
        left, singular_values, right = torch.linalg.svd(torch.from_numpy(graph))
        scale = singular_values.sqrt()
        rank = self.left.shape[1]
        self.left.copy_((left * scale)[:, :rank])
        self.right.copy_((right.T * scale)[:, :rank])

    def forward(self) -> Tensor:
        factors = [torch.stack([self.left, self.right])]  # each (2, place, rank)
        for coupling, shift in zip(self.coupling, self.shift, strict=True):
            factors.append(factors[-1] @ coupling + shift)
        graphs = [left @ right.T for left, right in factors]
        return nn.functional.leaky_relu(torch.stack(graphs))
