"""Prediction intervals by split conformal prediction, for any model that `predict` can run."""

import math
from dataclasses import dataclass
from typing import Self

import pandas as pd
import torch
from torch import Tensor, nn

from stlab.data import PlaceScaler, Splits, Windows
from stlab.errors import InvalidInput, check_share
from stlab.evaluation.evaluator import predict

SCALE_WINDOWS = 256
CALIBRATION_WINDOWS = 1000


@dataclass(frozen=True, eq=False)
class Intervals:
    """How far the truth may lie from a forecast, at a given `level` such as 0.9.

    radius: (horizon, place, channel), in the data's units.
    floor: 0 where no training value was negative, else minus infinity. It is (channel,), or with
        a `PlaceScaler` (place, channel).
    """

    level: float
    radius: Tensor
    floor: Tensor

    @classmethod
    def calibrate(
        cls, model: nn.Module, splits: Splits, level: float = 0.9, *, on: Windows | None = None
    ) -> Self:
        """Fit the intervals to the errors that `model` makes.

        Each place's typical error is measured on the training windows, and each step is calibrated
        on the validation windows. The radius is that typical error times a quantile of the
        validation errors in such units, pooled over places. The coverage is thus that of all places
        together, and holds as far as the future is like the validation period.

        on: windows to calibrate on instead. The validation windows chose the weights, so their
            errors are a little too small. Windows that chose nothing do not have that fault.
        """
        check_share(level=level)
        typical_error = _typical_error(model, splits.train.thin(SCALE_WINDOWS))  # (place, channel)

        windows = splits.val if on is None else on
        period_name = "validation" if on is None else "calibration"
        errors, mask = _absolute_errors(model, windows.thin(CALIBRATION_WINDOWS))
        horizon = errors.shape[1]
        quantiles = []
        for step in range(horizon):
            scaled_errors = errors[:, step] / typical_error
            observed_errors = scaled_errors[mask[:, step]]
            count = len(observed_errors)
            # Without the rounding, a product such as 90.00000000000001 would give the rank 91.
            rank = math.ceil(round((count + 1) * level, 9))
            if rank > count:
                raise InvalidInput(
                    f"Step {step + 1} has {count} observed {period_name} values, too few for "
                    f"intervals of {100 * level:g}%. Give more data, or a lower level."
                )
            quantiles.append(observed_errors.kthvalue(rank).values)
        radius = torch.stack(quantiles)[:, None, None] * typical_error

        return cls(level, radius, _floor(splits.train))

    def around(self, forecast: Tensor) -> tuple[Tensor, Tensor]:
        """The low and high ends for forecasts of shape (..., horizon, place, channel)."""
        if forecast.shape[-3:] != self.radius.shape:
            raise InvalidInput(
                f"These intervals are for (horizon, place, channel) = {tuple(self.radius.shape)}, "
                f"not {tuple(forecast.shape[-3:])}."
            )
        # The low end stops at the floor, or at the forecast if that is itself below the floor.
        lowest = torch.minimum(forecast, self.floor)
        low = torch.maximum(forecast - self.radius, lowest)
        high = forecast + self.radius
        return low, high

    def coverage(self, model: nn.Module, windows: Windows) -> pd.DataFrame:
        """How well the intervals hold, with a row for each step ahead and one for "all".

        The columns are the share of observed values "covered", and the mean "width".
        """
        covered = torch.zeros(windows.horizon, dtype=torch.float64)
        widths = torch.zeros_like(covered)
        counts = torch.zeros_like(covered)
        for batch in windows.batches(256):
            forecast = predict(model, batch)
            low, high = self.around(forecast)
            truth, mask = batch.targets()
            inside = (low <= truth) & (truth <= high)
            covered += _sum_by_step(inside & mask)
            widths += _sum_by_step((high - low) * mask)
            counts += _sum_by_step(mask)

        columns = {}
        for name, sums in (("covered", covered), ("width", widths)):
            by_step = sums / counts
            overall = sums.sum() / counts.sum()
            columns[name] = [*by_step.tolist(), overall.item()]
        steps = pd.Index([*range(1, windows.horizon + 1), "all"], name="step")
        return pd.DataFrame(columns, index=steps)


def _floor(train: Windows) -> Tensor:
    if isinstance(train.scaler, PlaceScaler):
        ever_negative = ~torch.tensor(train.scaler.never_negative)  # (place, channel)
    else:
        period = train.period
        negative = (period.values < 0) & period.mask
        ever_negative = torch.tensor(negative.any(axis=(0, 1)))  # (channel,)
    return torch.where(ever_negative, -torch.inf, 0)


def _sum_by_step(terms: Tensor) -> Tensor:
    """From (window, horizon, place, channel) to (horizon,)."""
    return terms.sum(dim=(0, 2, 3), dtype=torch.float64)


def _absolute_errors(model: nn.Module, windows: Windows) -> tuple[Tensor, Tensor]:
    """The errors, 0 where the truth is missing, and the mask: (window, horizon, place, channel)."""
    truth, mask = windows.targets()
    errors = (predict(model, windows) - truth).abs()
    return torch.where(mask, errors, 0), mask


def _typical_error(model: nn.Module, windows: Windows) -> Tensor:
    """The MAE of each place and channel, which is never 0: (place, channel)."""
    errors, mask = _absolute_errors(model, windows)
    unit = torch.ones(())
    if isinstance(windows.scaler, PlaceScaler):
        # The overall MAE must be in standard units, or a huge place would set a small one's.
        unit = torch.tensor(windows.scaler.place_std)
    errors = errors / unit

    place_mae = errors.sum(dim=(0, 1)) / mask.sum(dim=(0, 1))  # (place, channel)
    overall_mae = errors.sum(dim=(0, 1, 2)) / mask.sum(dim=(0, 1, 2))  # (channel,)
    overall_mae = overall_mae.nan_to_num().clamp(min=1e-12)

    # A place that has not reported yet gets the overall MAE, and one that never errs gets a small
    # share of it.
    has_reported = mask.any(dim=(0, 1))
    place_mae = torch.where(has_reported, place_mae, overall_mae)
    return unit * torch.maximum(place_mae, 1e-3 * overall_mae)
