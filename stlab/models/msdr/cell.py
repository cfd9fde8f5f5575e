"""The cell: h_t = u_t W + b + sum_k alpha_k (h_{t-k} + r_k). All states are (place, batch, hidden).

The sum is linear, so h + r is never formed. A state is scored once, when it is made, and the relations once a pass.
"""

import torch
from torch import Tensor, nn

from stlab.models.msdr.config import MSDRConfig
from stlab.models.msdr.kernels import advance, whole_graph_score
from stlab.models.msdr.operators import Demand, Flow, uniform


class Memory(nn.Module):
    """The relation vectors, newest lag first, and the attention's w. Its constant would cancel in the softmax."""

    def __init__(self, places: int, config: MSDRConfig) -> None:
        super().__init__()
        self.by_data, self.per_place = config.relation == "data", config.attention == "place"
        rows = {"simple": 1, "data": config.hidden, "explicit": places}[config.relation]
        self.relation = nn.Parameter(torch.zeros(config.lags, rows, config.hidden))
        scored = (1 if self.per_place else places, config.hidden)
        self.scorer = uniform(*scored, fan_in=scored[0] * scored[1])

    def score(self, vectors: Tensor) -> Tensor:
        """(place, n, hidden) -> (place, n, 1), or (1, n, 1) if the whole graph is scored at once."""
        if self.per_place:
            return vectors @ self.scorer.T
        return whole_graph_score(vectors, self.scorer).unsqueeze(0)


class Cell(nn.Module):
    def __init__(self, places: int, inputs: int, config: MSDRConfig) -> None:
        super().__init__()
        self.lags, self.recent = config.lags, config.recent
        kind = {"plain": None, "flow": Flow, "demand": Demand}[config.network]
        self.operator = kind and kind(places, inputs + config.recent * config.hidden, config)
        self.weight = nn.Parameter(torch.zeros(config.hidden if kind else inputs, config.hidden))
        self.bias = nn.Parameter(torch.zeros(places if config.place_bias else 1, config.hidden))
        self.memory = Memory(places, config)

    def forward(
        self, xs: list[Tensor], past: list[Tensor], graphs: Tensor | None, lift: Tensor | None = None
    ) -> tuple[list[Tensor], list[Tensor]]:
        """Run over all the steps `xs`, after the states `past`. Returns each step's state and attention."""
        memory, states, attention = self.memory, list(past), []
        convolve = None if self.operator is None or graphs is None else self.operator.bind(graphs, lift)
        scores = [memory.score(h) for h in states[-self.lags :]]
        # The shares sum to 1, so the bias can ride along with the relations. Both are (place, lag, hidden).
        offsets = self.bias.unsqueeze(1).expand(len(xs[0]), self.lags, -1)
        if not memory.by_data:
            relation = memory.relation.transpose(0, 1).expand_as(offsets)
            liking, offsets = memory.score(relation).mT, offsets + relation

        for x in xs:
            queue = states[: -self.lags - 1 : -1]
            if memory.by_data:  # these relations change with every state, so nothing can be done beforehand
                chosen = [nn.functional.embedding(h.argmax(-1), r) for h, r in zip(queue, memory.relation, strict=True)]
                liking = torch.cat([memory.score(r) for r in chosen], dim=-1)
                queue = [h + r for h, r in zip(queue, chosen, strict=True)]
            alpha = (torch.cat(scores[: -self.lags - 1 : -1], dim=-1) + liking).softmax(-1, self.weight.dtype)
            u = x if convolve is None else nn.functional.leaky_relu_(convolve([x, *states[: -self.recent - 1 : -1]]))
            states.append(advance(u, self.weight, alpha, queue, offsets))
            scores.append(memory.score(states[-1]))
            attention.append(alpha)
        return states[len(past) :], attention
