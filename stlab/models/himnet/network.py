"""The network: two encoders and a decoder, all graph GRUs with generated weights."""

import math

import torch
from einops import rearrange
from torch import Tensor, nn

from stlab.data import Inputs, Shape
from stlab.models.himnet.config import HimNetConfig
from stlab.models.himnet.recurrence import Pools, first_state, unroll
from stlab.models.layers import Recomputing, calendar_channels, check_inputs, last_observed

# The decoder reads all its weights at every step. A CPU takes as many samples at a time as have
# this many of them, so that they come from its cache.
CPU_WEIGHTS = 6_000_000

# A GPU launches all of the decoder's kernels again for each chunk, so it takes the whole batch.
# With `recompute` it takes this many chunks, because the weights of one chunk set the peak memory.
GPU_RECOMPUTE_CHUNKS = 2


def adaptive_graph(embedding: Tensor) -> Tensor:
    """softmax(relu(E E^T)): (..., place, k) -> (..., place, place), with rows that sum to 1."""
    similarity = embedding @ embedding.mT
    return torch.softmax(torch.relu(similarity), dim=-1)


def sine_table(slots: int, width: int) -> Tensor:
    """Sines and cosines of one, two, ... turns a day, with unit variance: (slots, width)."""
    time_of_day = torch.arange(slots)[:, None] / slots
    column = torch.arange(width)
    frequency = column // 2 + 1
    phase = (column % 2) / 4  # a quarter of a turn makes a sine a cosine
    turns = time_of_day * frequency + phase
    return 2**0.5 * torch.sin(2 * torch.pi * turns)


class Pool(nn.Module):
    """`size` weight matrices and biases. With size None: one ordinary matrix and bias."""

    def __init__(self, size: int | None, inputs: int, outputs: int) -> None:
        super().__init__()
        pool_axis = () if size is None else (size,)
        self.weight = nn.Parameter(torch.empty(*pool_axis, inputs, outputs))
        self.bias = nn.Parameter(torch.zeros(*pool_axis, outputs))
        nn.init.xavier_normal_(self.weight)
        if size is not None:
            nn.init.xavier_normal_(self.bias)


class MetaCell(nn.Module):
    """The pools of a graph GRU cell. Their rows are for [x, h, Ax, Ah].

    x is the input, h the hidden state and A the graph.
    """

    def __init__(self, size: int | None, inputs: int, hidden: int) -> None:
        super().__init__()
        self.pooled = size is not None
        self.widths = [inputs, hidden, inputs, hidden]
        self.gate = Pool(size, 2 * (inputs + hidden), 2 * hidden)
        self.candidate = Pool(size, 2 * (inputs + hidden), hidden)

    def _reordered(self, pool: Pool) -> Tensor:
        for_x, for_h, for_ax, for_ah = pool.weight.split(self.widths, dim=-2)
        bias = pool.bias.unsqueeze(-2)
        return torch.cat([for_h, for_ah, for_x, for_ax, bias], dim=-2)

    def arranged(self, query: Tensor) -> tuple[Tensor, Pools]:
        """The query and both pools as `unroll` takes them.

        Their rows are for [h, Ah, x, Ax, 1], the last being the bias.
        """
        gate = self._reordered(self.gate)
        candidate = self._reordered(self.candidate)
        if not self.pooled:
            # An ordinary matrix is a pool of one, whose query is always 1.
            query = torch.ones_like(query[..., :1])
            gate = gate[None]
            candidate = candidate[None]
        return query, Pools(gate, candidate)


