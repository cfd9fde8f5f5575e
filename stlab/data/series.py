"""The one container for readings taken at many places over time."""

import hashlib
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from stlab.data import clock
from stlab.data.graphs import check_graph
from stlab.errors import InvalidInput

BLOCK = 2**21  # about how many values `blocks` hands out at a time


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Series:
    """Raw readings, and what is needed to make sense of them.

    values: (time, place, channel), in the units of `units`. Where `mask` is False they hold
        whatever the source wrote there (0 for road sensors), or NaN.
    mask: same shape, True where a value was observed.
    times: rising timestamps, whole multiples of `step` apart. More than one step apart is a gap.
    step: a `pd.Timedelta`, or calendar months as `pd.DateOffset(months=1)` or, at their ends,
        `pd.offsets.MonthEnd()`. For working days, `pd.offsets.BusinessDay()`.
    adjacency: (place, place) weights; entry (i, j) is the edge from i to j.
    distances: (place, place) lengths of the known links, infinite where there is none.
    coordinates: (place, 2), latitude and longitude in degrees.
    attributes: a row of static facts per place, indexed by the places' names.
    covariates: a row of outside facts per timestamp. A column holds for all places, or is
        labelled (name, place).
    grid: (rows, columns), if the places are the cells of a grid, row by row.
    holidays: the dates of public holidays, which may reach beyond the readings.
    """

    name: str
    values: np.ndarray
    mask: np.ndarray
    times: pd.DatetimeIndex
    step: clock.Step
    places: tuple[str, ...]
    channels: tuple[str, ...] = ("value",)
    units: tuple[str, ...] = ("",)
    adjacency: np.ndarray | None = None
    distances: np.ndarray | None = None
    coordinates: np.ndarray | None = None
    attributes: pd.DataFrame | None = None
    covariates: pd.DataFrame | None = None
    grid: tuple[int, int] | None = None
    holidays: tuple[date, ...] = ()
    simulated: bool = False

    def __post_init__(self) -> None:
        _check_shapes(self)
        _check_readings(self)
        _check_labels(self)

        # A frozen dataclass refuses `self.step = ...`, so its fields are set through `object`.
        if isinstance(self.step, timedelta | np.timedelta64):
            object.__setattr__(self, "step", pd.Timedelta(self.step))
        object.__setattr__(self, "holidays", _holidays_as_dates(self))

        _check_times(self)
        if self.adjacency is not None:
            check_graph(self.adjacency, len(self.places))

    def __len__(self) -> int:
        return len(self.times)

    def __getitem__(self, rows: slice | np.ndarray) -> Self:
        """A stretch of time, by row numbers."""
        covariates = None if self.covariates is None else self.covariates.iloc[rows]
        return replace(
            self,
            values=self.values[rows],
            mask=self.mask[rows],
            times=self.times[rows],
            covariates=covariates,
        )

    def __repr__(self) -> str:
        size = f"{len(self):,} steps x {len(self.places)} places x {len(self.channels)} channel(s)"
        period = f"{self.times[0]:%Y-%m-%d %H:%M} to {self.times[-1]:%Y-%m-%d %H:%M}"
        missing = 1 - self.mask.mean()
        return f"{self.label}: {size}, {period}, {missing:.2%} missing"

    @property
    def label(self) -> str:
        """The name for tables and figures. Simulated data always says so."""
        return f"{self.name} (simulated)" if self.simulated else self.name

    def quantity(self, channel: int = 0) -> str:
        """An axis label, such as 'speed (mph)'."""
        name = self.channels[channel]
        unit = self.units[channel]
        return f"{name} ({unit})" if unit else name

    def frame(self, channel: int = 0) -> pd.DataFrame:
        """One channel as a time-by-place table, with NaN where nothing was observed."""
        values = np.where(self.mask[..., channel], self.values[..., channel], np.nan)
        return pd.DataFrame(values, index=self.times, columns=list(self.places))

    @cached_property
    def carried_forward(self) -> np.ndarray:
        """`values`, with each missing one replaced by the newest reading before it, or else NaN."""
        if self.mask.all():
            return self.values
        observed = np.where(self.mask, self.values, np.float32("nan"))
        table = pd.DataFrame(observed.reshape(len(self), -1), copy=False)
        return np.ascontiguousarray(table.ffill().to_numpy()).reshape(self.values.shape)

    def without_gaps(self) -> Self:
        """A copy with a row of missing values for every step that has no row.

        A window never crosses a gap, but it may cross these rows.
        """
        rows = clock.ticks(self.times, self.step)  # where each present row goes in the copy
        num_steps = int(rows[-1]) + 1
        if num_steps == len(self):
            return self
        times = clock.from_start(self.times, self.step, np.arange(num_steps))

        shape = (num_steps, len(self.places), len(self.channels))
        dtype = np.result_type(self.values, np.float32)  # integers cannot hold NaN
        values = np.full(shape, np.nan, dtype=dtype)
        values[rows] = self.values
        mask = np.zeros(shape, dtype=bool)
        mask[rows] = self.mask

        covariates = None
        if self.covariates is not None:
            covariates = self.covariates.set_axis(self.times).reindex(times)
        return replace(self, values=values, mask=mask, times=times, covariates=covariates)

    def fingerprint(self) -> str:
        """A digest of the readings and their times, by which a run recognises its data."""
        # "<f4" and "<i8" fix the size and the byte order, so that every machine agrees.
        digest = hashlib.sha256(f"{self.values.shape}".encode())
        for values, mask in blocks(self):
            readings = np.where(mask, values, np.nan)
            digest.update(readings.astype("<f4").tobytes())
        seconds = self.times.to_numpy(dtype="datetime64[s]")
        digest.update(seconds.astype("<i8").tobytes())
        return digest.hexdigest()


