"""The flow code's target: a forecast is (1 + output) times the last reading."""

from typing import Any

import torch
from torch import Tensor, nn

from stlab.data import Inputs, Shape, Windows
from stlab.data.calendar import slot_and_day
from stlab.errors import InvalidInput
from stlab.models.layers import newest_positive


class RelativeChange(nn.Module):
    """Turns the network's output into a change relative to the last reading.

    Every multiple of 0 is 0, so a last reading that is 0 or missing is replaced, in the input too.
    In its place comes the newest positive reading of the window, else the place's usual one for
    that time of day, else the mean of all. `zero` is where a reading of 0 lies in standard units.
    """

    zero: Tensor
    usual: Tensor

    def __init__(self, shape: Shape) -> None:
        super().__init__()
        self.register_buffer("zero", torch.full((shape.channels,), torch.nan))
        usual = torch.zeros(shape.slots_per_day, shape.places, shape.channels)
        self.register_buffer("usual", usual)
        self.has_scale = False  # remembered, since looking at `zero` makes the host wait for a GPU

    def _load_from_state_dict(self, state_dict: Any, prefix: str, *args: Any) -> None:
        stored = state_dict.get(f"{prefix}zero")
        if stored is not None and stored.shape == self.usual.shape[1:]:  # one for each place
            self.zero = self.zero.new_empty(stored.shape)
        super()._load_from_state_dict(state_dict, prefix, *args)
        self.has_scale = False

    def prepare(self, train: Windows) -> None:
        period = train.period
        readings = torch.tensor(period.values, dtype=torch.float64)  # (time, place, channel)
        readings = readings.where(torch.tensor(period.mask), 0)
        positive = readings > 0
        every_channel_has_positives = positive.any(dim=(0, 1)).all()
        if (readings < 0).any() or not every_channel_has_positives:
            raise InvalidInput(
                f"A relative change needs positive readings, but those of {period.name} are "
                "negative in places or all 0. Use msdr-demand, or the option target='change'."
            )

        slots, _ = slot_and_day(period.times, period.step, train.calendar)
        slot = torch.from_numpy(slots)
        total = readings.new_zeros(self.usual.shape)  # (slot, place, channel)
        count = readings.new_zeros(self.usual.shape)
        total.index_add_(0, slot, readings)
        count.index_add_(0, slot, positive.double())
        overall_mean = total.sum(dim=(0, 1)) / count.sum(dim=(0, 1))
        if train.scaler.per_place:
            overall_mean = total.sum(dim=0) / count.sum(dim=0).clamp(min=1)
        usual = torch.where(count > 0, total / count, overall_mean)

        self.usual.copy_(train.scaler.transform(usual))
        self.zero = train.scaler.transform(torch.zeros(())).to(self.zero)

    def repair(self, inputs: Inputs) -> Tensor:
        """`inputs.x` with a positive last step."""
        if not self.has_scale:
            self.has_scale = not self.zero.isnan().any()
        if not self.has_scale:
            raise InvalidInput(
                "A relative change needs the data's scale. Call prepare(splits.train) on the model."
            )
        history = inputs.x.shape[1]
        last_slot = inputs.slot[:, history - 1]
        usual = self.usual[last_slot].unsqueeze(1)  # (batch, 1, place, channel)
        last_step = newest_positive(inputs, self.zero, usual)
        return torch.cat([inputs.x[:, :-1], last_step], dim=1)

    def forward(self, output: Tensor, x: Tensor) -> Tensor:
        """From the network's output and the repaired input to a forecast in standard units."""
        return x[:, -1:] + output * (x[:, -1:] - self.zero)
