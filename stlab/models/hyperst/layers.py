"""The HyperST layers.

`head` lists the widths of a head from the embedding on; None makes the layer plain.
"""

from collections.abc import Sequence

import torch
from einops import rearrange
from torch import Tensor, nn

from stlab.models.hyperst.spatial import Heads

Head = Sequence[int] | None


def uniform(bound: float, *shape: int) -> nn.Parameter:
    return nn.Parameter(torch.empty(shape).uniform_(-bound, bound))


class HyperDense(nn.Module):
    """A linear map per place.

    The paper's dense layer is W_i = diag(z_i) W. Its `general` one generates all of W_i. Both
    generate the bias. `groups` sets so many layers side by side, each with its own heads: an LSTM's
    gates.
    """

    def __init__(
        self,
        inputs: int,
        outputs: int,
        head: Head,
        *,
        general: bool = False,
        groups: int = 1,
        bias: bool = True,
    ) -> None:
        super().__init__()
        self.groups = groups
        self.weight = uniform(outputs**-0.5, inputs, groups * outputs)
        self.bias = nn.Parameter(torch.zeros(groups * outputs)) if bias else None
        self.scales = Heads(groups, head, inputs, start=1.0) if head and not general else None
        self.changes = Heads(groups, head, inputs * outputs) if head and general else None
        self.shifts = Heads(groups, head, outputs) if head and bias else None

    def generate(self, embedding: Tensor | None) -> Tensor:
        """The weights, with the bias as a last row: (place, rows, groups * outputs).

        A plain layer's have no axis of places.
        """
        weight: Tensor = self.weight
        bias = None if self.bias is None else self.bias[None]
        if self.scales is not None:
            scales = rearrange(self.scales(embedding), "g n i -> n i g 1")
            by_group = weight.unflatten(1, (self.groups, -1))  # (inputs, groups, outputs)
            weight = (scales * by_group).flatten(2)
        if self.changes is not None:
            changes = rearrange(self.changes(embedding), "g n (i o) -> n i (g o)", i=len(weight))
            weight = weight + changes
        if self.shifts is not None:
            shifts = rearrange(self.shifts(embedding), "g n o -> n 1 (g o)")
            bias = bias + shifts
        if bias is None:
            return weight
        return torch.cat([weight, bias], dim=-2)

    def forward(self, x: Tensor, embedding: Tensor | None = None) -> Tensor:
        """(place, batch, inputs) -> (place, batch, groups * outputs)."""
        if self.bias is not None:
            x = nn.functional.pad(x, (0, 1), value=1.0)  # a column of ones for the row of the bias
        return x @ self.generate(embedding)


class HyperConv(nn.Module):
    """The location-based 3 x 3 convolution.

    Each grid cell scales its output channels, so one convolution serves all.
    """

    def __init__(self, inputs: int, outputs: int, head: Head) -> None:
        super().__init__()
        self.weight = uniform((9 * inputs) ** -0.5, 3, 3, inputs, outputs)
        self.bias = nn.Parameter(torch.zeros(outputs))
        self.scales = Heads(1, head, outputs, start=1.0) if head else None

    def forward(self, x: Tensor, embedding: Tensor | None = None) -> Tensor:
        """(batch, row, column, inputs) -> (batch, row, column, outputs).

        Beyond the grid all is zero.
        """
        kernel = rearrange(self.weight, "h w i o -> o i h w")
        image = x.movedim(3, 1)  # (batch, inputs, row, column)
        convolved = nn.functional.conv2d(image, kernel, padding=1).movedim(1, 3)
        if self.scales is None:
            return convolved + self.bias
        scales = self.scales(embedding).view(convolved.shape[1:])  # (row, column, outputs)
        return torch.addcmul(self.bias, scales, convolved)  # bias + scales * convolved
