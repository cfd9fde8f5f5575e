"""STID (Shao et al., CIKM 2022): an MLP that is told where and when it is."""

import torch
from einops import rearrange
from torch import Tensor, nn

from stlab.data import Inputs, Shape
from stlab.errors import check_counts
from stlab.models.layers import check_inputs, last_observed


class STID(nn.Module):
    """One residual MLP for all places.

    It reads a place's own history, and embeddings of the place, slot and weekday. No place sees
    another. Unlike the paper's, it has no dropout, its calendar tables start at zero, and it
    forecasts the change from the last observed reading, as the course's other networks do.
    """

    def __init__(self, shape: Shape, hidden: int = 32, layers: int = 2) -> None:
        super().__init__()
        check_counts(hidden=hidden, layers=layers)
        self.shape = shape
        self.history = nn.Linear(shape.history * shape.channels, hidden)
        self.place = nn.Parameter(0.1 * torch.randn(shape.places, hidden))
        self.time_of_day = nn.Parameter(torch.zeros(shape.slots_per_day, hidden))
        self.day_of_week = nn.Parameter(torch.zeros(7, hidden))

        width = 4 * hidden  # those four embeddings, side by side
        self.blocks = nn.ModuleList()
        for _ in range(layers):
            block = nn.Sequential(nn.Linear(width, width), nn.ReLU(), nn.Linear(width, width))
            self.blocks.append(block)
        self.readout = nn.Linear(width, shape.horizon * shape.channels)

    def forward(self, inputs: Inputs) -> Tensor:
        check_inputs(inputs, self.shape)
        last_step = self.shape.history - 1
        slot = inputs.slot[:, last_step, None]  # (batch, 1)
        day = inputs.day[:, last_step, None]

        past = self.history(rearrange(inputs.x, "b t n c -> b n (t c)"))
        time_of_day = self.time_of_day[slot]  # (batch, 1, hidden)
        day_of_week = self.day_of_week[day]
        embeddings = torch.broadcast_tensors(past, self.place, time_of_day, day_of_week)

        hidden = torch.cat(embeddings, dim=-1)  # (batch, place, width)
        for block in self.blocks:
            hidden = hidden + block(hidden)
        change = rearrange(self.readout(hidden), "b n (t c) -> b t n c", c=self.shape.channels)
        return last_observed(inputs) + change