def blocks(series: Series) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """The values and the mask, some rows at a time, so that a pass over them copies little."""
    rows_per_block = max(BLOCK // series.values[0].size, 1)
    for first in range(0, len(series.values), rows_per_block):
        rows = slice(first, first + rows_per_block)
        yield series.values[rows], series.mask[rows]


def _check_shapes(series: Series) -> None:
    num_places = len(series.places)
    readings_shape = (len(series.times), num_places, len(series.channels))
    expected_shapes = {
        "values": readings_shape,
        "mask": readings_shape,
        "distances": (num_places, num_places),
        "coordinates": (num_places, 2),
    }
    for field, shape in expected_shapes.items():
        array = getattr(series, field)
        if array is not None and array.shape != shape:
            raise InvalidInput(
                f"{series.name}: {field} must have shape {shape}, not {np.shape(array)}."
            )


def _check_readings(series: Series) -> None:
    if series.values.size == 0:
        raise InvalidInput(f"{series.name}: there are no readings.")
    if series.mask.dtype != bool:
        raise InvalidInput(f"{series.name}: mask must be boolean, not {series.mask.dtype}.")
    for values, mask in blocks(series):
        if not np.all(np.isfinite(values) | ~mask):
            raise InvalidInput(f"{series.name}: a value marked as observed is NaN or infinite.")


def _check_labels(series: Series) -> None:
    """What describes the channels, places and times must have an entry for each."""
    num_places = len(series.places)
    if len(series.units) != len(series.channels):
        raise InvalidInput(f"{series.name}: give one unit per channel.")
    if series.attributes is not None and len(series.attributes) != num_places:
        raise InvalidInput(f"{series.name}: attributes needs a row per place.")
    if series.covariates is not None and len(series.covariates) != len(series.times):
        raise InvalidInput(f"{series.name}: covariates needs a row per timestamp.")
    if series.grid is not None and np.prod(series.grid) != num_places:
        raise InvalidInput(f"{series.name}: a {series.grid} grid cannot hold {num_places} places.")

    counts = Counter(series.places)
    repeated = [place for place, count in counts.items() if count > 1]
    if repeated:
        raise InvalidInput(f"{series.name}: these places appear more than once: {repeated}.")


def _holidays_as_dates(series: Series) -> tuple[date, ...]:
    """Holidays may be given as dates, as timestamps or as text."""
    only_dates = all(type(day) is date for day in series.holidays)
    if only_dates and isinstance(series.holidays, tuple):
        return series.holidays
    if not all(isinstance(day, date | str) for day in series.holidays):
        raise InvalidInput(f"{series.name}: holidays must be dates.")

    dates = []
    for holiday in series.holidays:
        try:
            day = date.fromisoformat(holiday) if isinstance(holiday, str) else holiday
        except ValueError as error:
            raise InvalidInput(
                f"{series.name}: write holidays like 2024-12-25 ({error})."
            ) from error
        dates.append(date(day.year, day.month, day.day))  # a timestamp loses its time of day
    return tuple(dates)


def _check_times(series: Series) -> None:
    step = series.step
    if isinstance(step, pd.offsets.BaseOffset):
        is_positive = clock.months_in(step) > 0 or bool(clock.working_week(step))
    else:
        is_positive = step > pd.Timedelta(0)
    if not is_positive:
        raise InvalidInput(
            f"{series.name}: the step must be positive, and a duration or a number of months, "
            f"or else one working day, not {step}."
        )

    ticks = clock.ticks(series.times, step)
    on_a_step = clock.from_start(series.times, step, ticks) == series.times
    rising = np.diff(ticks) > 0
    in_order = rising & on_a_step[1:]  # one entry for each pair of neighbouring rows
    if not in_order.all():
        row = np.flatnonzero(~in_order)[0]
        raise InvalidInput(
            f"{series.name}: timestamps must rise in whole steps of {step}, "
            f"but {series.times[row + 1]} follows {series.times[row]}."
        )
