"""A backbone, its trunk, and the branch for the calendar and the weather."""

import math
from typing import Self

import torch
from einops import rearrange
from torch import Tensor, nn

from stlab.data import Inputs, Shape, Windows
from stlab.errors import InvalidInput
from stlab.models.autost.architecture import Architecture
from stlab.models.autost.backbones import BACKBONES
from stlab.models.autost.config import AutoSTConfig
from stlab.models.autost.darts import DartsTrunk
from stlab.models.autost.residual import ResidualTrunk
from stlab.models.autost.trunks import DerivedTrunk, SearchTrunk
from stlab.models.layers import check_inputs

NO_EXTERNAL_INPUTS = "These windows have no external inputs. Make them with split_frames."


class AutoST(nn.Module):
    """Forecasts the next frame of a grid from the windows of `stlab.data.split_frames`.

    Call `prepare` before training. With an `architecture`, whose depth overrides `config.layers`,
    this is the derived network.
    """

    limits: Tensor

    def __init__(
        self,
        shape: Shape,
        config: AutoSTConfig,
        grid: tuple[int, int] | None,
        architecture: Architecture | None = None,
    ) -> None:
        super().__init__()
        if grid is None or math.prod(grid) != shape.places:
            raise InvalidInput(
                f"AutoST needs a grid of rows x columns = {shape.places} places, "
                f"and the grid is {grid}."
            )
        frames = sum(config.groups)
        if shape.history != frames or shape.horizon != 1:
            raise InvalidInput(
                f"This AutoST maps {frames} frames to 1, not {shape.history} to {shape.horizon}. "
                "Make its windows with split_frames, and the same closeness, period and trend."
            )
        if architecture and config.trunk != "searched":
            raise InvalidInput(f"A {config.trunk} trunk takes no architecture. Use a searched one.")
        if architecture and len(architecture.trunks) not in (1, config.trunks):
            raise InvalidInput(
                f"The architecture has {len(architecture.trunks)} trunks, "
                f"and {config.backbone} has {config.trunks}."
            )
        self.shape = shape
        self.config = config
        self.grid = grid
        self.architecture = architecture

        frame = (shape.channels, *grid)
        backbone_class = BACKBONES[config.backbone]
        self.backbone = backbone_class(config, frame, self._build_trunk)
        self.external = None
        if config.without != "external":
            if not shape.covariates:
                raise InvalidInput(NO_EXTERNAL_INPUTS)
            self.external = nn.Sequential(
                nn.Linear(shape.covariates, 10),
                nn.ReLU(),
                nn.Linear(10, math.prod(frame)),
                nn.ReLU(),
                nn.Unflatten(1, frame),
            )

        # The lowest and the highest forecast of each channel. `prepare` narrows them.
        limits = torch.tensor([[-1e9], [1e9]]).repeat(1, shape.channels)
        self.register_buffer("limits", limits)

    def _build_trunk(self, number: int) -> nn.Module:
        config = self.config
        if self.architecture:
            wirings = self.architecture.trunks
            wiring = wirings[number % len(wirings)]  # a single wiring serves every trunk
            return DerivedTrunk(config.width, wiring)
        if config.trunk == "searched":
            return SearchTrunk(config.width, config.layers, config.input_skips)
        if config.trunk == "darts":
            return DartsTrunk(config.width, config.layers)
        return ResidualTrunk(
            config.width,
            units=config.layers // 2,
            multi_scale=config.backbone == "deepstn",
            grid=self.grid,
            conv_plus=config.conv_plus,
        )

    def prepare(self, train: Windows) -> Self:
        """Take the limits of the output from the training period."""
        period = train.period
        if train.scaler.per_place:
            self._limit_in_standard_units(train)
            return self
        for channel in range(self.shape.channels):
            observed = period.mask[..., channel]
            readings = period.values[..., channel][observed]
            low = float(readings.min())
            high = float(readings.max())
            if self.config.output == "relu":
                low = 0 if low >= 0 else -math.inf
            mean = train.scaler.mean[channel]
            std = train.scaler.std[channel]
            self.limits[:, channel] = (torch.tensor([low, high]) - mean) / std
        return self

    def _limit_in_standard_units(self, train: Windows) -> None:
        """Each cell has its own scale, so the limits are the widest that any cell needs."""
        period = train.period
        observed = torch.tensor(period.mask)
        readings = train.scaler.transform(torch.tensor(period.values, dtype=torch.float32))
        self.limits[0] = readings.where(observed, torch.inf).amin(dim=(0, 1))
        self.limits[1] = readings.where(observed, -torch.inf).amax(dim=(0, 1))
        if self.config.output == "relu":
            self.limits[0] = -math.inf  # the scaler stops each cell's forecast at its own 0

    def forward(self, inputs: Inputs) -> Tensor:
        check_inputs(inputs, self.shape)
        frames = rearrange(inputs.x, "b t (h w) c -> b t c h w", h=self.grid[0])
        groups = frames.split(self.config.groups, dim=1)
        output = self.backbone(groups)
        if self.external is not None:
            if inputs.external is None:
                raise InvalidInput(NO_EXTERNAL_INPUTS)
            output = output + self.external(inputs.external.to(inputs.x.dtype))
        output = rearrange(output, "b c h w -> b 1 (h w) c")

        low, high = self.limits
        if self.config.output == "relu":
            return output.clamp(min=low)

        # A tanh that is stretched over the training range, and shifted so that 0 gives the mean and
        # not the middle. It is written as a sigmoid, since tanh(y) = 2 sigmoid(2 y) - 1.
        odds_of_mean = (-low / high).clamp(1e-6, 1e6).nan_to_num(1)
        share_of_range = (2 * output + odds_of_mean.log()).sigmoid()
        return low + (high - low) * share_of_range

    def derive(self) -> Architecture:
        """The architecture that the gates favour now, or the one this network was built from."""
        if self.architecture:
            return self.architecture
        wirings = [module.derive() for module in self.modules() if isinstance(module, SearchTrunk)]
        if not wirings:
            raise InvalidInput(f"No architecture can be derived from a {self.config.trunk} trunk.")
        return Architecture(tuple(wirings))
