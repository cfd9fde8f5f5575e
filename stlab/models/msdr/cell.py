"""The cell: h_t = u_t W + b + sum_k alpha_k (h_{t-k} + r_k).

u is the input after the graph convolution, alpha the attention weights and r the relation vectors.
All states h are (place, batch, hidden).

The sum is linear, so h + r is never formed. A state is scored once, when it is made, and the
relations once a pass. The loop over the steps is in recurrence.py.
"""

import torch
from torch import Tensor, nn

from stlab.models.layers import product_dtype
from stlab.models.msdr.config import MSDRConfig
from stlab.models.msdr.operators import Demand, Flow, uniform
from stlab.models.msdr.recurrence import Plan, Weights, run_layer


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

    def _weights(self, places: int) -> Weights:
        """The parameters in the shapes that the loop reads, with the oldest lag first."""
        scorer = self.memory.scorer.expand(places, -1)
        relation = self.memory.relation.flip(0)
        table = None
        if self.memory.by_data:
            # These relations change with every state, so nothing can be done beforehand.
            table = relation
            relation = torch.zeros_like(table[:, :1])
        relation = relation.expand(-1, places, -1)  # (lag, place, hidden)

        # The attention weights sum to 1, so the bias can be added to the relations.
        offsets = relation + self.bias
        return Weights(
            weight=self.weight,
            scorer=scorer.unsqueeze(1),
            offsets=offsets.transpose(0, 1),
            relation_scores=(relation * scorer).sum(dim=-1, keepdim=True),
            table=table,
        )

    def forward(
        self,
        xs: list[Tensor],
        past: list[Tensor],
        graphs: Tensor | None,
        lift: Tensor | None = None,
    ) -> tuple[list[Tensor], Tensor]:
        """Run over all the steps `xs`, after the states `past`.

        Returns each step's state, and the attention weights as (step, lag, place or 1, batch), with
        the oldest lag first.
        """
        kernel = None
        operands = []
        if self.operator is not None and graphs is not None:
            kernel = self.operator.kernel
            operands = self.operator.operands(graphs, lift)

        plan = Plan(
            steps=len(xs),
            past=len(past),
            lags=self.lags,
            recent=self.recent,
            per_place=self.memory.per_place,
            operator=kernel,
            dtype=product_dtype(self.weight),
        )
        places = len(xs[0])
        return run_layer(plan, self._weights(places), xs, past, operands)
