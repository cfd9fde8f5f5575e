"""Small pieces that several models share."""

from collections.abc import Callable
from typing import Any, TypeVar

import torch
from torch import Tensor
from torch.utils.checkpoint import checkpoint

from stlab.data import Inputs, Shape
from stlab.errors import InvalidInput

Result = TypeVar("Result")


class Recomputing(torch.nn.Module):
    """A model that can trade time for memory, by gradient checkpointing.

    With `recompute` set, it keeps only the inputs of each stage, and runs the stage again in the
    backward pass.
    """

    recompute: bool = False

    def run_stage(self, stage: Callable[..., Result], *inputs: Any) -> Result:
        """`stage(*inputs)`, checkpointed if `recompute` is set."""
        if self.recompute and torch.is_grad_enabled():
            return checkpoint(stage, *inputs, use_reentrant=False)
        return stage(*inputs)


def count_parameters(model: torch.nn.Module) -> int:
    """The number of values that `model` learns."""
    return sum(parameter.numel() for parameter in model.parameters())


def product_dtype(weight: Tensor) -> torch.dtype:
    """The precision for products with `weight`: autocast's if that is on, else the weight's own."""
    device = weight.device.type
    if torch.is_autocast_enabled(device):
        return torch.get_autocast_dtype(device)
    return weight.dtype


def check_inputs(inputs: Inputs, shape: Shape) -> None:
    expected = (shape.history, shape.places, shape.channels)
    if inputs.x.shape[1:] != expected:
        raise InvalidInput(
            f"This model was built for (history, places, channels) = {expected}, "
            f"not {tuple(inputs.x.shape[1:])}."
        )


def calendar_channels(inputs: Inputs, slots_per_day: int, *, centred: bool = False) -> Tensor:
    """Time of day in [0, 1) and the weekday as a plain number.

    With `centred`, both are moved into [-0.5, 0.5]. Returns (batch, history + horizon, place, 2).
    """
    time = inputs.slot.to(inputs.x.dtype) / slots_per_day
    day = inputs.day.to(inputs.x.dtype)
    if centred:
        time = time - 0.5
        day = day / 6 - 0.5
    channels = torch.stack([time, day], dim=-1)  # (batch, history + horizon, 2)
    places = inputs.x.shape[2]
    return channels.unsqueeze(2).expand(-1, -1, places, -1)


def _newest(x: Tensor, usable: Tensor) -> Tensor:
    """The newest usable step of x, or its last if none is usable: (batch, 1, place, channel)."""
    # With time reversed, the newest usable step is the first True, which is what argmax finds.
    usable_reversed = usable.flip(1).to(torch.uint8)
    steps_back = usable_reversed.argmax(dim=1, keepdim=True)
    return x.flip(1).gather(1, steps_back)


def newest_positive(inputs: Inputs, zero: Tensor, otherwise: Tensor) -> Tensor:
    """Each place's newest observed input above `zero`, or `otherwise` if it has none.

    Returns (batch, 1, place, channel), in standard units.
    """
    positive = inputs.x > zero + 1e-5  # the margin covers the rounding of a standardised 0
    usable = inputs.mask & positive
    found = usable.any(dim=1, keepdim=True)
    return torch.where(found, _newest(inputs.x, usable), otherwise)


def last_observed(inputs: Inputs) -> Tensor:
    """Each place's newest observed input, or its last input if none was observed.

    Returns (batch, 1, place, channel).
    """
    return _newest(inputs.x, inputs.mask)
