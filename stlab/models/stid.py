"""STID (Shao et al., CIKM 2022): an MLP that is told where and when it is."""

import torch
from einops import rearrange
from torch import Tensor, nn

from stlab.data import Inputs, Shape
from stlab.errors import check_counts
from stlab.models.layers import check_inputs, last_observed


class STID(nn.Module):
    """One residual MLP for all places. It reads a place's own history, and embeddings of the place, slot and weekday.

    No place sees another. Unlike the paper's, it has no dropout, its calendar tables start at zero, and it forecasts
    the change from the last observed reading, as the course's other networks do.
    """

    def __init__(self, shape: Shape, hidden: int = 32, layers: int = 2) -> None:
        super().__init__()
        check_counts(hidden=hidden, layers=layers)
        self.shape, width = shape, 4 * hidden
        self.history = nn.Linear(shape.history * shape.channels, hidden)
        self.place = nn.Parameter(0.1 * torch.randn(shape.places, hidden))
        self.time_of_day = nn.Parameter(torch.zeros(shape.slots_per_day, hidden))
        self.day_of_week = nn.Parameter(torch.zeros(7, hidden))
        self.blocks = nn.ModuleList(
            nn.Sequential(nn.Linear(width, width), nn.ReLU(), nn.Linear(width, width)) for _ in range(layers)
        )
        self.readout = nn.Linear(width, shape.horizon * shape.channels)

    def forward(self, inputs: Inputs) -> Tensor:
        check_inputs(inputs, self.shape)
        slot, day = (part[:, self.shape.history - 1, None] for part in (inputs.slot, inputs.day))
        past = self.history(rearrange(inputs.x, "b t n c -> b n (t c)"))
        h = torch.cat(torch.broadcast_tensors(past, self.place, self.time_of_day[slot], self.day_of_week[day]), dim=-1)
        for block in self.blocks:
            h = h + block(h)
        return last_observed(inputs) + rearrange(self.readout(h), "b n (t c) -> b t n c", c=self.shape.channels)
