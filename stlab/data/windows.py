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
from stlab.data.scaling import PlaceScaler, Scaler
from stlab.data.series import Series
from stlab.errors import InvalidInput, check_counts


@dataclass(frozen=True)
class Shape:
    """The sizes that a model must know in order to be built.

    slots_per_day: the size of the calendar table. For steps of a week or more, these are the
        slots of a year.
    covariates: for `split_frames`, this counts the features of `Inputs.external`.
    """

    places: int
    channels: int = 1
    history: int = 12
    horizon: int = 12
    slots_per_day: int = 288
    covariates: int = 0

    def __post_init__(self) -> None:
        check_counts(
            places=self.places,
            channels=self.channels,
            history=self.history,
            horizon=self.horizon,
            slots_per_day=self.slots_per_day,
        )
        check_counts(covariates=self.covariates, least=0)


@dataclass(frozen=True)
class Inputs:
    """All that a model may see.

    A model maps this to a standardised (batch, horizon, place, channel).

    x: (batch, history, place, channel), standardised.
    mask: same shape, True where observed.
    slot, day: (batch, history + horizon) integers, since the calendar of the future is known.
    teacher: the standardised targets, in training with teacher forcing only. A decoder may feed
        one back in place of its own forecast, with probability `forcing`.
    covariates: (batch, history, place, covariate), standardised, if the split was asked for any.
        Missing is 0.
    external: (batch, feature), from `split_frames` only: the target's weekday (7 columns),
        whether that is Monday to Friday, whether it is a holiday, and the covariates of the step
        before, scaled to [0, 1].
    scaler: the one that standardised `x`.
    """

    x: Tensor
    mask: Tensor
    slot: Tensor
    day: Tensor
    teacher: Tensor | None = None
    forcing: float = 0.0
    covariates: Tensor | None = None
    external: Tensor | None = None
    scaler: Scaler | None = None

    @property
    def filled(self) -> bool:
        """Whether each missing value in `x` is the newest reading of its place before it."""
        return self.scaler is not None and self.scaler.per_place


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
    calendar: Calendar | None = field(default=None, kw_only=True)  # a stored run's own

    def __len__(self) -> int:
        return len(self.starts)

    def __repr__(self) -> str:
        return (
            f"{len(self):,} windows of {self.series.label}, "
            f"{self.history} steps in and {self.horizon} out"
        )

    def __getitem__(self, which: slice | Sequence[int] | np.ndarray) -> Self:
        """Some of the windows, still without copying a reading."""
        return replace(self, starts=np.atleast_1d(self.starts[which]))

    @property
    def shape(self) -> Shape:
        calendar = self.calendar or Calendar.of(self.series.step)
        return Shape(
            places=len(self.series.places),
            channels=len(self.series.channels),
            history=self.history,
            horizon=self.horizon,
            slots_per_day=calendar.slots,
            covariates=len(self.scaler.covariates),
        )

    @property
    def period(self) -> Series:
        """The stretch of the series from the first window's start to the last one's end."""
        first = self.starts.min()
        end = self.starts.max() + self.history + self.horizon
        return self.series[first:end]

    @property
    def origins(self) -> pd.DatetimeIndex:
        """The time of each window's last input: the moment at which its forecast is made."""
        return self.series.times[self.starts + self.history - 1]

    def thin(self, most: int | None) -> Self:
        """At most `most` windows, evenly spread. None keeps all."""
        if most is None or most >= len(self):
            return self
        check_counts(most=most)
        positions = np.linspace(0, len(self) - 1, most)
        return self[positions.round().astype(int)]

    def inputs(self, device: torch.device | str = "cpu") -> Inputs:
        """Gather the inputs of all these windows.

        A missing value stored as NaN becomes the mean, which is 0 in standard units. With a
        `PlaceScaler` it becomes the place's newest reading, and only without one the place's mean.
        """
        rows = self._input_rows()
        raw, mask = self._raw_inputs(device)
        x = self.scaler.transform(raw)
        x = x.nan_to_num(nan=0.0, posinf=0.0, neginf=0.0)

        slot, day = self._calendar_features(device)
        covariates = self._covariates(rows, device)
        return Inputs(x, mask, slot, day, covariates=covariates, scaler=self.scaler)

    def in_units(self, scaled: Tensor) -> Tensor:
        """A model's forecast for these windows, in the data's units."""
        forecast = self.scaler.inverse(scaled)
        if not isinstance(self.scaler, PlaceScaler):
            return forecast

        # Scaling there and back rounds. A forecast that repeats the last reading shall be exact.
        recent, _ = self._raw_inputs(scaled.device)
        last = recent[:, -1:]
        forecast = torch.where(scaled == self.scaler.transform(last), last, forecast)
        return self.scaler.bounded(forecast, recent)

    def targets(self, device: torch.device | str = "cpu") -> Targets:
        """Gather the targets. They are never scaled, so the mask and the values stay exact."""
        rows = self.starts[:, None] + self.history + np.arange(self.horizon)  # (batch, horizon)
        y, mask = readings_at(self.series, rows, device)
        return Targets(y, mask)

    def batches(self, size: int) -> Iterator[Self]:
        """The windows in order, `size` at a time. The last batch is short, never padded."""
        check_counts(batch_size=size)
        return (self[first : first + size] for first in range(0, len(self), size))

    def _input_rows(self) -> np.ndarray:
        """(batch, history)"""
        return self.starts[:, None] + np.arange(self.history)

    def _raw_inputs(self, device: torch.device | str) -> tuple[Tensor, Tensor]:
        """The inputs in the data's units, and their mask."""
        return readings_at(self.series, self._input_rows(), device, filled=self.scaler.per_place)

    def _calendar_features(self, device: torch.device | str) -> tuple[Tensor, Tensor]:
        """The slot and the weekday of every step, both (batch, history + horizon)."""
        # The times are counted on from each window's start, since the horizon of a real forecast
        # lies beyond the last row of the series.
        length = self.history + self.horizon
        start_times = self.series.times[self.starts].repeat(length)  # (batch * length,)
        offsets = np.tile(np.arange(length), len(self))  # 0, 1, 2, ... for each window in turn
        times = clock.advance(start_times, self.series.step, offsets)

        slots, days = slot_and_day(times, self.series.step, self.calendar)
        both = torch.from_numpy(np.stack([slots, days])).to(device)  # one upload to a GPU, not two
        slot, day = both.view(2, len(self), length)
        return slot, day

    def _covariates(self, rows: np.ndarray, device: torch.device | str) -> Tensor | None:
        """The standardised covariates at `rows`: (batch, history, place, covariate)."""
        if not self.scaler.covariates:
            return None
        names, means, stds = zip(*self.scaler.covariates, strict=True)
        raw = gather(self.series, names, rows)
        standardised = (raw - means) / stds
        return torch.tensor(standardised, dtype=torch.float32, device=device).nan_to_num()


