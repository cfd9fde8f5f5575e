"""Cutting a series into examples, and the examples into training, validation and test sets."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

import numpy as np
import pandas as pd
import torch
from torch import Tensor

from stlab.data import clock
from stlab.data.calendar import Calendar, slot_and_day
from stlab.data.covariates import gather
from stlab.data.scaling import Scaler
from stlab.data.series import Series
from stlab.errors import InvalidInput, check_counts


@dataclass(frozen=True)
class Shape:
    """The sizes that a model must know in order to be built. For `split_frames`, `covariates` counts `external`.

    slots_per_day: the size of the calendar table. For steps of a week or more, these are the slots of a year.
    """

    places: int
    channels: int = 1
    history: int = 12
    horizon: int = 12
    slots_per_day: int = 288
    covariates: int = 0

    def __post_init__(self) -> None:
        for name, size in vars(self).items():
            check_counts(least=int(name != "covariates"), **{name: size})


@dataclass(frozen=True)
class Inputs:
    """All that a model may see. A model maps this to a standardised (batch, horizon, place, channel).

    x: (batch, history, place, channel), standardised. mask: same shape, True where observed.
    slot, day: (batch, history + horizon) integers, since the calendar of the future is known.
    teacher: the standardised targets, in training with teacher forcing only. A decoder may feed one
        back in place of its own forecast, with probability `forcing`.
    covariates: (batch, history, place, covariate), standardised, if the split was asked for any. Missing is 0.
    external: (batch, feature), from `split_frames` only: the target's weekday (7 columns), whether that is Monday to
        Friday, whether it is a holiday, and the covariates of the step before, scaled to [0, 1].
    """

    x: Tensor
    mask: Tensor
    slot: Tensor
    day: Tensor
    teacher: Tensor | None = None
    forcing: float = 0.0
    covariates: Tensor | None = None
    external: Tensor | None = None


class Targets(NamedTuple):
    """What came true: raw values and their mask, both (batch, horizon, place, channel)."""

    y: Tensor
    mask: Tensor


@dataclass(frozen=True, eq=False, repr=False)
class Windows:
    """Examples of `history` steps in and `horizon` steps out. Only their first rows are stored."""

    series: Series
    starts: np.ndarray
    scaler: Scaler
    history: int = 12
    horizon: int = 12
    _calendar: Calendar | None = field(default=None, kw_only=True)  # a stored run's own

    def __len__(self) -> int:
        return len(self.starts)

    def __repr__(self) -> str:
        return f"{len(self):,} windows of {self.series.label}, {self.history} steps in and {self.horizon} out"

    def __getitem__(self, which: slice | Sequence[int] | np.ndarray) -> Self:
        """Some of the windows, still without copying a reading."""
        return replace(self, starts=np.atleast_1d(self.starts[which]))

    @property
    def shape(self) -> Shape:
        _, places, channels = self.series.values.shape
        slots = (self._calendar or Calendar.of(self.series.step)).slots
        return Shape(places, channels, self.history, self.horizon, slots, len(self.scaler.covariates))

    @property
    def period(self) -> Series:
        """The stretch of the series from the first window's start to the last one's end."""
        return self.series[self.starts.min() : self.starts.max() + self.history + self.horizon]

    @property
    def origins(self) -> pd.DatetimeIndex:
        """The time of each window's last input: the moment at which its forecast is made."""
        return self.series.times[self.starts + self.history - 1]

    def thin(self, most: int | None) -> Self:
        """At most `most` windows, evenly spread. None keeps all."""
        if most is None or most >= len(self):
            return self
        check_counts(most=most)
        return self[np.linspace(0, len(self) - 1, most).round().astype(int)]

    def inputs(self, device: torch.device | str = "cpu") -> Inputs:
        """Gather the inputs of all these windows. A missing value stored as NaN becomes the mean."""
        raw, mask = self._gather(0, self.history, device)
        offsets = np.arange(self.history + self.horizon)
        times = self.series.times[self.starts].repeat(len(offsets))
        times = clock.advance(times, self.series.step, np.tile(offsets, len(self)))
        slot, day = (
            torch.from_numpy(part).view(len(self), len(offsets)).to(device)
            for part in slot_and_day(times, self.series.step, self._calendar)
        )
        x = self.scaler.transform(raw).nan_to_num(0.0, 0.0, 0.0)
        return Inputs(x, mask, slot, day, covariates=self._covariates(device))

    def targets(self, device: torch.device | str = "cpu") -> Targets:
        """Gather the targets. They are never scaled, so the mask and the values stay exact."""
        return Targets(*self._gather(self.history, self.history + self.horizon, device))

    def batches(self, size: int) -> Iterator[Self]:
        """The windows in order, `size` at a time. The last batch is short, never padded."""
        check_counts(batch_size=size)
        return (self[first : first + size] for first in range(0, len(self), size))

    def _covariates(self, device: torch.device | str) -> Tensor | None:
        if not self.scaler.covariates:
            return None
        names, mean, std = zip(*self.scaler.covariates, strict=True)
        raw = gather(self.series, names, self.starts[:, None] + np.arange(self.history))
        return torch.tensor((raw - mean) / std, dtype=torch.float32, device=device).nan_to_num()

    def _gather(self, first: int, last: int, device: torch.device | str) -> tuple[Tensor, Tensor]:
        rows = self.starts[:, None] + np.arange(first, last)
        values = torch.as_tensor(self.series.values[rows], dtype=torch.float32, device=device)
        return values, torch.as_tensor(self.series.mask[rows], device=device)


class Splits(NamedTuple):
    """Three sets of windows in time order, with one scaler."""

    train: Windows
    val: Windows
    test: Windows


def window_starts(series: Series, length: int) -> np.ndarray:
    """The rows at which `length` steps begin that have no gap in time between them."""
    starts, ticks = np.arange(max(len(series) - length + 1, 0)), clock.ticks(series.times, series.step)
    return starts[ticks[starts + length - 1] - ticks[starts] == length - 1]


def split(
    series: Series,
    shares: tuple[float, float, float] = (0.6, 0.2, 0.2),
    *,
    history: int = 12,
    horizon: int = 12,
    covariates: Sequence[str] = (),
) -> Splits:
    """Slide a window over `series`, split the windows in time order, and fit the scaler.

    This is the protocol of the traffic benchmarks: the windows are split, not the rows, so the two
    windows next to a boundary overlap. The scaler sees only the rows that training windows take as input.
    `covariates` names those of the series that the inputs shall carry.
    """
    check_counts(history=history, horizon=horizon)
    if len(shares) != 3 or min(shares) <= 0 or not np.isclose(sum(shares), 1):
        raise InvalidInput(f"shares must be three positive numbers that add up to 1, not {shares}.")
    starts = window_starts(series, history + horizon)
    train, val = (round(share * len(starts)) for share in shares[:2])
    parts = np.split(starts, [train, train + val])
    if min(map(len, parts)) == 0:
        gaps = len(starts) < len(series) - history - horizon + 1
        raise InvalidInput(
            f"{series.name} is too short: its {len(series)} rows hold {len(starts)} unbroken windows of "
            f"{history} + {horizon} steps, too few for three sets. Give more data, or shorter windows "
            f"(--history, --horizon).{' Gaps in time break the windows: see --fill-gaps.' * gaps}"
        )
    scaler = Scaler.fit(series[: parts[0][-1] + history], covariates)
    return Splits(*(Windows(series, part, scaler, history, horizon) for part in parts))
