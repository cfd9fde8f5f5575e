"""GMSDR: an encoder and a decoder of MSDR cells. Each layer runs over all its steps before the next one starts."""

from typing import Self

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
    """The flow network needs `adjacency`, which may be weighted or directed. Call `prepare` before training."""

    roads: Tensor | None

    def __init__(self, shape: Shape, config: MSDRConfig, adjacency: np.ndarray | None = None) -> None:
        super().__init__()
        if shape.horizon > shape.history:
            raise InvalidInput(
                f"MSDR's decoder reads one encoder state per step, so it cannot forecast {shape.horizon} steps from "
                f"{shape.history}. Give it a history of at least {shape.horizon}."
            )
        self.shape, self.config, flow = shape, config, config.network == "flow"
        self.register_buffer("roads", self._roads(adjacency) if flow else None)
        self.lift = nn.Linear(shape.channels, config.hidden) if flow else None
        self.graphs = CoupledGraphs(shape.places, config.rank) if config.network == "demand" else None
        widths = [config.hidden if flow else shape.channels] + [config.hidden] * (2 * config.layers - 1)
        cells = [Cell(shape.places, width, config) for width in widths]
        self.encoder, self.decoder = nn.ModuleList(cells[: config.layers]), nn.ModuleList(cells[config.layers :])
        self.readout = nn.Linear(config.hidden, shape.channels)
        self.relative = RelativeChange(shape) if config.target == "relative" else None

    def _roads(self, adjacency: np.ndarray | None) -> Tensor:
        if adjacency is None:
            raise InvalidInput("MSDR's flow network needs a graph, and this data has none. msdr-demand makes its own.")
        check_graph(adjacency, self.shape.places)
        return torch.tensor(np.ascontiguousarray(adjacency), dtype=torch.float32)

    def prepare(self, train: Windows) -> Self:
        """Take from the training period the demand network's first graph, and what a relative change needs."""
        if self.relative is not None:
            self.relative.prepare(train)
        if self.graphs is not None:
            period = train.period
            readings = train.scaler.transform(torch.tensor(period.values))
            self.graphs.start_from(readings.where(torch.tensor(period.mask), 0))
        return self

    def _unroll(self, x: Tensor) -> tuple[Tensor, list[list[Tensor]]]:
        """The network's own output, and each cell's attention at each step."""
        x, graphs, lift = rearrange(x, "b t n c -> t n b c").contiguous(), None, None
        if self.graphs is not None:
            graphs = chebyshev(self.graphs())
        elif self.roads is not None:
            graphs = road_supports(self.roads)
        if self.lift is not None:  # folded into the first convolution, which then reads 2 channels in place of 64
            x, lift = nn.functional.pad(x, (0, 1), value=1.0), torch.cat([self.lift.weight.T, self.lift.bias[None]])

        keep = max(self.config.lags, self.config.recent)
        blank, xs = [x.new_zeros(*x.shape[1:3], self.config.hidden)] * keep, list(x)
        queues, attention = [], []
        for cell in self.encoder:
            xs, alphas = self._stage(cell, xs, blank, graphs, lift)
            queues.append((blank + xs)[-keep:])
            attention.append(alphas)
            lift = None
        xs = xs[: self.shape.horizon]
        for cell, queue in zip(self.decoder, queues, strict=True):
            xs, alphas = self._stage(cell, xs, queue, graphs)
            attention.append(alphas)
        return rearrange([self.readout(h) for h in xs], "t n b c -> b t n c"), attention

    def _read(self, inputs: Inputs) -> Tensor:
        check_inputs(inputs, self.shape)
        return inputs.x if self.relative is None else self.relative.repair(inputs)

    def forward(self, inputs: Inputs) -> Tensor:
        x = self._read(inputs)
        output, _ = self._unroll(x)
        if self.relative is not None:
            return self.relative(output, x)
        return output + last_observed(inputs) if self.config.target == "change" else output

    def attention(self, inputs: Inputs) -> list[Tensor]:
        """Each cell's alpha, the encoder's first: (batch, step, place, lag), newest lag first."""
        _, cells = self._unroll(self._read(inputs))
        return [rearrange(alphas, "t n b k -> b t n k").expand(-1, -1, self.shape.places, -1) for alphas in cells]

    def extra_loss(self) -> Tensor | float:
        """What the training loop adds to the error."""
        if self.graphs is None or not self.config.sparsity:
            return 0.0
        return self.config.sparsity * self.graphs().abs().sum()
