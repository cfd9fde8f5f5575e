"""The spatial module: a shared trunk that embeds the attributes, and a head for each factor.

The paper names no activation. We use tanh throughout: some of its layers are 2 or 4 wide, and a
ReLU there can die.
"""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import torch
from numpy.typing import ArrayLike
from torch import Tensor, nn

from stlab.errors import InvalidInput


def _attribute_table(attributes: ArrayLike) -> Tensor:
    try:
        table = torch.tensor(np.ascontiguousarray(attributes, dtype=float))
    except (TypeError, ValueError) as error:
        raise InvalidInput(f"The attributes must be finite numbers ({error}).") from error
    if table.ndim != 2 or not table.numel() or not table.float().isfinite().all():
        raise InvalidInput(
            "The attributes must be finite numbers, with a row per place and at least one column."
        )
    return table


class SpatialModule(nn.Module):
    """From (place, attribute) in any units to an embedding, (place, widths[-1]).

    Each attribute is standardised over the places given here. One that is constant over them can
    teach nothing, so it is ignored, at other places too.
    """

    attributes: Tensor
    centre: Tensor
    gain: Tensor

    def __init__(self, attributes: ArrayLike, widths: Sequence[int]) -> None:
        super().__init__()
        # The statistics are those of the attributes as they are stored, in single precision.
        table = _attribute_table(attributes).float().double()
        std = table.std(dim=0, correction=0)
        varies = std > 1e-6 * table.abs().amax(dim=0)
        gain = torch.where(varies, 1 / std, 0)
        self.register_buffer("attributes", table.float())
        self.register_buffer("centre", table.mean(dim=0).float())
        self.register_buffer("gain", gain.float())

        self.trunk = nn.ModuleList()
        for inputs, outputs in pairwise((table.shape[1], *widths)):
            self.trunk.append(nn.Linear(inputs, outputs))

    def move_to(self, attributes: ArrayLike) -> None:
        """Embed other places from now on, standardised as the first ones were."""
        table = _attribute_table(attributes)
        if table.shape[1] != len(self.centre):
            raise InvalidInput(
                f"This model knows {len(self.centre)} attributes, not {table.shape[1]}."
            )
        self.attributes = table.to(self.centre)

    def forward(self) -> Tensor:
        embedding = (self.attributes - self.centre) * self.gain
        for layer in self.trunk:
            embedding = layer(embedding).tanh()
        return embedding


class Heads(nn.Module):
    """`count` independent heads of one size, run as batched products.

    They map (place, widths[0]) to (count, place, size). Each ends in a linear map that starts at
    zero, so every place begins with the factor `start`. With `start=None` that map has no bias,
    because the layer that it serves adds a shared weight of its own.
    """

    def __init__(
        self, count: int, widths: Sequence[int], size: int, start: float | None = None
    ) -> None:
        super().__init__()
        self.maps = nn.ParameterList()
        self.offsets = nn.ParameterList()
        for inputs, outputs in pairwise(widths):
            self.maps.append(torch.randn(count, inputs, outputs) * inputs**-0.5)
            self.offsets.append(torch.zeros(count, 1, outputs))
        self.pool = nn.Parameter(torch.zeros(count, widths[-1], size))
        self.start = None if start is None else nn.Parameter(torch.full((count, 1, size), start))

    def query(self, embedding: Tensor) -> Tensor:
        """The last hidden layer: how much each place takes of each row of the pool.

        Returns (count, place, widths[-1]).
        """
        hidden = embedding.expand(len(self.pool), -1, -1)
        for matrix, offset in zip(self.maps, self.offsets, strict=True):
            hidden = torch.baddbmm(offset, hidden, matrix).tanh()
        return hidden

    def forward(self, embedding: Tensor) -> Tensor:
        factors = self.query(embedding) @ self.pool
        return factors if self.start is None else factors + self.start
