"""The two neural baselines. Both share one set of weights between all places and times.

Each reads the history with the calendar beside it, and forecasts all steps at once as changes from the
last observed reading: the same information, and the same aids, that the course gives to larger models.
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
        self.shape, self.hidden = shape, hidden
        self.readout = nn.Linear(hidden, shape.horizon * shape.channels)

    def encode(self, x: Tensor) -> Tensor:
        """(time, place, batch, feature) -> the last state, (place, batch, hidden)."""
        raise NotImplementedError

    def forward(self, inputs: Inputs) -> Tensor:
        check_inputs(inputs, self.shape)
        calendar = calendar_channels(inputs, self.shape.slots_per_day, centred=True)[:, : self.shape.history]
        state = self.encode(rearrange(torch.cat([inputs.x, calendar], dim=-1), "b t n c -> t n b c"))
        return last_observed(inputs) + rearrange(self.readout(state), "n b (t c) -> b t n c", c=self.shape.channels)


class GRU(_Recurrent):
    """torch's GRU, run on each place alone."""

    def __init__(self, shape: Shape, hidden: int = 32) -> None:
        super().__init__(shape, hidden)
        self.gru = nn.GRU(shape.channels + 2, hidden)

    def encode(self, x: Tensor) -> Tensor:
        _, state = self.gru(x.flatten(1, 2))
        return state.view(*x.shape[1:3], self.hidden)


class GraphGRU(_Recurrent):
    """A GRU whose linear maps see each place beside the average of its neighbours on a given graph."""

    graph: Tensor

    def __init__(self, shape: Shape, adjacency: np.ndarray | None, hidden: int = 32) -> None:
        super().__init__(shape, hidden)
        if adjacency is None:
            raise InvalidInput("The graph GRU needs a graph, and this data has none. The plain GRU does without.")
        check_graph(adjacency, shape.places)
        self.register_buffer("graph", torch.tensor(graphs.random_walk(adjacency), dtype=torch.float32))
        self.gate = nn.Linear(2 * (shape.channels + 2 + hidden), 2 * hidden)
        self.candidate = nn.Linear(2 * (shape.channels + 2 + hidden), hidden)

    def _with_neighbours(self, x: Tensor, h: Tensor) -> Tensor:
        v = torch.cat([x, h], dim=-1)
        return torch.cat([v, (self.graph @ v.flatten(1)).view_as(v)], dim=-1)

    def encode(self, x: Tensor) -> Tensor:
        h = x.new_zeros(*x.shape[1:3], self.hidden)
        for step in x:
            reset, update = torch.sigmoid(self.gate(self._with_neighbours(step, h))).chunk(2, dim=-1)
            h = update * h + (1 - update) * torch.tanh(self.candidate(self._with_neighbours(step, reset * h)))
        return h
