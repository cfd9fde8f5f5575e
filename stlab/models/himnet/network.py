"""The network: two encoders and a decoder, all graph GRUs with generated weights."""

import torch
from einops import rearrange
from torch import Tensor, nn

from stlab.data import Inputs, Shape
from stlab.models.himnet.config import HimNetConfig
from stlab.models.himnet.recurrence import Pools, first_state, unroll
from stlab.models.layers import Recomputing, calendar_channels, check_inputs, last_observed

# The decoder reads all its weights at every step. A CPU takes as many samples at a time as have this many of them, so
# that they come from its cache.
CPU_WEIGHTS = 6_000_000


def adaptive_graph(embedding: Tensor) -> Tensor:
    """softmax(relu(E E^T)): (..., place, k) -> (..., place, place), with rows that sum to 1."""
    return torch.softmax(torch.relu(embedding @ embedding.mT), dim=-1)


def sine_table(slots: int, width: int) -> Tensor:
    """Sines and cosines of one, two, ... turns a day, with unit variance: (slots, width)."""
    column = torch.arange(width)
    turns = torch.arange(slots)[:, None] / slots * (column // 2 + 1) + (column % 2) / 4
    return 2**0.5 * torch.sin(2 * torch.pi * turns)


class Pool(nn.Module):
    """`size` weight matrices and biases. With size None: one ordinary matrix and bias."""

    def __init__(self, size: int | None, inputs: int, outputs: int) -> None:
        super().__init__()
        leading = () if size is None else (size,)
        self.weight = nn.Parameter(nn.init.xavier_normal_(torch.empty(*leading, inputs, outputs)))
        self.bias = nn.Parameter(torch.zeros(*leading, outputs))
        if leading:
            nn.init.xavier_normal_(self.bias)


class MetaCell(nn.Module):
    """The pools of a graph GRU cell. Their rows are for [x, h, Ax, Ah]."""

    def __init__(self, size: int | None, inputs: int, hidden: int) -> None:
        super().__init__()
        self.pooled, self.widths = size is not None, [inputs, hidden] * 2
        self.gate = Pool(size, 2 * (inputs + hidden), 2 * hidden)
        self.candidate = Pool(size, 2 * (inputs + hidden), hidden)

    def arranged(self, query: Tensor) -> tuple[Tensor, Pools]:
        """The query and both pools as `unroll` takes them: with rows for [h, Ah, x, Ax, 1], the last being the bias."""
        pools = []
        for pool in (self.gate, self.candidate):
            x, h, ax, ah = pool.weight.split(self.widths, dim=-2)
            pools.append(torch.cat([h, ah, x, ax, pool.bias.unsqueeze(-2)], dim=-2))
        if not self.pooled:
            query, pools = torch.ones_like(query[..., :1]), [pool[None] for pool in pools]
        return query, Pools(*pools)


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
        state, horizon = self._encode(inputs), self.shape.horizon
        query = self._ablate("mixed", self.to_query(state))
        graphs = adaptive_graph(query)
        base = last_observed(inputs) if self.config.predict_change else torch.zeros_like(inputs.x[:, :1])

        # A forecast is linear in the state. So all of a step's input is known now, but for the readout of that state.
        teacher = inputs.teacher if self.training else None
        coins = [teacher is None or bool(torch.rand(()) >= inputs.forcing) for _ in range(horizon)]
        fed = [False, *coins[:-1]]
        known = [base[:, 0]]
        for t in range(1, horizon):
            known.append(base[:, 0] + self.readout.bias if teacher is None or fed[t] else teacher[:, t - 1])
        previous = torch.stack(known, dim=2)
        # The calendar is the same everywhere and the graph's rows sum to 1, so diffusion leaves it as it is.
        future = self._calendar(inputs)[:, self.shape.history :].transpose(1, 2)
        spread = (graphs @ previous.flatten(2)).view_as(previous)
        x = torch.cat([previous, future, spread, future, torch.ones_like(future[..., :1])], dim=-1)
        readout = nn.functional.pad(self.readout.weight, (0, 0, 0, 2))
        feedback = nn.functional.pad(torch.block_diag(readout, readout), (0, 0, 0, 1))
        query, pools = self.decoder.arranged(query)

        def decode(h: Tensor, x: Tensor, graphs: Tensor, query: Tensor) -> Tensor:
            """Every (sample, place) has weights of its own, so each is a group of one row."""
            rows = h.flatten(0, 1)[:, None], x.flatten(0, 1)[:, :, None]
            states = unroll(*rows, graphs, query.flatten(0, 1), pools, feedback, fed)
            return rearrange(self.readout(torch.stack(states)), "t (b n) 1 c -> b t n c", b=len(h))

        weights = self.shape.places * sum(pool[0].numel() for pool in pools.both)
        samples = max(CPU_WEIGHTS // weights, 1) if x.is_cpu else 1 if self.recompute else len(x)
        parts = zip(*(tensor.split(samples) for tensor in (state, x, graphs, query)), strict=True)
        return base + torch.cat([self._stage(decode, *part) for part in parts])

    def _encode(self, inputs: Inputs) -> Tensor:
        """The sum of both encoders' last states: (batch, place, hidden)."""
        check_inputs(inputs, self.shape)
        history = self.shape.history
        x = torch.cat([inputs.x, self._calendar(inputs)[:, :history]], dim=-1)
        places = self.spatial_query()
        moments = self.temporal_query(inputs.slot[:, history - 1], inputs.day[:, history - 1])
        graph = adaptive_graph(places)
        x = torch.cat([x, torch.einsum("nm,btmc->btnc", graph, x), torch.ones_like(x[..., :1])], dim=-1)
        # Each encoder puts first the axis along which its weights vary, so a step is one batched product.
        by_place = self._stage(self._last_state, self.spatial, x.transpose(0, 2), graph[None], places)
        by_sample = self._stage(self._last_state, self.temporal, x, graph.expand(len(x), -1, -1), moments)
        return by_sample + by_place.transpose(0, 1)

    def _last_state(self, cell: MetaCell, x: Tensor, graphs: Tensor, query: Tensor) -> Tensor:
        query, pools = cell.arranged(query)
        h = first_state(x[:, 0], query, pools)
        return unroll(h, x[:, 1:], graphs, query, pools)[-1] if self.shape.history > 1 else h

    def _calendar(self, inputs: Inputs) -> Tensor:
        return calendar_channels(inputs, self.shape.slots_per_day, centred=self.config.centre_calendar)

    def _ablate(self, kind: str, query: Tensor) -> Tensor:
        return torch.ones_like(query) if self.config.without == f"{kind}-embedding" else query
