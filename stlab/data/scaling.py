"""Standardising readings with statistics of the training period."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Self

import numpy as np
import torch
from torch import Tensor

from stlab.data.covariates import gather
from stlab.data.series import Series, blocks
from stlab.errors import InvalidInput


@dataclass(frozen=True)
class Scaler:
    """One mean and one standard deviation per channel, shared by all places.

    covariates: the name, mean and standard deviation of each covariate that the model reads.
    """

    mean: tuple[float, ...]
    std: tuple[float, ...]
    covariates: tuple[tuple[str, float, float], ...] = ()

    @classmethod
    def fit(cls, series: Series, covariates: Sequence[str] = ()) -> Self:
        """Measure the observed values of `series`. Pass the training period only."""
        means = []
        stds = []
        for channel in range(len(series.channels)):
            mean, std = _measure_channel(series, channel)
            means.append(mean)
            stds.append(std)

        covariate_statistics = []
        for name in covariates:
            mean, std = _measure_covariate(series, name)
            covariate_statistics.append((name, mean, std))
        return cls(tuple(means), tuple(stds), tuple(covariate_statistics))

    def transform(self, raw: Tensor) -> Tensor:
        """(..., channel) in the data's units, to standard units."""
        mean = constant(self.mean, like=raw)
        std = constant(self.std, like=raw)
        return (raw - mean) / std

    def inverse(self, scaled: Tensor) -> Tensor:
        """(..., channel) in standard units, back to the data's."""
        mean = constant(self.mean, like=scaled)
        std = constant(self.std, like=scaled)
        return scaled * std + mean


def constant(numbers: Sequence[float], like: Tensor) -> Tensor:
    """`numbers` as a tensor with the dtype and the device of `like`. Do not change it in place."""
    return _remembered(tuple(numbers), like.dtype, like.device)


@lru_cache(maxsize=64)  # so that a GPU is not sent the same few numbers at every step
def _remembered(numbers: tuple[float, ...], dtype: torch.dtype, device: torch.device) -> Tensor:
    with torch.inference_mode(False):  # a tensor from that mode could not be used in training
        return torch.tensor(numbers, dtype=dtype, device=device)


def _measure_channel(series: Series, channel: int) -> tuple[float, float]:
    """The mean and the standard deviation of a channel's observed values.

    The sums are taken block by block, so that a large series is never copied whole.
    """
    count = np.count_nonzero(series.mask[..., channel])
    if count == 0:
        name = series.channels[channel]
        raise InvalidInput(f"{series.name}: {name!r} has no observed value in the training period.")

    total = 0.0
    for values, mask in blocks(series):
        observed = _observed(values, mask, channel)
        total += observed.sum()
    mean = float(total / count)

    sum_of_squares = 0.0
    for values, mask in blocks(series):
        observed = _observed(values, mask, channel)
        sum_of_squares += np.square(observed - mean).sum()
    std = float(np.sqrt(sum_of_squares / count))

    if std == 0:
        std = 1.0  # a constant channel is only shifted
    return mean, std


def _observed(values: np.ndarray, mask: np.ndarray, channel: int) -> np.ndarray:
    """One channel's observed values, as a flat array in double precision."""
    channel_values = values[..., channel]
    channel_mask = mask[..., channel]
    return channel_values[channel_mask].astype(np.float64)


def _measure_covariate(series: Series, name: str) -> tuple[float, float]:
    """The mean and the standard deviation of a covariate, without its missing values."""
    all_rows = np.arange(len(series))
    values = gather(series, [name], all_rows).astype(float)
    if np.isnan(values).all():
        raise InvalidInput(
            f"{series.name}: the covariate {name!r} has no value in the training period."
        )

    mean = float(np.nanmean(values))
    std = float(np.nanstd(values))
    if std == 0:
        std = 1.0  # a constant covariate is only shifted
    return mean, std
