"""The two neural baselines. Both share one set of weights between all places and times.

Each reads the history with the calendar beside it, and forecasts all steps at once as changes from
the last observed reading: the same information, and the same aids, that the course gives to larger
models.
"""

import numpy as np
import torch
from einops import rearrange
from torch import Tensor, nn

from stlab.data import Inputs, Shape, graphs
from stlab.data.graphs import check_graph
from stlab.errors import InvalidInput, check_counts
from stlab.models.layers import calendar_channels, check_inputs, last_observed


class _Recurrent(nn.Module):
    def __init__(self, shape: Shape, hidden: int) -> None:
        super().__init__()
        check_counts(hidden=hidden)
        self.shape = shape
        self.hidden = hidden
        self.readout = nn.Linear(hidden, shape.horizon * shape.channels)

    def encode(self, x: Tensor) -> Tensor:
        """(time, place, batch, feature) -> the last state, (place, batch, hidden)."""
        raise NotImplementedError

    def forward(self, inputs: Inputs) -> Tensor:
        check_inputs(inputs, self.shape)
        calendar = calendar_channels(inputs, self.shape.slots_per_day, centred=True)
        features = torch.cat([inputs.x, calendar[:, : self.shape.history]], dim=-1)
        state = self.encode(rearrange(features, "b t n c -> t n b c"))
        change = rearrange(self.readout(state), "n b (t c) -> b t n c", c=self.shape.channels)
        return last_observed(inputs) + change


class GRU(_Recurrent):
    """torch's GRU, run on each place alone."""

    def __init__(self, shape: Shape, hidden: int = 32) -> None:
        super().__init__(shape, hidden)
        self.gru = nn.GRU(shape.channels + 2, hidden)

    def encode(self, x: Tensor) -> Tensor:
        _, places, batch, _ = x.shape
        _, state = self.gru(x.flatten(1, 2))
        return state.view(places, batch, self.hidden)


class GraphGRU(_Recurrent):
    """A GRU whose linear maps see each place beside the mean of its neighbours on a given graph."""

    graph: Tensor

    def __init__(self, shape: Shape, adjacency: np.ndarray | None, hidden: int = 32) -> None:
        super().__init__(shape, hidden)
        if adjacency is None:
            raise InvalidInput(
                "The graph GRU needs a graph, and this data has none. The plain GRU does without."
            )
        check_graph(adjacency, shape.places)
        graph = torch.tensor(graphs.random_walk(adjacency), dtype=torch.float32)
        self.register_buffer("graph", graph)
        features = shape.channels + 2 + hidden  # the readings, the calendar and the state
        self.gate = nn.Linear(2 * features, 2 * hidden)
        self.candidate = nn.Linear(2 * features, hidden)

    def _with_neighbours(self, x: Tensor, state: Tensor) -> Tensor:
        own = torch.cat([x, state], dim=-1)  # (place, batch, feature)
        neighbours = (self.graph @ own.flatten(1)).view_as(own)
        return torch.cat([own, neighbours], dim=-1)

    def encode(self, x: Tensor) -> Tensor:
        _, places, batch, _ = x.shape
        state = x.new_zeros(places, batch, self.hidden)
        for step in x:
            gate_input = self._with_neighbours(step, state)
            gates = torch.sigmoid(self.gate(gate_input))
            reset, update = gates.chunk(2, dim=-1)
            kept = update * state
            candidate_share = 1 - update

            candidate_input = self._with_neighbours(step, reset * state)
            candidate = torch.tanh(self.candidate(candidate_input))
            state = kept + candidate_share * candidate
        return state
