"""The losses of the training loop. `TrainConfig` describes them."""

import torch
from torch import Tensor, nn

from stlab.data import Inputs, PlaceScaler, Scaler, Targets
from stlab.data.scaling import constant
from stlab.errors import InvalidInput
from stlab.models.layers import newest_positive


def counted(targets: Targets, mask_missing: bool) -> Tensor:
    """Which targets the loss averages over."""
    return targets.mask if mask_missing else targets.y.isfinite()


def training_loss(
    name: str,
    forecast: Tensor,
    targets: Targets,
    inputs: Inputs,
    scaler: Scaler,
    *,
    mask_missing: bool = True,
) -> Tensor:
    """`forecast` is in the data's units, with the axes (batch, horizon, place, channel).

    With a `PlaceScaler`, every loss is in each place's standard units, so that a large place counts
    no more than a small one.
    """
    if forecast.shape != targets.y.shape:
        raise InvalidInput(
            f"The model must return the shape {tuple(targets.y.shape)}, "
            f"not {tuple(forecast.shape)}."
        )
    mask = counted(targets, mask_missing)
    truth = torch.where(mask, targets.y, 0)
    count = mask.sum().clamp(min=1)

    std = constant(scaler.std, like=forecast)
    if isinstance(scaler, PlaceScaler) and name != "relative":
        forecast = scaler.transform(forecast)
        truth = scaler.transform(truth)
        std = torch.ones_like(std)

    if name == "huber":
        errors = nn.functional.huber_loss(forecast, truth, reduction="none")
    else:
        errors = (forecast - truth).abs()
    # Multiplying by the mask, unlike indexing with it, lets a NaN forecast show everywhere.
    errors = errors * mask

    if name == "rmse":
        # A norm has a gradient at 0, where a square root has none.
        scaled_errors = errors / std
        return torch.linalg.vector_norm(scaled_errors) / count.sqrt()
    if name == "mse":
        errors = (errors / std).square()
    if name == "relative":
        errors = errors / _newest_positive_reading(inputs, scaler, like=errors)
    return errors.sum() / count


def _newest_positive_reading(inputs: Inputs, scaler: Scaler, like: Tensor) -> Tensor:
    """In the data's units. A place that has none gets the mean."""
    if min(scaler.mean) <= 0:
        raise InvalidInput(
            "The relative loss needs positive readings, and the mean of these is not. Use 'mae'."
        )
    scaled_zero = scaler.transform(like.new_zeros(()))
    scaled_mean = like.new_zeros(len(scaler.mean))
    reading = scaler.inverse(newest_positive(inputs, scaled_zero, otherwise=scaled_mean))
    if scaler.per_place:  # a place whose own mean is not positive gets its standard deviation
        std = scaler.inverse(scaled_mean + 1) - scaler.inverse(scaled_mean)
        reading = reading.where(reading > 0, std)
    return reading


def penalty(model: nn.Module) -> Tensor | float:
    """The result of the model's method `extra_loss`, if it has one."""
    extra_loss = getattr(model, "extra_loss", None)
    return extra_loss() if callable(extra_loss) else 0.0
