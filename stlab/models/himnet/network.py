"""The network: two encoders and a decoder, all graph GRUs with generated weights."""

from collections.abc import Callable

import torch
from einops import rearrange
from torch import Tensor, nn

from stlab.data import Inputs, Shape
from stlab.models.himnet.config import HimNetConfig
from stlab.models.himnet.pools import PooledLinear
from stlab.models.layers import Recomputing, calendar_channels, check_inputs, last_observed

Step = Callable[[Tensor, Tensor, Tensor], Tensor]


def adaptive_graph(embedding: Tensor) -> Tensor:
    """softmax(relu(E E^T)): (..., place, k) -> (..., place, place), with rows that sum to 1."""
    return torch.softmax(torch.relu(embedding @ embedding.mT), dim=-1)


def sine_table(slots: int, width: int) -> Tensor:
    """Sines and cosines of one, two, ... turns a day, with unit variance: (slots, width)."""
    column = torch.arange(width)
    turns = torch.arange(slots)[:, None] / slots * (column // 2 + 1) + (column % 2) / 4
    return 2**0.5 * torch.sin(2 * torch.pi * turns)


class MetaCell(nn.Module):
    """A graph GRU cell whose gate and candidate weights come from pools."""

    def __init__(self, size: int | None, inputs: int, hidden: int) -> None:
        super().__init__()
        self.gate = PooledLinear(size, 2 * (inputs + hidden), 2 * hidden)
        self.candidate = PooledLinear(size, 2 * (inputs + hidden), hidden)

    def bind(self, query: Tensor, diffuse: Callable[[Tensor], Tensor]) -> Step:
        """Generate the weights once, and return the step (x, Ax, h) -> h.

        All three are (group, row, feature): the rows of a group share the weights of one row of `query`.
        `diffuse` multiplies such a tensor by the graph.
        """
        gate, candidate = self.gate.bind(query), self.candidate.bind(query)

        def step(x: Tensor, ax: Tensor, h: Tensor) -> Tensor:
            reset, update = torch.sigmoid(gate(torch.cat([x, h, ax, diffuse(h)], dim=-1))).chunk(2, dim=-1)
            kept = reset * h
            proposal = torch.tanh(candidate(torch.cat([x, kept, ax, diffuse(kept)], dim=-1)))
            return torch.lerp(proposal.to(h.dtype), h, update.to(h.dtype))

        return step


class HimNet(Recomputing):
    """Heterogeneity-informed meta-parameter learning (Dong et al., KDD 2024).

    With the aids off this is the function that the authors' code computes, for one layer and one hop.
    It differs in the order of the work only, and supports first derivatives only.
    """

    def __init__(self, shape: Shape, config: HimNetConfig | None = None) -> None:
        super().__init__()
        self.shape = shape
        self.config = config = config or HimNetConfig()
        self.time_of_day = nn.Parameter(torch.randn(shape.slots_per_day, config.time_of_day))
        self.day_of_week = nn.Parameter(torch.randn(7, config.day_of_week))
        self.place = nn.Parameter(nn.init.xavier_normal_(torch.empty(shape.places, config.spatial)))

        def cell(kind: str, size: int) -> MetaCell:
            return MetaCell(None if config.without == f"{kind}-pool" else size, shape.channels + 2, config.hidden)

        self.spatial = cell("spatial", config.spatial)
        self.temporal = cell("temporal", config.time_of_day + config.day_of_week)
        self.decoder = cell("mixed", config.mixed)
        self.to_query = nn.Linear(config.hidden, config.mixed)
        self.readout = nn.Linear(config.hidden, shape.channels)
        if config.sine_clock:
            self.time_of_day.data = sine_table(*self.time_of_day.shape)
            self.day_of_week.data *= 0.1
        if config.predict_change:
            self.readout.weight.data *= 0.1
            self.readout.bias.data.zero_()
        if config.place_std is not None:
            nn.init.normal_(self.place, std=config.place_std)

    def temporal_query(self, slot: Tensor, day: Tensor) -> Tensor:
        """E_t for integer slots and weekdays of one shape: (..., k)."""
        tables = [nn.functional.embedding(slot, self.time_of_day), nn.functional.embedding(day, self.day_of_week)]
        return self._ablate("temporal", torch.cat(tables, dim=-1))

    def spatial_query(self) -> Tensor:
        """E_s: (place, k)."""
        return self._ablate("spatial", self.place)

    def mixed_query(self, inputs: Inputs) -> Tensor:
        """E_st, read off the encoders' state: (batch, place, k)."""
        return self._ablate("mixed", self.to_query(self._encode(inputs)))

    def forward(self, inputs: Inputs) -> Tensor:
        state = self._encode(inputs)
        batch, places, _ = state.shape
        query = self._ablate("mixed", self.to_query(state))
        graph = adaptive_graph(query)
        # Every (sample, place) has weights of its own, so each is a group of one row.
        step = self.decoder.bind(query.flatten(0, 1), lambda v: (graph @ v.view(batch, places, -1)).view_as(v))
        future = self._calendar(inputs)[:, self.shape.history :]
        base = last_observed(inputs)[:, 0] if self.config.predict_change else torch.zeros_like(inputs.x[:, 0])

        h, previous, forecasts = state.reshape(batch * places, 1, -1), base, []
        for t in range(self.shape.horizon):
            # The calendar is the same everywhere and the graph's rows sum to 1, so diffusion leaves it as it is.
            spread = (previous.mT @ graph.mT).mT
            x, ax = (torch.cat([v, future[:, t]], dim=-1).view(batch * places, 1, -1) for v in (previous, spread))
            h = step(x, ax, h)
            previous = base + self.readout(h).view_as(base)
            forecasts.append(previous)
            if self.training and inputs.teacher is not None and torch.rand(()) < inputs.forcing:
                previous = inputs.teacher[:, t]
        return torch.stack(forecasts, dim=1)

    def _encode(self, inputs: Inputs) -> Tensor:
        """The sum of both encoders' last states: (batch, place, hidden)."""
        check_inputs(inputs, self.shape)
        history = self.shape.history
        x = torch.cat([inputs.x, self._calendar(inputs)[:, :history]], dim=-1)
        places = self.spatial_query()
        moments = self.temporal_query(inputs.slot[:, history - 1], inputs.day[:, history - 1])
        graph = adaptive_graph(places)
        graphs = graph.expand(len(x), -1, -1).contiguous()
        # Each encoder puts first the axis along which its weights vary, so a step is one batched product.
        spatial = self.spatial.bind(places, lambda v: (graph @ v.flatten(1)).view_as(v))
        temporal = self.temporal.bind(moments, lambda v: graphs @ v)
        ax = torch.einsum("nm,btmc->btnc", graph, x)
        by_place = self._stage(self._unroll, spatial, rearrange([x, ax.to(x.dtype)], "both b t n c -> t both n b c"))
        by_sample = self._stage(self._unroll, temporal, rearrange([x, ax.to(x.dtype)], "both b t n c -> t both b n c"))
        return by_sample + by_place.transpose(0, 1)

    def _calendar(self, inputs: Inputs) -> Tensor:
        return calendar_channels(inputs, self.shape.slots_per_day, centred=self.config.centre_calendar)

    def _unroll(self, step: Step, sequence: Tensor) -> Tensor:
        h = sequence.new_zeros(*sequence.shape[2:4], self.config.hidden)
        for x, ax in sequence.contiguous():
            h = step(x, ax, h)
        return h

    def _ablate(self, kind: str, query: Tensor) -> Tensor:
        return torch.ones_like(query) if self.config.without == f"{kind}-embedding" else query
