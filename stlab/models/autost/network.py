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


class AutoST(nn.Module):
    """Forecasts the next frame of a grid from the windows of `stlab.data.split_frames`. Call `prepare` before training.

    With an `architecture`, whose depth overrides `config.layers`, this is the derived network.
    """

    limits: Tensor

    def __init__(
        self, shape: Shape, config: AutoSTConfig, grid: tuple[int, int] | None, architecture: Architecture | None = None
    ) -> None:
        super().__init__()
        if grid is None or math.prod(grid) != shape.places:
            raise InvalidInput(
                f"AutoST needs a grid of rows x columns = {shape.places} places, and the grid is {grid}."
            )
        if (shape.history, shape.horizon) != (sum(config.groups), 1):
            raise InvalidInput(
                f"This AutoST maps {sum(config.groups)} frames to 1, not {shape.history} to {shape.horizon}. "
                "Make its windows with split_frames, and the same closeness, period and trend."
            )
        if architecture and config.trunk != "searched":
            raise InvalidInput(f"A {config.trunk} trunk takes no architecture. Use a searched one.")
        if architecture and len(architecture.trunks) not in (1, config.trunks):
            raise InvalidInput(
                f"The architecture has {len(architecture.trunks)} trunks, and {config.backbone} has {config.trunks}."
            )
        self.shape, self.config, self.grid, self.architecture = shape, config, grid, architecture
        frame = (shape.channels, *grid)
        self.backbone = BACKBONES[config.backbone](config, frame, self._trunk)
        self.external = None
        if config.without != "external":
            if not shape.covariates:
                raise InvalidInput("These windows have no external inputs. Make them with split_frames.")
            dense = nn.Linear(shape.covariates, 10), nn.ReLU(), nn.Linear(10, math.prod(frame))
            self.external = nn.Sequential(*dense, nn.ReLU(), nn.Unflatten(1, frame))
        self.register_buffer("limits", torch.tensor([-1e9, 1e9])[:, None].repeat(1, shape.channels))

    def _trunk(self, number: int) -> nn.Module:
        config = self.config
        if self.architecture:
            return DerivedTrunk(config.width, self.architecture.trunks[number % len(self.architecture.trunks)])
        if config.trunk == "searched":
            return SearchTrunk(config.width, config.layers, config.input_skips)
        if config.trunk == "darts":
            return DartsTrunk(config.width, config.layers)
        return ResidualTrunk(
            config.width, config.layers // 2, config.backbone == "deepstn", self.grid, config.conv_plus
        )

    def prepare(self, train: Windows) -> Self:
        """Take the limits of the output from the training period."""
        period = train.period
        for channel in range(self.shape.channels):
            seen = period.values[..., channel][period.mask[..., channel]]
            low, high = float(seen.min()), float(seen.max())
            if self.config.output == "relu":
                low = 0 if low >= 0 else -math.inf
            limits = (torch.tensor([low, high]) - train.scaler.mean[channel]) / train.scaler.std[channel]
            self.limits[:, channel] = limits
        return self

    def forward(self, inputs: Inputs) -> Tensor:
        check_inputs(inputs, self.shape)
        frames = rearrange(inputs.x, "b t (h w) c -> b t c h w", h=self.grid[0])
        y = self.backbone(frames.split(self.config.groups, dim=1))
        if self.external is not None:
            if inputs.external is None:
                raise InvalidInput("These windows have no external inputs. Make them with split_frames.")
            y = y + self.external(inputs.external.to(inputs.x.dtype))
        y, (low, high) = rearrange(y, "b c h w -> b 1 (h w) c"), self.limits
        if self.config.output == "relu":
            return y.clamp(min=low)
        # A tanh that is stretched over the training range, and shifted so that 0 gives the mean and not the middle.
        return low + (high - low) * (2 * y + (-low / high).clamp(1e-6, 1e6).nan_to_num(1).log()).sigmoid()

    def derive(self) -> Architecture:
        """The architecture that the gates favour now, or the one that this network was built from."""
        trunks = [module.derive() for module in self.modules() if isinstance(module, SearchTrunk)]
        if not (trunks or self.architecture):
            raise InvalidInput(f"No architecture can be derived from a {self.config.trunk} trunk.")
        return self.architecture or Architecture(tuple(trunks))
