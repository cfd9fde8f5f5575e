"""Standardising readings with statistics of the training period."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any, ClassVar, Self

import numpy as np
import torch
from torch import Tensor

from stlab.data.covariates import gather
from stlab.data.series import Series, blocks
from stlab.errors import InvalidInput

# Single precision keeps about seven digits. So a value below this share of a place's standard
# deviation is 0 but for rounding, and so is a standard deviation below this share of the mean.
ROUNDING = 1e-6
SMALLEST_SCALE = 1e-15  # what rounding leaves of 0.1 + 0.2 - 0.3 lies below this


@dataclass(frozen=True)
class Scaler:
    """One mean and one standard deviation per channel, shared by all places.

    covariates: the name, mean and standard deviation of each covariate that the model reads.
    """

    per_place: ClassVar[bool] = False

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

    @property
    def negligible(self) -> Tensor | float:
        """A true value no larger than this counts as 0, and so has no relative error."""
        return 0.0


@dataclass(frozen=True, kw_only=True, repr=False)
class PlaceScaler(Scaler):
    """A mean and a standard deviation for each place and channel, for places that differ in size.

    Windows with this scaler treat each place by itself throughout. They fill a missing input from
    the place's own past, and their loss and validation error are in its standard units.

    place_mean, place_std: (place, channel). `mean` and `std` are those of all places together.
    seen: (place, channel), whether the training period has a reading.
    never_negative: (place, channel), whether none of those readings is below 0.
    """

    per_place: ClassVar[bool] = True

    place_mean: tuple[tuple[float, ...], ...]
    place_std: tuple[tuple[float, ...], ...]
    seen: tuple[tuple[bool, ...], ...]
    never_negative: tuple[tuple[bool, ...], ...]

    def __repr__(self) -> str:
        return f"PlaceScaler for {len(self.seen):,} places and {len(self.mean)} channel(s)"

    @classmethod
    def fit(cls, series: Series, covariates: Sequence[str] = ()) -> Self:
        """Measure the observed values of `series`. Pass the training period only."""
        pooled = Scaler.fit(series, covariates)
        count = series.mask.sum(axis=0)  # (place, channel)

        total = np.zeros(count.shape)
        for values, mask in blocks(series):
            total += values.sum(axis=0, where=mask, dtype=np.float64)
        mean = total / np.maximum(count, 1)

        sum_of_squares = np.zeros(count.shape)
        for values, mask in blocks(series):
            sum_of_squares += np.square(values - mean).sum(axis=0, where=mask)
        std = np.sqrt(sum_of_squares / np.maximum(count, 1))

        # A constant place takes its level as its scale. It must not borrow one from other places.
        std = np.where(std > ROUNDING * np.abs(mean), std, np.abs(mean))
        std = np.where(std > SMALLEST_SCALE, std, 1.0)
        negative = series.mask & (series.values < -ROUNDING * std)
        return cls(
            pooled.mean,
            pooled.std,
            pooled.covariates,
            place_mean=as_tuples(mean),
            place_std=as_tuples(std),
            seen=as_tuples(count > 0),
            never_negative=as_tuples(~negative.any(axis=0)),
        )

    def transform(self, raw: Tensor) -> Tensor:
        """(..., place, channel) in the data's units, to each place's standard units."""
        mean, std, _ = self._tensors(like=raw)
        return (raw - mean) / std

    def inverse(self, scaled: Tensor) -> Tensor:
        """(..., place, channel) in standard units, back to the data's."""
        mean, std, _ = self._tensors(like=scaled)
        return scaled * std + mean

    @property
    def negligible(self) -> Tensor:
        _, std, _ = self._tensors(like=torch.zeros(()))
        return ROUNDING * std

    def bounded(self, forecast: Tensor, recent: Tensor) -> Tensor:
        """`forecast`, stopped at 0 for a place that was never negative, and is not in `recent`.

        forecast, recent: (batch, time, place, channel), in the data's units.
        """
        _, std, never_negative = self._tensors(like=forecast)
        is_negative_now = (recent < -ROUNDING * std).any(dim=1, keepdim=True)
        stops_at_zero = (never_negative > 0) & ~is_negative_now
        return torch.where(stops_at_zero, forecast.clamp(min=0), forecast)

    def _tensors(self, like: Tensor) -> Tensor:
        """The mean, the standard deviation and `never_negative`: (3, place, channel)."""
        key = (like.dtype, like.device)
        if key not in self._remembered:
            numbers = (self.place_mean, self.place_std, self.never_negative)
            with torch.inference_mode(False):
                self._remembered[key] = torch.tensor(numbers, dtype=like.dtype, device=like.device)
        return self._remembered[key]

    @cached_property
    def _remembered(self) -> dict[tuple[torch.dtype, torch.device], Tensor]:
        return {}


def as_tuples(table: np.ndarray | list[list[Any]]) -> tuple[tuple[Any, ...], ...]:
    """The rows of a table, in the form that a frozen dataclass can compare."""
    return tuple(tuple(row) for row in np.asarray(table).tolist())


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
