"""What stands before and after a trunk.

Each maps groups of (batch, frame, channel, row, column) to one frame.
"""

from collections.abc import Callable, Sequence

import torch
from torch import Tensor, nn
from torch.nn import functional as F

from stlab.models.autost.config import AutoSTConfig
from stlab.models.autost.residual import block, convolution

Frame = tuple[int, int, int]  # (channels, rows, columns)
Trunks = Callable[[int], nn.Module]  # builds the trunk with that number


def _frames_as_channels(group: Tensor) -> Tensor:
    """(batch, frame, channel, row, column) -> (batch, frame * channel, row, column).

    With the channels last in memory, every convolution after this is faster.
    """
    return group.flatten(1, 2).contiguous(memory_format=torch.channels_last)


def _with_norm(trunk: nn.Module, config: AutoSTConfig) -> nn.Module:
    """The trunk, followed by a batch norm unless it is a fixed one.

    With all its skips, a searched trunk doubles its output at every layer. A head without a norm
    needs one.
    """
    if config.trunk == "fixed":
        return trunk
    return nn.Sequential(trunk, nn.BatchNorm2d(config.width, affine=False))


class DeepSTN(nn.Module):
    """Fuse the groups first, then run one trunk (Lin et al., AAAI 2019).

    This is the layout that fits AutoST's parameter counts: it has no points of interest, and by
    default no ConvPlus.
    """

    def __init__(self, config: AutoSTConfig, frame: Frame, trunk: Trunks) -> None:
        super().__init__()
        channels = frame[0]
        width = config.width
        self.stems = nn.ModuleList()
        for frames in config.groups:
            self.stems.append(convolution(frames * channels, width, config.kernel))
        self.fuse = block(len(config.groups) * width, width, config.kernel)
        self.trunk = trunk(0)

        trunk_outputs = 1
        if config.trunk == "fixed":
            trunk_outputs = config.layers // 2 + 1  # its input, and each residual unit's output
        self.head = block(trunk_outputs * width, channels, config.kernel)

    def forward(self, groups: Sequence[Tensor]) -> Tensor:
        features = []
        for stem, group in zip(self.stems, groups, strict=True):
            features.append(stem(_frames_as_channels(group)))
        fused = self.fuse(torch.cat(features, dim=1))  # (batch, width, row, column)
        return self.head(self.trunk(fused))


class STResNet(nn.Module):
    """A trunk for each group, and last a weighted sum (Zhang et al., AAAI 2017).

    The sum has weights for every cell.
    """

    def __init__(self, config: AutoSTConfig, frame: Frame, trunk: Trunks) -> None:
        super().__init__()
        channels = frame[0]
        self.branches = nn.ModuleList()
        for number, frames in enumerate(config.groups):
            stem = convolution(frames * channels, config.width, config.kernel)
            middle = _with_norm(trunk(number), config)
            head = block(config.width, channels, config.kernel, norm=False)
            self.branches.append(nn.Sequential(stem, middle, head))
        self.fusion = nn.Parameter(torch.rand(len(config.groups), *frame))

    def forward(self, groups: Sequence[Tensor]) -> Tensor:
        outputs = []
        for branch, group in zip(self.branches, groups, strict=True):
            outputs.append(branch(_frames_as_channels(group)))
        stacked = torch.stack(outputs, dim=1)  # (batch, group, channel, row, column)
        return (self.fusion * stacked).sum(dim=1)


class ST3DNet(nn.Module):
    """Convolutions over time and space for closeness (Guo et al., T-ITS 2019).

    The trend has a small branch of its own. The recalibration weights start `width` times smaller
    than the authors', since our targets are standardised.
    """

    def __init__(self, config: AutoSTConfig, frame: Frame, trunk: Trunks) -> None:
        super().__init__()
        channels = frame[0]
        width = config.width
        size = config.kernel
        padding = (0, size // 2, size // 2)  # `forward` pads the time axis
        self.first = nn.Conv3d(channels, width, (config.closeness, size, size), padding=padding)

        # Each of these leaves a third of the frames.
        self.thirds = nn.ModuleList()
        for _ in range(2):
            third = nn.Conv3d(width, width, (3, size, size), stride=(3, 1, 1), padding=padding)
            self.thirds.append(third)

        self.trunk = _with_norm(trunk(0), config)
        self.recalibration = nn.Parameter(torch.rand(width, *frame) / width)
        self.trend = None
        if config.trend:
            self.trend = nn.Sequential(
                nn.Conv2d(config.trend * channels, 8, 1),
                nn.ReLU(),
                nn.Conv2d(8, channels, 1, bias=False),
            )
        self.fusion = nn.Parameter(torch.rand(len(config.groups), *frame))

    def forward(self, groups: Sequence[Tensor]) -> Tensor:
        x = groups[-1].transpose(1, 2)  # closeness, as (batch, channel, frame, row, column)
        frames = x.shape[2]
        # Pad the time axis, so that the first convolution keeps the number of frames.
        x = F.pad(x, (0, 0, 0, 0, (frames - 1) // 2, frames // 2))
        x = self.first(x)
        for third in self.thirds:
            missing_frames = -x.shape[2] % 3  # up to a multiple of 3
            x = F.pad(x.relu(), (0, 0, 0, 0, 0, missing_frames))
            x = third(x)

        features = self.trunk(_frames_as_channels(x))  # (batch, width, row, column)
        closeness = torch.einsum("bdhw,dchw->bchw", features, self.recalibration)
        outputs = [closeness]
        if self.trend is not None:
            trend = self.trend(_frames_as_channels(groups[0]))
            outputs = [trend, closeness]
        stacked = torch.stack(outputs, dim=1)  # (batch, group, channel, row, column)
        return (self.fusion * stacked).sum(dim=1)


BACKBONES = {"deepstn": DeepSTN, "st-resnet": STResNet, "st-3dnet": ST3DNet}
