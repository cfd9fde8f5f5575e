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
    """A model that, with `recompute` set, keeps only the inputs of each stage and runs it again on the way back."""

    recompute: bool = False

    def _stage(self, stage: Callable[..., Result], *inputs: Any) -> Result:
        if self.recompute and torch.is_grad_enabled():
            return checkpoint(stage, *inputs, use_reentrant=False)
        return stage(*inputs)


def count_parameters(model: torch.nn.Module) -> int:
    """The number of values that `model` learns."""
    return sum(parameter.numel() for parameter in model.parameters())


def check_inputs(inputs: Inputs, shape: Shape) -> None:
    expected = (shape.history, shape.places, shape.channels)
    if inputs.x.shape[1:] != expected:
        raise InvalidInput(
            f"This model was built for (history, places, channels) = {expected}, not {tuple(inputs.x.shape[1:])}."
        )


def calendar_channels(inputs: Inputs, slots_per_day: int, *, centred: bool = False) -> Tensor:
    """Time of day in [0, 1) and the weekday as a plain number: (batch, history + horizon, place, 2).

    With `centred`, both are moved into [-0.5, 0.5].
    """
    time, day = inputs.slot.to(inputs.x.dtype) / slots_per_day, inputs.day.to(inputs.x.dtype)
    channels = [time - 0.5, day / 6 - 0.5] if centred else [time, day]
    return torch.stack(channels, dim=-1).unsqueeze(2).expand(-1, -1, inputs.x.shape[2], -1)


def _newest(x: Tensor, usable: Tensor) -> Tensor:
    return x.flip(1).gather(1, usable.flip(1).to(torch.uint8).argmax(dim=1, keepdim=True))


def newest_positive(inputs: Inputs, zero: Tensor, otherwise: Tensor) -> Tensor:
    """Each place's newest observed input above `zero`, if it has one: (batch, 1, place, channel), in standard units."""
    usable = inputs.mask & (inputs.x > zero + 1e-5)  # the margin covers the rounding of a standardised 0
    return torch.where(usable.any(dim=1, keepdim=True), _newest(inputs.x, usable), otherwise)


def last_observed(inputs: Inputs) -> Tensor:
    """Each place's newest observed input, or its last input if none was observed: (batch, 1, place, channel)."""
    return _newest(inputs.x, inputs.mask)
