"""The flow code's target: a forecast is (1 + output) times the last reading."""

import torch
from torch import Tensor, nn

from stlab.data import Inputs, Shape, Windows
from stlab.data.calendar import slot_and_day
from stlab.errors import InvalidInput
from stlab.models.layers import newest_positive


class RelativeChange(nn.Module):
    """No multiple of 0 is anything but 0, so a last reading that is 0 or missing is replaced, in the input too.

    In its place comes the newest positive reading of the window, else the place's usual one for that time of day,
    else the mean of all. `zero` is where a reading of 0 lies in standard units.
    """

    zero: Tensor
    usual: Tensor

    def __init__(self, shape: Shape) -> None:
        super().__init__()
        self.register_buffer("zero", torch.full((shape.channels,), torch.nan))
        self.register_buffer("usual", torch.zeros(shape.slots_per_day, shape.places, shape.channels))

    def prepare(self, train: Windows) -> None:
        period = train.period
        values = torch.tensor(period.values, dtype=torch.float64).where(torch.tensor(period.mask), 0)
        if (values < 0).any() or not (values > 0).any(dim=(0, 1)).all():
            raise InvalidInput(
                f"A relative change needs positive readings, but those of {period.name} are negative in places or "
                "all 0. Use msdr-demand, or the option target='change'."
            )
        slot = torch.from_numpy(slot_and_day(period.times, period.step, train._calendar)[0])
        total, count = (
            values.new_zeros(self.usual.shape).index_add_(0, slot, term) for term in (values, (values > 0).double())
        )
        usual = torch.where(count > 0, total / count, total.sum((0, 1)) / count.sum((0, 1)))
        self.usual.copy_(train.scaler.transform(usual))
        self.zero.copy_(train.scaler.transform(torch.zeros(len(self.zero))))

    def repair(self, inputs: Inputs) -> Tensor:
        """`inputs.x` with a positive last step."""
        if self.zero.isnan().any():
            raise InvalidInput("A relative change needs the data's scale. Call prepare(splits.train) on the model.")
        usual = self.usual[inputs.slot[:, inputs.x.shape[1] - 1]].unsqueeze(1)
        return torch.cat([inputs.x[:, :-1], newest_positive(inputs, self.zero, usual)], dim=1)

    def forward(self, output: Tensor, x: Tensor) -> Tensor:
        """From the network's output and the repaired input to a forecast in standard units."""
        return x[:, -1:] + output * (x[:, -1:] - self.zero)
