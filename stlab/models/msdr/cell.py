"""The cell: h_t = u_t W + b + sum_k alpha_k (h_{t-k} + r_k).

u is the input after the graph convolution, alpha the attention weights and r the relation vectors.
All states h are (place, batch, hidden).

The sum is linear, so h + r is never formed. A state is scored once, when it is made, and the
relations once a pass.
"""

import torch
from torch import Tensor, nn

from stlab.models.msdr.config import MSDRConfig
from stlab.models.msdr.kernels import advance, whole_graph_score
from stlab.models.msdr.operators import Demand, Flow, uniform


def _newest_first(items: list[Tensor], count: int) -> list[Tensor]:
    """The last `count` items, in reverse order."""
    return list(reversed(items[-count:]))


class Memory(nn.Module):
    """The relation vectors, newest lag first, and the attention's w.

    The attention has no constant, since that would cancel in the softmax.
    """

    def __init__(self, places: int, config: MSDRConfig) -> None:
        super().__init__()
        self.by_data = config.relation == "data"
        self.per_place = config.attention == "place"
        vectors_per_lag = {"simple": 1, "data": config.hidden, "explicit": places}[config.relation]
        self.relation = nn.Parameter(torch.zeros(config.lags, vectors_per_lag, config.hidden))
        scorer_rows = 1 if self.per_place else places
        self.scorer = uniform(scorer_rows, config.hidden, fan_in=scorer_rows * config.hidden)

    def score(self, vectors: Tensor) -> Tensor:
        """(place, n, hidden) -> (place, n, 1), or (1, n, 1) if the whole graph is scored as one."""
        if self.per_place:
            return vectors @ self.scorer.T
        return whole_graph_score(vectors, self.scorer).unsqueeze(0)

    def relations_by_data(self, queue: list[Tensor]) -> list[Tensor]:
        """For each lag's state, the relation vectors that its largest coordinates pick."""
        relations = []
        for state, table in zip(queue, self.relation, strict=True):
            largest = state.argmax(dim=-1)  # (place, batch)
            relations.append(nn.functional.embedding(largest, table))
        return relations


class Cell(nn.Module):
    """One layer: a graph operator, unless the network is plain, and attention over past states."""

    def __init__(self, places: int, inputs: int, config: MSDRConfig) -> None:
        super().__init__()
        self.lags = config.lags
        self.recent = config.recent

        operator_inputs = inputs + config.recent * config.hidden
        self.operator: Flow | Demand | None = None
        if config.network == "flow":
            self.operator = Flow(places, operator_inputs, config)
        elif config.network == "demand":
            self.operator = Demand(places, operator_inputs, config)

        weight_rows = inputs if self.operator is None else config.hidden
        bias_rows = places if config.place_bias else 1
        self.weight = nn.Parameter(torch.zeros(weight_rows, config.hidden))
        self.bias = nn.Parameter(torch.zeros(bias_rows, config.hidden))
        self.memory = Memory(places, config)

    def forward(
        self,
        xs: list[Tensor],
        past: list[Tensor],
        graphs: Tensor | None,
        lift: Tensor | None = None,
    ) -> tuple[list[Tensor], list[Tensor]]:
        """Run over all the steps `xs`, after the states `past`.

        Returns each step's state and attention weights.
        """
        memory = self.memory
        places = len(xs[0])
        convolve = None
        if self.operator is not None and graphs is not None:
            convolve = self.operator.bind(graphs, lift)

        states = list(past)
        scores = [memory.score(state) for state in states[-self.lags :]]
        attention = []

        # The attention weights sum to 1, so the bias can be added to the relations. Both are
        # (place, lag, hidden).
        offsets = self.bias.unsqueeze(1).expand(places, self.lags, -1)
        if not memory.by_data:
            relation = memory.relation.transpose(0, 1).expand_as(offsets)
            relation_scores = memory.score(relation).mT  # (place or 1, 1, lag)
            offsets = offsets + relation

        for x in xs:
            queue = _newest_first(states, self.lags)
            if memory.by_data:
                # These relations change with every state, so nothing can be done beforehand.
                relations = memory.relations_by_data(queue)
                lag_scores = [memory.score(relation) for relation in relations]
                relation_scores = torch.cat(lag_scores, dim=-1)
                queue = [state + relation for state, relation in zip(queue, relations, strict=True)]

            state_scores = torch.cat(_newest_first(scores, self.lags), dim=-1)
            total_scores = state_scores + relation_scores  # (place or 1, batch, lag)
            attention_weights = total_scores.softmax(dim=-1, dtype=self.weight.dtype)

            features = x
            if convolve is not None:
                recent_states = _newest_first(states, self.recent)
                features = nn.functional.leaky_relu_(convolve([x, *recent_states]))

            state = advance(features, self.weight, attention_weights, queue, offsets)
            states.append(state)
            scores.append(memory.score(state))
            attention.append(attention_weights)
        return states[len(past) :], attention
