"""Windows for grid models.

The inputs are a few frames from the last steps, days and weeks. The target is the next frame.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import torch

from stlab.data import clock
from stlab.data.calendar import DAY, slot_and_day, slots_per_day
from stlab.data.covariates import gather, names_in
from stlab.data.periods import Periods, without_unseen
from stlab.data.scaling import PlaceScaler, Scaler
from stlab.data.series import Series
from stlab.data.windows import Inputs, Shape, Splits, Windows
from stlab.errors import InvalidInput, check_counts

CALENDAR_FEATURES = 9  # seven weekdays, "Monday to Friday" and "holiday"


@dataclass(frozen=True, eq=False, repr=False)
class FrameWindows(Windows):
    """Windows whose `history` inputs lie `lags` steps before the target.

    The inputs are found by time, so gaps do no harm. As for all windows, the newest input is in
    row `starts + history - 1`.
    """

    lags: tuple[int, ...] = ()

    @property
    def shape(self) -> Shape:
        num_external = CALENDAR_FEATURES + len(self.scaler.covariates)
        return replace(super().shape, covariates=num_external)

    @property
    def period(self) -> Series:
        first = self._input_rows().min()
        end = self.starts.max() + self.history + 1
        return self.series[first:end]

    def inputs(self, device: torch.device | str = "cpu") -> Inputs:
        raw, mask = self._raw_inputs(device)
        x = self.scaler.transform(raw)
        x = x.nan_to_num(nan=0.0, posinf=0.0, neginf=0.0)

        # The times of each window's inputs, and then of its target, which has lag 0.
        length = self.history + 1
        steps_after_origin = 1 - np.array([*self.lags, 0])
        offsets = np.tile(steps_after_origin, len(self))  # (batch * length,)
        times = clock.advance(self.origins.repeat(length), self.series.step, offsets)

        slots, days = slot_and_day(times, self.series.step)
        slot = torch.from_numpy(slots).view(-1, length)
        day = torch.from_numpy(days).view(-1, length)

        target_times = times[self.history :: length]
        external = torch.tensor(self._external(target_times), dtype=torch.float32, device=device)
        return Inputs(
            x, mask, slot.to(device), day.to(device), external=external, scaler=self.scaler
        )

    def _origin_rows(self) -> np.ndarray:
        return self.starts + self.history - 1

    def _input_rows(self) -> np.ndarray:
        return lagged_rows(self.series, self._origin_rows(), self.lags)

    def _external(self, target_times: pd.DatetimeIndex) -> np.ndarray:
        """The external features, (batch, feature).

        The target's calendar is known in advance. Its weather is not, so that is taken from the
        step before.
        """
        weekday = target_times.day_of_week.to_numpy()
        one_hot_weekday = np.eye(7)[weekday]
        is_monday_to_friday = weekday < 5
        is_holiday = pd.Index(target_times.date).isin(self.series.holidays)
        columns = [one_hot_weekday, is_monday_to_friday, is_holiday]

        if self.scaler.covariates:
            names, lowest, spread = zip(*self.scaler.covariates, strict=True)
            weather = _citywide(self.series, names, self._origin_rows())
            scaled = (weather - lowest) / spread
            columns.append(np.nan_to_num(scaled))
        return np.column_stack(columns)


def _citywide(series: Series, names: tuple[str, ...], rows: np.ndarray) -> np.ndarray:
    """Covariates that hold for all places: (row, covariate)."""
    if series.covariates is not None and series.covariates.columns.nlevels > 1:
        raise InvalidInput(
            f"{series.name} has covariates per place. "
            "Grid models take one column for the whole city."
        )
    return gather(series, names, rows, places=series.places[:1])[:, 0]


def frame_lags(step: clock.Step, closeness: int, period: int, trend: int) -> tuple[int, ...]:
    """How many steps before the target each input lies.

    The order is the trend, the period, then closeness, each oldest first.
    """
    check_counts(closeness=closeness)
    check_counts(period=period, trend=trend, least=0)
    if (period or trend) and (clock.months_in(step) or DAY % clock.duration(step)):
        raise InvalidInput(
            f"A day is not a whole number of steps of {clock.in_words(step)}. "
            "Set period and trend to 0."
        )
    steps_per_day = slots_per_day(step)
    days_per_week = len(clock.working_week(step).split()) or 7
    trend_lags = [weeks * days_per_week * steps_per_day for weeks in range(trend, 0, -1)]
    period_lags = [days * steps_per_day for days in range(period, 0, -1)]
    closeness_lags = list(range(closeness, 0, -1))
    return tuple(trend_lags + period_lags + closeness_lags)


def lagged_rows(series: Series, origins: np.ndarray, lags: tuple[int, ...]) -> np.ndarray:
    """The rows that lie `lags` before the step after each row of `origins`.

    Returns (origin, lag), with -1 where there is no such row.
    """
    ticks = clock.ticks(series.times, series.step)
    target_ticks = ticks[origins, None] + 1
    wanted = target_ticks - np.array(lags)
    rows = np.searchsorted(ticks, wanted).clip(max=len(ticks) - 1)
    return np.where(ticks[rows] == wanted, rows, -1)


def split_frames(
    series: Series,
    days: tuple[int, int] | None = None,
    *,
    closeness: int = 3,
    period: int = 1,
    trend: int = 1,
) -> Splits:
    """Make a window for every frame that has all its inputs, and split them in time order.

    This is ST-ResNet's task. The scaler sees the training period only. It maps each covariate's
    range there to [0, 1].

    days: how many days' worth of windows are for validation and, after them, for the test. None
        takes 15% for each.
    """
    lags = frame_lags(series.step, closeness, period, trend)
    sets = _starts_of_sets(series, days, lags)
    training_period = series[: sets[0][-1] + len(lags)]
    scaler = Scaler.fit(training_period)
    scaler = replace(scaler, covariates=_covariate_ranges(training_period))
    return Splits(*[FrameWindows(series, each, scaler, len(lags), 1, lags) for each in sets])


def split_frame_periods(
    series: Series, days: tuple[int, int] | None, lags: tuple[int, ...]
) -> Periods:
    """What `split_periods` does, for frames. The validation windows are halved."""
    train, held_out, test = _starts_of_sets(series, days, lags)
    if len(held_out) < 2:
        raise InvalidInput(
            f"{series.name} is too short: it has one frame for both validation and calibration. "
            "Give more data, or set trend to 0."
        )
    val, calibration = np.array_split(held_out, 2)

    training_rows = int(train[-1]) + len(lags) + 1
    series = without_unseen(series, training_rows)
    training_period = series[:training_rows]
    scaler = PlaceScaler.fit(training_period)
    scaler = replace(scaler, covariates=_covariate_ranges(training_period))
    sets = (train, val, calibration, test)
    return Periods(*[FrameWindows(series, each, scaler, len(lags), 1, lags) for each in sets])


def _starts_of_sets(
    series: Series, days: tuple[int, int] | None, lags: tuple[int, ...]
) -> list[np.ndarray]:
    """The `starts` of the training, the validation and the test windows."""
    candidates = np.arange(len(series) - 1)
    rows = lagged_rows(series, candidates, (*lags, 0))  # lag 0 is the target
    complete = (rows >= 0).all(axis=1)
    origins = candidates[complete]

    if days is None:
        num_val = round(0.15 * len(origins))
        num_test = num_val
    elif len(days) == 2:
        check_counts(validation_days=days[0], test_days=days[1])
        num_val = days[0] * slots_per_day(series.step)
        num_test = days[1] * slots_per_day(series.step)
    else:
        raise InvalidInput(
            f"days must be two numbers, for validation and for the test, not {days}."
        )
    num_train = len(origins) - num_val - num_test
    if num_train < 1 or num_val < 1:
        held_out = f" with {sum(days)} days held out" if days else ""
        raise InvalidInput(
            f"{series.name} is too short: {len(origins)} of its {len(series)} frames have inputs "
            f"{lags} steps back, too few for three sets{held_out}. "
            "Give more data, or set trend to 0."
        )

    starts = origins + 1 - len(lags)
    return np.split(starts, [num_train, num_train + num_val])


def _covariate_ranges(past: Series) -> tuple[tuple[str, float, float], ...]:
    """The name, the lowest value and the range of each covariate.

    Standard deviations will not do: in those, a rare kind of weather would be a hundred times
    larger than any other input.
    """
    names = names_in(past)
    if not names:
        return ()
    table = _citywide(past, names, np.arange(len(past)))

    ranges = []
    for column, name in enumerate(names):
        values = table[:, column]
        if np.isnan(values).all():
            raise InvalidInput(
                f"{past.name}: the covariate {name!r} has no value in the training period."
            )
        lowest = np.nanmin(values)
        spread = np.nanmax(values) - lowest
        if spread == 0:
            spread = 1.0  # a constant covariate is only shifted
        ranges.append((name, float(lowest), float(spread)))
    return tuple(ranges)
