"""The five HyperST models, their plain backbones and the two controls: one network with a choice of parts."""

import copy
import math
from dataclasses import replace
from itertools import pairwise
from typing import Self

import numpy as np
import torch
from einops import rearrange
from numpy.typing import ArrayLike
from torch import Tensor, nn

from stlab.data import Inputs, Shape
from stlab.data.graphs import check_graph
from stlab.errors import InvalidInput
from stlab.models import supports
from stlab.models.continuation import fill_forward
from stlab.models.hyperst.cells import GraphGRUCell, LSTMCell, State, Step
from stlab.models.hyperst.config import CALENDAR_CHANNELS, HyperSTConfig
from stlab.models.hyperst.layers import HyperConv
from stlab.models.hyperst.spatial import SpatialModule
from stlab.models.layers import check_inputs


def _through(steps: list[Step], x: Tensor, states: list[State]) -> Tensor:
    """One time step up a stack of cells. Updates `states`, and returns the top cell's h."""
    for layer, step in enumerate(steps):
        states[layer] = step(x, states[layer])
        x = states[layer][0]
    return x


class HyperST(nn.Module):
    """attributes: (place, attribute), in any units and in the order of the places; see `stlab.data.attributes.of`.

    The graph GRUs need `adjacency`, and the CNN needs `grid`, its (rows, columns).
    """

    supports: Tensor | None

    def __init__(
        self,
        shape: Shape,
        config: HyperSTConfig,
        attributes: ArrayLike | None = None,
        *,
        adjacency: np.ndarray | None = None,
        grid: tuple[int, int] | None = None,
    ) -> None:
        super().__init__()
        self.shape, self.config, self.grid = shape, config, grid
        self.spatial = None
        if config.form != "plain":
            if attributes is None or np.shape(attributes)[:1] != (shape.places,):
                raise InvalidInput(f"This model needs attributes, with a row for each of the {shape.places} places.")
            self.spatial = SpatialModule(attributes, config.trunk)
        self.register_buffer("supports", self._supports(adjacency))

        features, calendar = shape.channels + shape.covariates, CALENDAR_CHANNELS[config.calendar]
        if config.backbone == "cnn" and (grid is None or math.prod(grid) != shape.places):
            raise InvalidInput("The CNN needs places that form a grid, such as bikenyc's. The LSTMs do without.")
        self.encoder = self._stack(features * (shape.history if config.backbone == "cnn" else 1) + calendar)
        self.decoder = self._stack(shape.channels) if config.decoder else None
        width = config.hidden[-1]
        self.fusion = nn.Linear(width + config.trunk[-1], width) if config.form == "concat" else None
        outputs = shape.channels * (1 if config.decoder else shape.horizon)
        self.readout = nn.Linear(width, outputs, bias=self.supports is None or not config.decoder)  # as in DCRNN

    def _supports(self, adjacency: np.ndarray | None) -> Tensor | None:
        make = {"gcgru": supports.chebyshev, "dcgru": supports.diffusion}.get(self.config.backbone)
        if make is None:
            return None
        if adjacency is None:
            raise InvalidInput("The graph GRUs need a graph, and this data has none. The LSTMs do without.")
        check_graph(adjacency, self.shape.places)
        return torch.tensor(make(adjacency), dtype=torch.float32).contiguous()

    def _stack(self, inputs: int) -> nn.ModuleList:
        config = self.config
        head = (config.trunk[-1], *config.head) if config.form in ("scaled", "general") else None
        sizes = pairwise((inputs, *config.hidden))
        if self.supports is not None:
            return nn.ModuleList(GraphGRUCell(a, b, head, 1 + len(self.supports)) for a, b in sizes)
        if config.backbone == "cnn":
            return nn.ModuleList(HyperConv(a, b, head) for a, b in sizes)
        return nn.ModuleList(LSTMCell(a, b, head, config.form == "general") for a, b in sizes)

    def for_places(self, attributes: ArrayLike) -> Self:
        """A copy that forecasts other places, from their rows of the same attributes. Only the LSTMs can."""
        if self.config.backbone != "lstm":
            raise InvalidInput(f"The {self.config.backbone} is tied to its graph or grid. Only the LSTMs can move.")
        moved = copy.deepcopy(self)
        if moved.spatial is not None:
            moved.spatial.move_to(attributes)
        moved.shape = replace(self.shape, places=np.shape(attributes)[0])
        return moved

    def _calendar(self, inputs: Inputs) -> Tensor:
        """(batch, history, place, channel)."""
        time = inputs.slot.to(inputs.x.dtype) / self.shape.slots_per_day
        angle, weekend = 2 * math.pi * time, (inputs.day >= 5).to(time.dtype)
        columns = torch.stack([angle.sin(), angle.cos(), weekend] if self.config.calendar == "sine" else [time], dim=-1)
        columns = columns[:, : self.shape.history, None, : CALENDAR_CHANNELS[self.config.calendar]]
        return columns.expand(-1, -1, self.shape.places, -1)

    def _read(self, h: Tensor, embedding: Tensor | None) -> Tensor:
        """(place, batch, hidden) -> (batch, step, place, channel)."""
        if self.fusion is not None and embedding is not None:
            h = self.fusion(torch.cat([h, embedding[:, None].expand(-1, h.shape[1], -1)], dim=-1)).relu()
        return rearrange(self.readout(h), "n b (t c) -> b t n c", c=self.shape.channels)

    def _convolve(self, x: Tensor, calendar: Tensor, embedding: Tensor | None) -> Tensor:
        """The past frames are the channels of one image."""
        assert self.grid is not None
        image = torch.cat([rearrange(x, "b t n c -> b n (t c)"), calendar[:, -1]], dim=-1).unflatten(1, self.grid)
        for layer in self.encoder:
            image = layer(image, embedding).relu()
        return self._read(rearrange(image, "b y x c -> (y x) b c"), embedding)

    def _recur(self, x: Tensor, embedding: Tensor | None, teacher: Tensor | None, forcing: float) -> Tensor:
        def bind(cells: nn.ModuleList) -> list[Step]:
            return [cell.bind(embedding, self.supports) for cell in cells]  # type: ignore[operator]

        x, steps = rearrange(x, "b t n c -> t n b c").contiguous(), bind(self.encoder)
        parts = 2 if self.config.backbone == "lstm" else 1
        states: list[State] = [(x.new_zeros(*x.shape[1:3], width),) * parts for width in self.config.hidden]
        for moment in x:
            h = _through(steps, moment, states)
        if self.decoder is None:
            return self._read(h, embedding)
        steps, future, fed = bind(self.decoder), [], x.new_zeros(x.shape[2], 1, x.shape[1], self.shape.channels)
        for t in range(self.shape.horizon):
            fed = self._read(_through(steps, fed[:, 0].transpose(0, 1).contiguous(), states), embedding)
            future.append(fed)
            if teacher is not None and torch.rand(()) < forcing:
                fed = teacher[:, t, None]
        return torch.cat(future, dim=1)

    def forward(self, inputs: Inputs) -> Tensor:
        check_inputs(inputs, self.shape)
        x = fill_forward(inputs.x, inputs.mask) if self.config.predict_change else inputs.x
        base = x[:, -1:] if self.config.predict_change else 0
        if self.shape.covariates:
            if inputs.covariates is None or inputs.covariates.shape[3] != self.shape.covariates:
                raise InvalidInput(f"This model reads {self.shape.covariates} covariates. Name them in `split`.")
            x = torch.cat([x, inputs.covariates.to(x.dtype)], dim=-1)
        embedding, calendar = None if self.spatial is None else self.spatial(), self._calendar(inputs)
        if self.config.backbone == "cnn":
            return base + self._convolve(x, calendar, embedding)
        teacher = None if inputs.teacher is None else inputs.teacher - base
        return base + self._recur(torch.cat([x, calendar], dim=-1), embedding, teacher, inputs.forcing)
