"""The losses of the window loop. `TrainConfig` describes them."""

import torch
from torch import Tensor, nn

from stlab.data import Inputs, Scaler, Targets
from stlab.errors import InvalidInput
from stlab.models.layers import newest_positive


def counted(kind: str, targets: Targets) -> Tensor:
    """Which targets the loss averages over."""
    return targets.y.isfinite() if kind == "huber" else targets.mask


def training_loss(kind: str, forecast: Tensor, targets: Targets, inputs: Inputs, scaler: Scaler) -> Tensor:
    """`forecast` is in the data's units."""
    if forecast.shape != targets.y.shape:
        raise InvalidInput(f"The model must return the shape {tuple(targets.y.shape)}, not {tuple(forecast.shape)}.")
    mask = counted(kind, targets)
    truth, count = torch.where(mask, targets.y, 0), mask.sum().clamp(min=1)
    error = nn.functional.huber_loss(forecast, truth, reduction="none") if kind == "huber" else (forecast - truth).abs()
    # Multiplying by the mask, unlike indexing with it, lets a NaN forecast show even where the target is missing.
    error = error * mask
    if kind == "rmse":  # a norm has a gradient at 0, where a square root has none
        return torch.linalg.vector_norm(error / error.new_tensor(scaler.std)) / count.sqrt()
    if kind == "mse":
        error = (error / error.new_tensor(scaler.std)).square()
    if kind == "relative":
        if min(scaler.mean) <= 0:
            raise InvalidInput("The relative loss needs positive readings, and the mean of these is not. Use 'mae'.")
        zero, mean = (scaler.transform(error.new_tensor(raw)) for raw in (0.0, scaler.mean))
        error = error / scaler.inverse(newest_positive(inputs, zero, otherwise=mean))
    return error.sum() / count
