"""The five HyperST models, their plain backbones and the two controls.

All are one network with a choice of parts.
"""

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


def _step_stack(steps: list[Step], x: Tensor, states: list[State]) -> Tensor:
    """One time step up a stack of cells. Updates `states`, and returns the top hidden state."""
    for layer, step in enumerate(steps):
        states[layer] = step(x, states[layer])
        x = states[layer][0]
    return x


class HyperST(nn.Module):
    """A backbone, and a spatial module that adapts it to each place.

    attributes: (place, attribute), in any units and in the order of the places; see
        `stlab.data.attributes.of`.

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
        self.shape = shape
        self.config = config
        self.grid = grid
        self.spatial = None
        if config.form != "plain":
            if attributes is None or np.shape(attributes)[:1] != (shape.places,):
                raise InvalidInput(
                    "This model needs attributes, "
                    f"with a row for each of the {shape.places} places."
                )
            self.spatial = SpatialModule(attributes, config.trunk)
        self.register_buffer("supports", self._build_supports(adjacency))

        features = shape.channels + shape.covariates
        if config.backbone == "cnn":
            if grid is None or math.prod(grid) != shape.places:
                raise InvalidInput(
                    "The CNN needs places that form a grid, such as bikenyc's. "
                    "The LSTMs do without."
                )
            features *= shape.history  # it reads all frames at once
        self.encoder = self._build_stack(features + CALENDAR_CHANNELS[config.calendar])
        self.decoder = self._build_stack(shape.channels) if config.decoder else None

        width = config.hidden[-1]
        self.fusion = None
        if config.form == "concat":
            self.fusion = nn.Linear(width + config.trunk[-1], width)

        steps_at_once = 1 if config.decoder else shape.horizon
        like_dcrnn = self.supports is not None and config.decoder  # whose readout has no bias
        self.readout = nn.Linear(width, shape.channels * steps_at_once, bias=not like_dcrnn)

    def _build_supports(self, adjacency: np.ndarray | None) -> Tensor | None:
        if self.config.backbone not in ("gcgru", "dcgru"):
            return None
        if adjacency is None:
            raise InvalidInput(
                "The graph GRUs need a graph, and this data has none. The LSTMs do without."
            )
        check_graph(adjacency, self.shape.places)
        if self.config.backbone == "gcgru":
            matrices = supports.chebyshev(adjacency)
        else:
            matrices = supports.diffusion(adjacency)
        return torch.tensor(matrices, dtype=torch.float32).contiguous()

    def _build_stack(self, features: int) -> nn.ModuleList:
        config = self.config
        head = None
        if config.form in ("scaled", "general"):
            head = (config.trunk[-1], *config.head)

        layers = nn.ModuleList()
        for inputs, outputs in pairwise((features, *config.hidden)):
            if self.supports is not None:
                layers.append(GraphGRUCell(inputs, outputs, head, blocks=1 + len(self.supports)))
            elif config.backbone == "cnn":
                layers.append(HyperConv(inputs, outputs, head))
            else:
                layers.append(LSTMCell(inputs, outputs, head, general=config.form == "general"))
        return layers

    def for_places(self, attributes: ArrayLike) -> Self:
        """A copy that forecasts other places, from their rows of the same attributes.

        Only the LSTMs can.
        """
        if self.config.backbone != "lstm":
            raise InvalidInput(
                f"The {self.config.backbone} is tied to its graph or grid. Only the LSTMs can move."
            )
        moved = copy.deepcopy(self)
        if moved.spatial is not None:
            moved.spatial.move_to(attributes)
        moved.shape = replace(self.shape, places=np.shape(attributes)[0])
        return moved

    def _calendar(self, inputs: Inputs) -> Tensor:
        """(batch, history, place, channel). With the calendar "none", there are 0 channels."""
        time = inputs.slot.to(inputs.x.dtype) / self.shape.slots_per_day
        if self.config.calendar == "sine":
            angle = 2 * math.pi * time
            weekend = (inputs.day >= 5).to(time.dtype)
            columns = [angle.sin(), angle.cos(), weekend]
        else:
            columns = [time]
        calendar = torch.stack(columns, dim=-1)  # (batch, history + horizon, column)
        channels = CALENDAR_CHANNELS[self.config.calendar]
        calendar = calendar[:, : self.shape.history, None, :channels]
        return calendar.expand(-1, -1, self.shape.places, -1)

    def _read_out(self, hidden: Tensor, embedding: Tensor | None) -> Tensor:
        """(place, batch, hidden) -> (batch, step, place, channel)."""
        if self.fusion is not None and embedding is not None:
            per_sample = embedding[:, None].expand(-1, hidden.shape[1], -1)
            joined = torch.cat([hidden, per_sample], dim=-1)
            hidden = self.fusion(joined).relu()
        return rearrange(self.readout(hidden), "n b (t c) -> b t n c", c=self.shape.channels)

    def _run_cnn(self, x: Tensor, calendar: Tensor, embedding: Tensor | None) -> Tensor:
        """The past frames are the channels of one image."""
        assert self.grid is not None
        frames = rearrange(x, "b t n c -> b n (t c)")
        features = torch.cat([frames, calendar[:, -1]], dim=-1)
        image = features.unflatten(1, self.grid)  # (batch, row, column, feature)
        for layer in self.encoder:
            image = layer(image, embedding).relu()
        hidden = rearrange(image, "b y x c -> (y x) b c")
        return self._read_out(hidden, embedding)

    def _bind(self, cells: nn.ModuleList, embedding: Tensor | None) -> list[Step]:
        return [cell.bind(embedding, self.supports) for cell in cells]  # type: ignore[operator]

    def _run_rnn(
        self, x: Tensor, embedding: Tensor | None, teacher: Tensor | None, forcing: float
    ) -> Tensor:
        x = rearrange(x, "b t n c -> t n b c").contiguous()
        _, places, batch, _ = x.shape
        encoder_steps = self._bind(self.encoder, embedding)

        states: list[State] = []
        for width in self.config.hidden:
            zeros = x.new_zeros(places, batch, width)
            if self.config.backbone == "lstm":
                states.append((zeros, zeros))  # the hidden state and the cell state
            else:
                states.append((zeros,))

        for step_input in x:
            hidden = _step_stack(encoder_steps, step_input, states)
        if self.decoder is None:
            return self._read_out(hidden, embedding)

        decoder_steps = self._bind(self.decoder, embedding)
        previous = x.new_zeros(batch, 1, places, self.shape.channels)
        forecasts = []
        for step in range(self.shape.horizon):
            step_input = previous[:, 0].transpose(0, 1).contiguous()  # (place, batch, channel)
            hidden = _step_stack(decoder_steps, step_input, states)
            forecast = self._read_out(hidden, embedding)
            forecasts.append(forecast)
            if teacher is not None and torch.rand(()) < forcing:
                previous = teacher[:, step, None]
            else:
                previous = forecast
        return torch.cat(forecasts, dim=1)

    def forward(self, inputs: Inputs) -> Tensor:
        check_inputs(inputs, self.shape)
        x = inputs.x
        base: Tensor | int = 0
        if self.config.predict_change:
            if not inputs.filled:
                x = fill_forward(inputs.x, inputs.mask)
            base = x[:, -1:]
        if self.shape.covariates:
            if inputs.covariates is None or inputs.covariates.shape[3] != self.shape.covariates:
                raise InvalidInput(
                    f"This model reads {self.shape.covariates} covariates. Name them in `split`."
                )
            x = torch.cat([x, inputs.covariates.to(x.dtype)], dim=-1)

        embedding = None if self.spatial is None else self.spatial()
        calendar = self._calendar(inputs)
        if self.config.backbone == "cnn":
            return base + self._run_cnn(x, calendar, embedding)
        teacher = None if inputs.teacher is None else inputs.teacher - base
        x = torch.cat([x, calendar], dim=-1)
        return base + self._run_rnn(x, embedding, teacher, inputs.forcing)