class HimNet(Recomputing):
    """Heterogeneity-informed meta-parameter learning (Dong et al., KDD 2024).

    With the aids off this is the function that the authors' code computes, for one layer and one
    hop. It differs in the order of the work only, and supports first derivatives only.
    """

    def __init__(self, shape: Shape, config: HimNetConfig | None = None) -> None:
        super().__init__()
        config = config or HimNetConfig()
        self.shape = shape
        self.config = config
        self.time_of_day = nn.Parameter(torch.randn(shape.slots_per_day, config.time_of_day))
        self.day_of_week = nn.Parameter(torch.randn(7, config.day_of_week))
        self.place = nn.Parameter(torch.empty(shape.places, config.spatial))
        nn.init.xavier_normal_(self.place)

        self.spatial = self._build_cell("spatial", config.spatial)
        self.temporal = self._build_cell("temporal", config.time_of_day + config.day_of_week)
        self.decoder = self._build_cell("mixed", config.mixed)
        self.to_query = nn.Linear(config.hidden, config.mixed)
        self.readout = nn.Linear(config.hidden, shape.channels)

        if config.sine_clock:
            self.time_of_day.data = sine_table(shape.slots_per_day, config.time_of_day)
            self.day_of_week.data *= 0.1
        if config.predict_change:
            self.readout.weight.data *= 0.1
            self.readout.bias.data.zero_()
        if config.place_std is not None:
            nn.init.normal_(self.place, std=config.place_std)

    def _build_cell(self, kind: str, query_width: int) -> MetaCell:
        pool_size = None if self.config.without == f"{kind}-pool" else query_width
        inputs = self.shape.channels + 2  # the readings and the calendar
        return MetaCell(pool_size, inputs, self.config.hidden)

    def temporal_query(self, slot: Tensor, day: Tensor) -> Tensor:
        """E_t for integer slots and weekdays of one shape: (..., k)."""
        time_of_day = nn.functional.embedding(slot, self.time_of_day)
        day_of_week = nn.functional.embedding(day, self.day_of_week)
        return self._ablate("temporal", torch.cat([time_of_day, day_of_week], dim=-1))

    def spatial_query(self) -> Tensor:
        """E_s: (place, k)."""
        return self._ablate("spatial", self.place)

    def mixed_query(self, inputs: Inputs) -> Tensor:
        """E_st, read off the encoders' state: (batch, place, k)."""
        state = self._encode(inputs)
        return self._ablate("mixed", self.to_query(state))

    def forward(self, inputs: Inputs) -> Tensor:
        state = self._encode(inputs)  # (batch, place, hidden)
        query = self._ablate("mixed", self.to_query(state))  # (batch, place, k)
        graphs = adaptive_graph(query)  # (batch, place, place)
        if self.config.predict_change:
            base = last_observed(inputs)
        else:
            base = torch.zeros_like(inputs.x[:, :1])

        # A forecast is linear in the state. So all of a step's input is known now, but for the
        # readout of that state, which `feedback` adds at the steps where `fed` is True.
        teacher = inputs.teacher if self.training else None
        fed = self._draw_fed_steps(teacher, inputs.forcing)
        previous = self._previous_readings(base, teacher, fed)
        x = self._decoder_inputs(inputs, previous, graphs)
        feedback = self._feedback()
        query, pools = self.decoder.arranged(query)

        def decode(state: Tensor, x: Tensor, graphs: Tensor, query: Tensor) -> Tensor:
            """Every (sample, place) has weights of its own, so each is a group of one row."""
            samples = len(state)
            state = state.flatten(0, 1)[:, None]  # (group, 1, hidden)
            x = x.flatten(0, 1)[:, :, None]  # (group, step, 1, feature)
            states = unroll(state, x, graphs, query.flatten(0, 1), pools, feedback, fed)
            outputs = self.readout(torch.stack(states))
            return rearrange(outputs, "t (b n) 1 c -> b t n c", b=samples)

        size = self._chunk_size(x, pools)
        chunks = zip(
            state.split(size), x.split(size), graphs.split(size), query.split(size), strict=True
        )
        outputs = [self.run_stage(decode, *chunk) for chunk in chunks]
        return base + torch.cat(outputs)

    def _draw_fed_steps(self, teacher: Tensor | None, forcing: float) -> list[bool]:
        """For each step, whether it is fed the model's own forecast of the step before."""
        fed = [False]  # no forecast comes before the first step
        for _ in range(self.shape.horizon):
            if teacher is None:
                fed.append(True)
            else:
                fed.append(bool(torch.rand(()) >= forcing))
        return fed[:-1]  # no step follows the last draw

    def _previous_readings(self, base: Tensor, teacher: Tensor | None, fed: list[bool]) -> Tensor:
        """What is known beforehand of the reading before each step: (batch, place, step, channel).

        That is the teacher's reading, or the part of the forecast that does not depend on a state.
        """
        previous = [base[:, 0]]
        for step in range(1, self.shape.horizon):
            if teacher is None or fed[step]:
                previous.append(base[:, 0] + self.readout.bias)
            else:
                previous.append(teacher[:, step - 1])
        return torch.stack(previous, dim=2)

    def _decoder_inputs(self, inputs: Inputs, previous: Tensor, graphs: Tensor) -> Tensor:
        """[x, Ax, 1], where x is the previous reading and the calendar.

        Returns (batch, place, step, feature).
        """
        calendar = self._calendar(inputs)[:, self.shape.history :].transpose(1, 2)
        diffused = (graphs @ previous.flatten(2)).view_as(previous)
        ones = torch.ones_like(calendar[..., :1])
        # The calendar is the same everywhere and the graph's rows sum to 1, so diffusion leaves it
        # as it is.
        return torch.cat([previous, calendar, diffused, calendar, ones], dim=-1)

    def _feedback(self) -> Tensor:
        """The matrix that reads [h, Ah] out into [x, Ax, 1]: (feature, 2 hidden)."""
        # The calendar's two channels and the constant 1 get rows of zeros.
        readout = nn.functional.pad(self.readout.weight, (0, 0, 0, 2))
        own_and_diffused = torch.block_diag(readout, readout)
        return nn.functional.pad(own_and_diffused, (0, 0, 0, 1))

    def _chunk_size(self, x: Tensor, pools: Pools) -> int:
        """How many samples the decoder takes at a time."""
        if x.is_cpu:
            weights_per_place = sum(pool[0].numel() for pool in pools.both)
            weights_per_sample = self.shape.places * weights_per_place
            return max(CPU_WEIGHTS // weights_per_sample, 1)
        if self.recompute:
            return math.ceil(len(x) / GPU_RECOMPUTE_CHUNKS)
        return len(x)

    def _encode(self, inputs: Inputs) -> Tensor:
        """The sum of both encoders' last states: (batch, place, hidden)."""
        check_inputs(inputs, self.shape)
        history = self.shape.history
        calendar = self._calendar(inputs)[:, :history]
        x = torch.cat([inputs.x, calendar], dim=-1)

        spatial_query = self.spatial_query()
        last_slot = inputs.slot[:, history - 1]
        last_day = inputs.day[:, history - 1]
        temporal_query = self.temporal_query(last_slot, last_day)

        graph = adaptive_graph(spatial_query)
        diffused = torch.einsum("nm,btmc->btnc", graph, x)
        ones = torch.ones_like(x[..., :1])
        x = torch.cat([x, diffused, ones], dim=-1)  # (batch, step, place, feature)

        # Each encoder puts first the axis along which its weights vary, so a step is one batched
        # product.
        x_by_place = x.transpose(0, 2)
        spatial_state = self.run_stage(
            self._last_state, self.spatial, x_by_place, graph[None], spatial_query
        )
        graph_per_sample = graph.expand(len(x), -1, -1)
        temporal_state = self.run_stage(
            self._last_state, self.temporal, x, graph_per_sample, temporal_query
        )
        return temporal_state + spatial_state.transpose(0, 1)

    def _last_state(self, cell: MetaCell, x: Tensor, graphs: Tensor, query: Tensor) -> Tensor:
        """Run one encoder: (group, step, row, feature) -> (group, row, hidden)."""
        query, pools = cell.arranged(query)
        state = first_state(x[:, 0], query, pools)
        if self.shape.history == 1:
            return state
        states = unroll(state, x[:, 1:], graphs, query, pools)
        return states[-1]

    def _calendar(self, inputs: Inputs) -> Tensor:
        centred = self.config.centre_calendar
        return calendar_channels(inputs, self.shape.slots_per_day, centred=centred)

    def _ablate(self, kind: str, query: Tensor) -> Tensor:
        if self.config.without == f"{kind}-embedding":
            return torch.ones_like(query)
        return query
