"""Prediction intervals by split conformal prediction, for any model that `predict` can run."""

import math
from dataclasses import dataclass
from typing import Self

import pandas as pd
import torch
from torch import Tensor, nn

from stlab.data import Splits, Windows
from stlab.errors import InvalidInput, check_share
from stlab.evaluation.evaluator import predict

SCALE_WINDOWS, CALIBRATION_WINDOWS = 256, 1000


@dataclass(frozen=True, eq=False)
class Intervals:
    """How far the truth may lie from a forecast, at a given `level` such as 0.9.

    radius: (horizon, place, channel), in the data's units.
    floor: (channel,). 0 where no training value was negative, else minus infinity.
    """

    level: float
    radius: Tensor
    floor: Tensor

    @classmethod
    def calibrate(cls, model: nn.Module, splits: Splits, level: float = 0.9) -> Self:
        """Measure each place's typical error on the training windows, and calibrate each step on the validation ones.

        The radius is that typical error times a quantile of the validation errors in such units, pooled over places.
        The promise is thus about all places together, and holds as far as the future is like the validation period.
        """
        check_share(level=level)
        errors, mask = _errors(model, splits.train.thin(SCALE_WINDOWS))
        overall = (errors.sum(dim=(0, 1, 2)) / mask.sum(dim=(0, 1, 2))).nan_to_num().clamp(min=1e-12)
        # A place that has not reported yet gets the common scale, and one that never errs a small share of it.
        scale = (errors.sum(dim=(0, 1)) / mask.sum(dim=(0, 1))).where(mask.any(dim=(0, 1)), overall)
        scale = scale.maximum(1e-3 * overall)

        errors, mask = _errors(model, splits.val.thin(CALIBRATION_WINDOWS))
        quantiles = []
        for step in range(errors.shape[1]):
            scores = (errors[:, step] / scale)[mask[:, step]]
            rank = math.ceil(round((len(scores) + 1) * level, 9))
            if rank > len(scores):
                raise InvalidInput(
                    f"Step {step + 1} has {len(scores)} observed validation values, too few for intervals of "
                    f"{100 * level:g}%. Give more data, or a lower level."
                )
            quantiles.append(scores.kthvalue(rank).values)
        known = splits.train.period
        negative = torch.tensor(((known.values < 0) & known.mask).any(axis=(0, 1)))
        return cls(level, torch.stack(quantiles)[:, None, None] * scale, torch.where(negative, -torch.inf, 0))

    def around(self, forecast: Tensor) -> tuple[Tensor, Tensor]:
        """The low and high ends for forecasts of shape (..., horizon, place, channel)."""
        if forecast.shape[-3:] != self.radius.shape:
            raise InvalidInput(
                f"These intervals are for (horizon, place, channel) = {tuple(self.radius.shape)}, "
                f"not {tuple(forecast.shape[-3:])}."
            )
        return (forecast - self.radius).maximum(forecast.minimum(self.floor)), forecast + self.radius

    def coverage(self, model: nn.Module, windows: Windows) -> pd.DataFrame:
        """For each step ahead and for "all": the share of observed values "covered", and the mean "width"."""
        sums = torch.zeros(3, windows.horizon, dtype=torch.float64)
        for batch in windows.batches(256):
            (low, high), (y, mask) = self.around(predict(model, batch)), batch.targets()
            terms = torch.stack([(low <= y) & (y <= high), high - low, mask]) * mask
            sums += terms.sum(dim=(1, 3, 4), dtype=torch.float64)
        sums = torch.cat([sums, sums.sum(dim=1, keepdim=True)], dim=1)
        steps = pd.Index([*range(1, windows.horizon + 1), "all"], name="step")
        return pd.DataFrame((sums[:2] / sums[2]).T.numpy(), steps, ["covered", "width"])


def _errors(model: nn.Module, windows: Windows) -> tuple[Tensor, Tensor]:
    y, mask = windows.targets()
    return (predict(model, windows) - y).abs().where(mask, 0), mask