class Splits(NamedTuple):
    """Three sets of windows in time order, with one scaler."""

    train: Windows
    val: Windows
    test: Windows


def readings_at(
    series: Series, rows: np.ndarray, device: torch.device | str, *, filled: bool = False
) -> tuple[Tensor, Tensor]:
    """The raw values and the mask at (batch, time) rows, both (batch, time, place, channel)."""
    source = series.carried_forward if filled else series.values
    values = torch.as_tensor(source[rows], dtype=torch.float32, device=device)
    mask = torch.as_tensor(series.mask[rows], device=device)
    return values, mask


def window_starts(series: Series, length: int) -> np.ndarray:
    """The rows at which `length` steps begin that have no gap in time between them."""
    num_windows = max(len(series) - length + 1, 0)
    first_rows = np.arange(num_windows)
    last_rows = first_rows + length - 1

    # Across a gap, more steps pass than there are rows.
    ticks = clock.ticks(series.times, series.step)
    unbroken = ticks[last_rows] - ticks[first_rows] == length - 1
    return first_rows[unbroken]


def check_shares(shares: Sequence[float]) -> None:
    if len(shares) != 3 or min(shares) <= 0 or not np.isclose(sum(shares), 1):
        raise InvalidInput(f"shares must be three positive numbers that add up to 1, not {shares}.")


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
    windows next to a boundary overlap. The scaler sees only the rows that training windows take as
    input. `covariates` names those of the series that the inputs shall carry.
    """
    check_counts(history=history, horizon=horizon)
    check_shares(shares)

    starts = window_starts(series, history + horizon)
    num_train = round(shares[0] * len(starts))
    num_val = round(shares[1] * len(starts))
    train_starts = starts[:num_train]
    val_starts = starts[num_train : num_train + num_val]
    test_starts = starts[num_train + num_val :]

    if len(train_starts) == 0 or len(val_starts) == 0 or len(test_starts) == 0:
        message = (
            f"{series.name} is too short: its {len(series)} rows hold {len(starts)} unbroken "
            f"windows of {history} + {horizon} steps, too few for three sets. "
            "Give more data, or shorter windows (--history, --horizon)."
        )
        windows_without_gaps = len(series) - history - horizon + 1
        if len(starts) < windows_without_gaps:
            message += " Gaps in time break the windows: see --fill-gaps."
        raise InvalidInput(message)

    # Statistics of any later row would be data leakage.
    training_period = series[: train_starts[-1] + history]
    scaler = Scaler.fit(training_period, covariates)
    return Splits(
        train=Windows(series, train_starts, scaler, history, horizon),
        val=Windows(series, val_starts, scaler, history, horizon),
        test=Windows(series, test_starts, scaler, history, horizon),
    )
