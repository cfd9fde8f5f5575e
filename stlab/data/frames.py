"""Windows for grid models: a few frames from the last steps, days and weeks, and the next frame as the target."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import torch

from stlab.data import clock
from stlab.data.calendar import DAY, slot_and_day, slots_per_day
from stlab.data.covariates import gather, names_in
from stlab.data.scaling import Scaler
from stlab.data.series import Series
from stlab.data.windows import Inputs, Shape, Splits, Windows
from stlab.errors import InvalidInput, check_counts

CALENDAR_FEATURES = 9


@dataclass(frozen=True, eq=False, repr=False)
class FrameWindows(Windows):
    """Windows whose `history` inputs lie `lags` steps before the target. They are found by time, so gaps do no harm.

    As for all windows, the newest input is in row `starts + history - 1`.
    """

    lags: tuple[int, ...] = ()

    @property
    def shape(self) -> Shape:
        return replace(super().shape, covariates=CALENDAR_FEATURES + len(self.scaler.covariates))

    @property
    def period(self) -> Series:
        return self.series[self._rows().min() : self.starts.max() + self.history + 1]

    def inputs(self, device: torch.device | str = "cpu") -> Inputs:
        series, rows = self.series, self._rows()
        raw = torch.as_tensor(series.values[rows], dtype=torch.float32, device=device)
        offsets = np.tile(1 - np.array([*self.lags, 0]), len(self))
        times = clock.advance(self.origins.repeat(self.history + 1), series.step, offsets)
        slot, day = (torch.from_numpy(part).view(-1, self.history + 1) for part in slot_and_day(times, series.step))
        external = self._external(times[self.history :: self.history + 1])
        return Inputs(
            self.scaler.transform(raw).nan_to_num(0.0, 0.0, 0.0),
            torch.as_tensor(series.mask[rows], device=device),
            slot.to(device),
            day.to(device),
            external=torch.tensor(external, dtype=torch.float32, device=device),
        )

    def _rows(self) -> np.ndarray:
        return lagged_rows(self.series, self.starts + self.history - 1, self.lags)

    def _external(self, targets: pd.DatetimeIndex) -> np.ndarray:
        """The target's calendar is known in advance. Its weather is not, so that is taken from the step before."""
        day, holiday = targets.day_of_week.to_numpy(), pd.Index(targets.date).isin(self.series.holidays)
        columns = [np.eye(7)[day], day < 5, holiday]
        if self.scaler.covariates:
            names, low, spread = zip(*self.scaler.covariates, strict=True)
            weather = _citywide(self.series, names, self.starts + self.history - 1)
            columns.append(np.nan_to_num((weather - low) / spread))
        return np.column_stack(columns)


def _citywide(series: Series, names: tuple[str, ...], rows: np.ndarray) -> np.ndarray:
    if series.covariates is not None and series.covariates.columns.nlevels > 1:
        raise InvalidInput(f"{series.name} has covariates per place. Grid models take one column for the whole city.")
    return gather(series, names, rows, places=series.places[:1])[:, 0]


def frame_lags(step: clock.Step, closeness: int, period: int, trend: int) -> tuple[int, ...]:
    """How many steps before the target each input lies: the trend, the period, then closeness, each oldest first."""
    check_counts(closeness=closeness)
    check_counts(period=period, trend=trend, least=0)
    if (period or trend) and (clock.months_in(step) or DAY % step):
        raise InvalidInput(
            f"A day is not a whole number of steps of {clock.in_words(step)}. Set period and trend to 0."
        )
    day = slots_per_day(step)
    return tuple(
        n * gap for count, gap in ((trend, 7 * day), (period, day), (closeness, 1)) for n in range(count, 0, -1)
    )


def lagged_rows(series: Series, origins: np.ndarray, lags: tuple[int, ...]) -> np.ndarray:
    """(origin, lag): the rows that lie `lags` before the step after each row of `origins`. -1 where there is none."""
    ticks = clock.ticks(series.times, series.step)
    wanted = ticks[origins, None] + 1 - np.array(lags)
    rows = np.searchsorted(ticks, wanted).clip(max=len(ticks) - 1)
    return np.where(ticks[rows] == wanted, rows, -1)


def split_frames(
    series: Series, days: tuple[int, int] | None = None, *, closeness: int = 3, period: int = 1, trend: int = 1
) -> Splits:
    """Make a window for every frame that has all its inputs, and split them in time order. This is ST-ResNet's task.

    days: how many days' worth of windows are for validation and, after them, for the test. None takes 15% for each.
    The scaler sees the training period only. It maps each covariate's range there to [0, 1].
    """
    lags = frame_lags(series.step, closeness, period, trend)
    origins = np.arange(len(series) - 1)
    origins = origins[(lagged_rows(series, origins, (*lags, 0)) >= 0).all(axis=1)]
    if days is None:
        val = test = round(0.15 * len(origins))
    elif len(days) == 2:
        check_counts(validation_days=days[0], test_days=days[1])
        val, test = (count * slots_per_day(series.step) for count in days)
    else:
        raise InvalidInput(f"days must be two numbers, for validation and for the test, not {days}.")
    train = len(origins) - val - test
    if min(train, val) < 1:
        raise InvalidInput(
            f"{series.name} is too short: {len(origins)} of its {len(series)} frames have inputs {lags} steps back, "
            f"too few for three sets{f' with {sum(days)} days held out' if days else ''}. "
            "Give more data, or set trend to 0."
        )
    past = series[: origins[train - 1] + 1]
    scaler = replace(Scaler.fit(past), covariates=_ranges(past))
    parts = np.split(origins + 1 - len(lags), [train, train + val])
    return Splits(*(FrameWindows(series, part, scaler, len(lags), 1, lags) for part in parts))


def _ranges(past: Series) -> tuple[tuple[str, float, float], ...]:
    """Not deviations: in those, a rare kind of weather would be a hundred times larger than any other input."""
    names = names_in(past)
    table = pd.DataFrame(_citywide(past, names, np.arange(len(past))) if names else None, columns=list(names))
    for name in table.columns[table.isna().all()]:
        raise InvalidInput(f"{past.name}: the covariate {name!r} has no value in the training period.")
    return tuple(
        (name, float(table[name].min()), float(table[name].max() - table[name].min()) or 1.0) for name in names
    )
