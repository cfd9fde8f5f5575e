"""Counting trips into the inflow and outflow of a grid. Memory grows with the days covered, and not with the rows."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from stlab.data.calendar import DAY
from stlab.data.grids import cell_names
from stlab.datasets.trip_files import read_trips
from stlab.errors import InvalidInput, check_counts
from stlab.progress import progress_bar

CHUNK = 50_000
MOST_COUNTS = 500_000_000
INFLOW, OUTFLOW = 0, 1


@dataclass
class FlowCounter:
    """bounds: south, west, north and east, in degrees. Row 0 is the northernmost, and column 0 the westernmost.

    dropped: rows that count nowhere, by reason. ends_left_out: single ends of the other rows, by reason.
    """

    bounds: tuple[float, float, float, float]
    grid: tuple[int, int]
    minutes: int = 60
    rows: int = 0
    dropped: Counter[str] = field(default_factory=Counter)
    ends_left_out: Counter[str] = field(default_factory=Counter)
    _days: dict[int, np.ndarray] = field(default_factory=dict)
    _days_with_trips: set[int] = field(default_factory=set)

    def __post_init__(self) -> None:
        south, west, north, east = self.bounds
        if not (-90 <= south < north <= 90 and -180 <= west < east <= 180):
            raise InvalidInput(f"The bounds must be south, west, north and east, in degrees, not {self.bounds}.")
        check_counts(rows=self.grid[0], columns=self.grid[1], minutes=self.minutes)
        if 1440 % self.minutes:
            raise InvalidInput(f"A day must be a whole number of steps, and {self.minutes} minutes does not divide it.")

    def read(self, files: Sequence[Path], *, day_first: bool = False) -> None:
        for file, times in Counter(file.resolve() for file in files).items():
            if times > 1:
                raise InvalidInput(f"{file} is named {times} times, which would count its trips as often.")
        size = sum(file.stat().st_size for file in files if file.is_file())
        with progress_bar("counting trips", total=size, unit="B", unit_scale=True) as bar:
            for file in files:
                for trips, ragged in read_trips(file, CHUNK, day_first, bar.update):
                    self.rows += len(trips) + ragged
                    self.dropped["wrong number of cells"] += ragged
                    self._add(trips)

    def _cells(self, latitude: pd.Series, longitude: pd.Series) -> np.ndarray:
        """-1 outside. A point on a line belongs to the cell south or east of it, unless there is none."""
        (south, west, north, east), (rows, columns) = self.bounds, self.grid
        row = np.floor(((north - latitude) / (north - south) * rows).round(9)).clip(0, rows - 1)
        column = np.floor(((longitude - west) / (east - west) * columns).round(9)).clip(0, columns - 1)
        inside = latitude.between(south, north) & longitude.between(west, east)
        return np.where(inside, row * columns + column, -1).astype(np.int64)

    def _add(self, trips: pd.DataFrame) -> None:
        start, end = self._cells(trips.start_lat, trips.start_lng), self._cells(trips.end_lat, trips.end_lng)
        faults = {
            "time missing or unreadable": trips.iloc[:, :2].isna().any(axis=1),
            "position missing or unreadable": ~np.isfinite(trips.iloc[:, 2:]).all(axis=1),
            "ends before it starts": trips.ended_at < trips.started_at,
            "both ends outside the grid": (start < 0) & (end < 0),
        }
        good = np.ones(len(trips), dtype=bool)
        for reason, fault in faults.items():
            self.dropped[reason] += int((good & np.asarray(fault)).sum())
            good &= ~np.asarray(fault)
        for channel, cells, times in ((OUTFLOW, start, trips.started_at), (INFLOW, end, trips.ended_at)):
            cells, (day, minute) = cells[good], np.divmod(times.to_numpy()[good].astype("M8[m]").astype(np.int64), 1440)
            if channel == OUTFLOW:
                self._days_with_trips.update(np.unique(day).tolist())
            self.ends_left_out["outside the grid"] += int((cells < 0).sum())
            for each in np.unique(day[cells >= 0]).tolist():
                chosen = (day == each) & (cells >= 0)
                np.add.at(self._day(each), (minute[chosen] // self.minutes, cells[chosen], channel), 1)

    def _day(self, day: int) -> np.ndarray:
        if day not in self._days:
            shape = (1440 // self.minutes, self.grid[0] * self.grid[1], 2)
            if (len(self._days) + 1) * shape[0] * shape[1] * 2 > MOST_COUNTS:
                raise InvalidInput(f"That would be over {MOST_COUNTS:,} counts. Take a coarser grid or a longer step.")
            self._days[day] = np.zeros(shape, dtype=np.int32)
        return self._days[day]

    def table(self) -> pd.DataFrame:
        """A row per step, and columns like r0c0:inflow. A day on which no trip starts is a gap, not a day of zeros."""
        if not (days := sorted(self._days_with_trips)):
            reasons = "; ".join(f"{reason}: {count:,}" for reason, count in (+self.dropped).items())
            raise InvalidInput(f"No trip could be counted ({reasons or 'there are no rows'}).")
        late = sum(int(counts.sum()) for day, counts in self._days.items() if day not in self._days_with_trips)
        self.ends_left_out["on a day when no trip starts"] = late
        counts, step = np.concatenate([self._day(day) for day in days]), pd.Timedelta(minutes=self.minutes)
        minutes = 1440 * np.array(days)[:, None] + self.minutes * np.arange(DAY // step)
        names = [f"{cell}:{channel}" for cell in cell_names(*self.grid) for channel in ("inflow", "outflow")]
        times = pd.DatetimeIndex((60 * minutes.ravel()).astype("M8[s]"), name="time")
        return pd.DataFrame(counts.reshape(len(counts), -1), times, names)
