"""GMSDR: an encoder and a decoder of MSDR cells.

Each layer runs over all its steps before the next one starts.
"""

from typing import Any, Self

import numpy as np
import torch
from einops import rearrange
from torch import Tensor, nn

from stlab.data import Inputs, Shape, Windows
from stlab.data.graphs import check_graph
from stlab.errors import InvalidInput
from stlab.models.layers import Recomputing, check_inputs, last_observed
from stlab.models.msdr.cell import Cell
from stlab.models.msdr.config import MSDRConfig
from stlab.models.msdr.operators import CoupledGraphs, chebyshev, road_supports
from stlab.models.msdr.relative import RelativeChange


class MSDR(Recomputing):
    """The flow network needs `adjacency`, which may be weighted or directed.

    Call `prepare` before training.
    """

    roads: Tensor | None

    def __init__(
        self, shape: Shape, config: MSDRConfig, adjacency: np.ndarray | None = None
    ) -> None:
        super().__init__()
        if shape.horizon > shape.history:
            raise InvalidInput(
                "MSDR's decoder reads one encoder state per step, so it cannot forecast "
                f"{shape.horizon} steps from {shape.history}. "
                f"Give it a history of at least {shape.horizon}."
            )
        self.shape = shape
        self.config = config
        is_flow = config.network == "flow"
        is_demand = config.network == "demand"
        self.register_buffer("roads", self._road_graph(adjacency) if is_flow else None)
        self.undirected: bool | None = None  # found out in the first pass
        self.lift = nn.Linear(shape.channels, config.hidden) if is_flow else None
        self.graphs = CoupledGraphs(shape.places, config.rank) if is_demand else None

        cells = []
        inputs = config.hidden if is_flow else shape.channels
        for _ in range(2 * config.layers):
            cells.append(Cell(shape.places, inputs, config))
            inputs = config.hidden
        self.encoder = nn.ModuleList(cells[: config.layers])
        self.decoder = nn.ModuleList(cells[config.layers :])
        self.readout = nn.Linear(config.hidden, shape.channels)
        self.relative = RelativeChange(shape) if config.target == "relative" else None

    def _road_graph(self, adjacency: np.ndarray | None) -> Tensor:
        if adjacency is None:
            raise InvalidInput(
                "MSDR's flow network needs a graph, and this data has none. "
                "msdr-demand makes its own."
            )
        check_graph(adjacency, self.shape.places)
        return torch.tensor(np.ascontiguousarray(adjacency), dtype=torch.float32)

    def _load_from_state_dict(self, *args: Any, **kwargs: Any) -> None:
        super()._load_from_state_dict(*args, **kwargs)
        self.undirected = None  # the roads may be new

    def prepare(self, train: Windows) -> Self:
        """Take from the training period what the model needs before it can be trained.

        That is the demand network's first graph, and what a relative change needs.
        """
        if self.relative is not None:
            self.relative.prepare(train)
        if self.graphs is not None:
            period = train.period
            readings = train.scaler.transform(torch.tensor(period.values))
            observed = torch.tensor(period.mask)
            self.graphs.start_from(readings.where(observed, 0))
        return self

    def _unroll(self, x: Tensor) -> tuple[Tensor, list[Tensor]]:
        """The network's own output, and each cell's attention weights at each step."""
        x = rearrange(x, "b t n c -> t n b c").contiguous()
        _, places, batch, _ = x.shape

        graphs = None
        if self.graphs is not None:
            graphs = chebyshev(self.graphs())
        elif self.roads is not None:
            # The comparison makes the host wait for a GPU, so there its answer is remembered.
            if self.undirected is None or self.roads.is_cpu:
                self.undirected = self.roads.equal(self.roads.T)
            graphs = road_supports(self.roads, self.undirected)

        # The lift is folded into the first convolution, which then reads 2 channels in place of 64.
        lift = None
        if self.lift is not None:
            x = nn.functional.pad(x, (0, 1), value=1.0)
            lift = torch.cat([self.lift.weight.T, self.lift.bias[None]])  # (channel + 1, hidden)

        queue_length = max(self.config.lags, self.config.recent)
        zero_queue = [x.new_zeros(places, batch, self.config.hidden)] * queue_length
        sequence = list(x)
        queues = []
        attention = []
        for cell in self.encoder:
            sequence, cell_attention = self.run_stage(cell, sequence, zero_queue, graphs, lift)
            all_states = zero_queue + sequence
            queues.append(all_states[-queue_length:])
            attention.append(cell_attention)
            lift = None  # only the first cell reads the raw input

        # Each decoder cell goes on from the last states of the encoder cell at its level.
        sequence = sequence[: self.shape.horizon]
        for cell, queue in zip(self.decoder, queues, strict=True):
            sequence, cell_attention = self.run_stage(cell, sequence, queue, graphs)
            attention.append(cell_attention)

        outputs = [self.readout(state) for state in sequence]
        return rearrange(outputs, "t n b c -> b t n c"), attention

    def _network_input(self, inputs: Inputs) -> Tensor:
        check_inputs(inputs, self.shape)
        if self.relative is None:
            return inputs.x
        return self.relative.repair(inputs)

    def forward(self, inputs: Inputs) -> Tensor:
        x = self._network_input(inputs)
        output, _ = self._unroll(x)
        if self.relative is not None:
            return self.relative(output, x)
        if self.config.target == "change":
            return output + last_observed(inputs)
        return output

    def attention(self, inputs: Inputs) -> list[Tensor]:
        """Each cell's alpha, the encoder's first: (batch, step, place, lag), newest lag first."""
        _, attention = self._unroll(self._network_input(inputs))
        by_cell = []
        for cell_attention in attention:
            weights = rearrange(cell_attention.flip(1), "t k n b -> b t n k")
            by_cell.append(weights.expand(-1, -1, self.shape.places, -1))
        return by_cell

    def extra_loss(self) -> Tensor | float:
        """What the training loop adds to the error."""
        if self.graphs is None or not self.config.sparsity:
            return 0.0
        return self.config.sparsity * self.graphs().abs().sum()
