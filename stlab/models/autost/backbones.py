"""What stands before and after a trunk. Each maps groups of (batch, frame, channel, row, column) to one frame."""

from collections.abc import Callable, Sequence

import torch
from torch import Tensor, nn
from torch.nn import functional as F

from stlab.models.autost.config import AutoSTConfig
from stlab.models.autost.residual import block, convolution

Frame = tuple[int, int, int]
Trunks = Callable[[int], nn.Module]


def _stacked(group: Tensor) -> Tensor:
    """The frames as channels. With the channels last in memory, every convolution after this is faster."""
    return group.flatten(1, 2).contiguous(memory_format=torch.channels_last)


def _steadied(trunk: nn.Module, config: AutoSTConfig) -> nn.Module:
    """With all its skips, a searched trunk doubles its output at every layer. A head without a norm needs one."""
    return trunk if config.trunk == "fixed" else nn.Sequential(trunk, nn.BatchNorm2d(config.width, affine=False))


class DeepSTN(nn.Module):
    """Fuse the groups first, then run one trunk (Lin et al., AAAI 2019).

    This is the layout that fits AutoST's parameter counts: it has no points of interest, and by default no ConvPlus.
    """

    def __init__(self, config: AutoSTConfig, frame: Frame, trunk: Trunks) -> None:
        super().__init__()
        channels, width, size = frame[0], config.width, config.kernel
        self.stems = nn.ModuleList(convolution(frames * channels, width, size) for frames in config.groups)
        self.fuse = block(len(config.groups) * width, width, size)
        self.trunk = trunk(0)
        self.head = block(width * (config.layers // 2 + 1 if config.trunk == "fixed" else 1), channels, size)

    def forward(self, groups: Sequence[Tensor]) -> Tensor:
        stems = [stem(_stacked(group)) for stem, group in zip(self.stems, groups, strict=True)]
        return self.head(self.trunk(self.fuse(torch.cat(stems, dim=1))))


class STResNet(nn.Module):
    """A trunk for each group, and last a weighted sum with weights for every cell (Zhang et al., AAAI 2017)."""

    def __init__(self, config: AutoSTConfig, frame: Frame, trunk: Trunks) -> None:
        super().__init__()
        channels, width, size = frame[0], config.width, config.kernel
        self.branches = nn.ModuleList(
            nn.Sequential(
                convolution(frames * channels, width, size),
                _steadied(trunk(number), config),
                block(width, channels, size, norm=False),
            )
            for number, frames in enumerate(config.groups)
        )
        self.fusion = nn.Parameter(torch.rand(len(config.groups), *frame))

    def forward(self, groups: Sequence[Tensor]) -> Tensor:
        results = [branch(_stacked(group)) for branch, group in zip(self.branches, groups, strict=True)]
        return (self.fusion * torch.stack(results, dim=1)).sum(dim=1)


class ST3DNet(nn.Module):
    """Convolutions over time and space for closeness, and a small branch for the trend (Guo et al., T-ITS 2019).

    The recalibration weights start `width` times smaller than the authors', since our targets are standardised.
    """

    def __init__(self, config: AutoSTConfig, frame: Frame, trunk: Trunks) -> None:
        super().__init__()
        channels, width, size, pad = frame[0], config.width, config.kernel, config.kernel // 2
        self.first = nn.Conv3d(channels, width, (config.closeness, size, size), padding=(0, pad, pad))
        self.thirds = nn.ModuleList(
            nn.Conv3d(width, width, (3, size, size), (3, 1, 1), (0, pad, pad)) for _ in range(2)
        )
        self.trunk = _steadied(trunk(0), config)
        self.recalibration = nn.Parameter(torch.rand(width, *frame) / width)
        self.trend = None
        if config.trend:
            lift, lower = nn.Conv2d(config.trend * channels, 8, 1), nn.Conv2d(8, channels, 1, bias=False)
            self.trend = nn.Sequential(lift, nn.ReLU(), lower)
        self.fusion = nn.Parameter(torch.rand(len(config.groups), *frame))

    def forward(self, groups: Sequence[Tensor]) -> Tensor:
        x, frames = groups[-1].transpose(1, 2), groups[-1].shape[1]
        x = self.first(F.pad(x, (0, 0, 0, 0, (frames - 1) // 2, frames // 2)))
        for third in self.thirds:
            x = third(F.pad(x.relu(), (0, 0, 0, 0, 0, -x.shape[2] % 3)))
        near = torch.einsum("bdhw,dchw->bchw", self.trunk(_stacked(x)), self.recalibration)
        far = [] if self.trend is None else [self.trend(_stacked(groups[0]))]
        return (self.fusion * torch.stack([*far, near], dim=1)).sum(dim=1)


BACKBONES = {"deepstn": DeepSTN, "st-resnet": STResNet, "st-3dnet": ST3DNet}
