"""The HyperST layers. `head` lists the widths of a head from the embedding on; None makes the layer plain."""

from collections.abc import Sequence

import torch
from einops import rearrange
from torch import Tensor, nn

from stlab.models.hyperst.spatial import Heads

Head = Sequence[int] | None


def uniform(bound: float, *shape: int) -> nn.Parameter:
    return nn.Parameter(torch.empty(shape).uniform_(-bound, bound))


class HyperDense(nn.Module):
    """A linear map per place. The paper's dense layer is W_i = diag(z_i) W. Its `general` one generates all of W_i.

    Both generate the bias. `groups` sets so many layers side by side, each with its own heads: an LSTM's gates.
    """

    def __init__(
        self, inputs: int, outputs: int, head: Head, *, general: bool = False, groups: int = 1, bias: bool = True
    ) -> None:
        super().__init__()
        self.groups = groups
        self.weight = uniform(outputs**-0.5, inputs, groups * outputs)
        self.bias = nn.Parameter(torch.zeros(groups * outputs)) if bias else None
        self.scales = Heads(groups, head, inputs, start=1.0) if head and not general else None
        self.changes = Heads(groups, head, inputs * outputs) if head and general else None
        self.shifts = Heads(groups, head, outputs) if head and bias else None

    def generate(self, embedding: Tensor | None) -> Tensor:
        """The weights, with the bias as a last row: (place, rows, groups * outputs). If plain, without place."""
        weight, bias = self.weight, None if self.bias is None else self.bias[None]
        if self.scales is not None:
            z = rearrange(self.scales(embedding), "g n i -> n i g 1")
            weight = (z * weight.unflatten(1, (self.groups, -1))).flatten(2)
        if self.changes is not None:
            weight = weight + rearrange(self.changes(embedding), "g n (i o) -> n i (g o)", i=len(weight))
        if self.shifts is not None:
            bias = bias + rearrange(self.shifts(embedding), "g n o -> n 1 (g o)")
        return weight if bias is None else torch.cat([weight, bias], dim=-2)

    def forward(self, x: Tensor, embedding: Tensor | None = None) -> Tensor:
        """(place, batch, inputs) -> (place, batch, groups * outputs)."""
        return (x if self.bias is None else nn.functional.pad(x, (0, 1), value=1.0)) @ self.generate(embedding)


class HyperConv(nn.Module):
    """The location-based 3 x 3 convolution. Each cell scales its output channels, so one convolution serves all."""

    def __init__(self, inputs: int, outputs: int, head: Head) -> None:
        super().__init__()
        self.weight = uniform((9 * inputs) ** -0.5, 3, 3, inputs, outputs)
        self.bias = nn.Parameter(torch.zeros(outputs))
        self.scales = Heads(1, head, outputs, start=1.0) if head else None

    def forward(self, x: Tensor, embedding: Tensor | None = None) -> Tensor:
        """(batch, row, column, inputs) -> (batch, row, column, outputs). Beyond the grid all is zero."""
        kernel = rearrange(self.weight, "h w i o -> o i h w")
        y = nn.functional.conv2d(x.movedim(3, 1), kernel, padding=1).movedim(1, 3)
        if self.scales is None:
            return y + self.bias
        return torch.addcmul(self.bias, self.scales(embedding).view(y.shape[1:]), y)
