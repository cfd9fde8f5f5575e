"""The trunks that the backbones come with."""

import torch
from torch import Tensor, nn

from stlab.errors import InvalidInput


def convolution(inputs: int, outputs: int, size: int) -> nn.Conv2d:
    return nn.Conv2d(inputs, outputs, size, padding=size // 2)


def block(inputs: int, outputs: int, size: int, *, norm: bool = True) -> nn.Sequential:
    """ReLU, batch norm and convolution, in DeepSTN+'s order. Its dropout is left out."""
    return nn.Sequential(
        nn.ReLU(),
        nn.BatchNorm2d(inputs) if norm else nn.Identity(),
        convolution(inputs, outputs, size),
    )


class ConvPlus(nn.Module):
    """A convolution, but an eighth of its channels come from a dense layer.

    That layer sees the whole pooled grid.
    """

    def __init__(self, width: int, grid: tuple[int, int], pooling: int) -> None:
        super().__init__()
        if pooling > min(grid):
            raise InvalidInput(
                f"ConvPlus cannot pool a grid of {grid[0]} x {grid[1]} by {pooling}. "
                "Lower conv_plus."
            )
        rows, columns = grid
        pooled_cells = (rows // pooling) * (columns // pooling)
        far_channels = width // 8
        self.near = block(width, width - far_channels, 3)
        self.far = nn.Sequential(
            nn.AvgPool2d(pooling),
            nn.ReLU(),
            nn.BatchNorm2d(width),
            nn.Flatten(),
            nn.Linear(width * pooled_cells, far_channels * rows * columns),
            nn.Unflatten(1, (far_channels, rows, columns)),
        )

    def forward(self, x: Tensor) -> Tensor:
        return torch.cat([self.near(x), self.far(x)], dim=1)


class ResidualTrunk(nn.Module):
    """Units x + f(x), where f is two 3 x 3 convolutions.

    multi_scale: DeepSTN+'s units, which have batch norms. The input and all their outputs are
        returned side by side.
    """

    def __init__(
        self, width: int, units: int, multi_scale: bool, grid: tuple[int, int], conv_plus: int = 0
    ) -> None:
        super().__init__()
        self.multi_scale = multi_scale
        self.units = nn.ModuleList()
        for _ in range(units):
            first: nn.Module
            if conv_plus:
                first = ConvPlus(width, grid, conv_plus)
            else:
                first = block(width, width, 3, norm=multi_scale)
            second = block(width, width, 3, norm=multi_scale)
            self.units.append(nn.Sequential(first, second))

    def forward(self, x: Tensor) -> Tensor:
        outputs = [x]
        for unit in self.units:
            x = x + unit(x)
            outputs.append(x)
        if self.multi_scale:
            return torch.cat(outputs, dim=1)
        return x
