"""Counting trips into the inflow and outflow of a grid.

Memory grows with the days covered, and not with the rows.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from stlab.data.grids import cell_names
from stlab.datasets.real.trip_files import POSITION_COLUMNS, TIME_COLUMNS, read_trips
from stlab.errors import InvalidInput, check_counts
from stlab.progress import progress_bar

CHUNK = 50_000
MOST_COUNTS = 500_000_000
MINUTES_PER_DAY = 1440

# The two channels.
INFLOW = 0
OUTFLOW = 1


@dataclass
class FlowCounter:
    """Counts the trips that start and end in each cell of a grid, in steps of `minutes`.

    bounds: south, west, north and east, in degrees. Row 0 is the northernmost, and column 0 the
        westernmost.
    dropped: rows that count nowhere, by reason.
    ends_left_out: single ends of the other rows, by reason.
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
            raise InvalidInput(
                f"The bounds must be south, west, north and east, in degrees, not {self.bounds}."
            )
        check_counts(rows=self.grid[0], columns=self.grid[1], minutes=self.minutes)
        if MINUTES_PER_DAY % self.minutes != 0:
            raise InvalidInput(
                "A day must be a whole number of steps, "
                f"and {self.minutes} minutes does not divide it."
            )

    def read(self, files: Sequence[Path], *, day_first: bool = False) -> None:
        """Add the trips of these files to the counts."""
        mentions = Counter(file.resolve() for file in files)
        for file, times in mentions.items():
            if times > 1:
                raise InvalidInput(
                    f"{file} is named {times} times, which would count its trips as often."
                )
        size = sum(file.stat().st_size for file in files if file.is_file())
        with progress_bar("counting trips", total=size, unit="B", unit_scale=True) as bar:
            for file in files:
                for trips, wrong_length in read_trips(file, CHUNK, day_first, bar.update):
                    self.rows += len(trips) + wrong_length
                    self.dropped["wrong number of cells"] += wrong_length
                    self._add(trips)

    def _cells(self, latitude: pd.Series, longitude: pd.Series) -> np.ndarray:
        """The number of the cell in which each point lies, or -1 outside the grid.

        A point on a line belongs to the cell south or east of it, unless there is none.
        """
        south, west, north, east = self.bounds
        rows, columns = self.grid
        rows_from_north = (north - latitude) / (north - south) * rows
        columns_from_west = (longitude - west) / (east - west) * columns
        # Rounding first keeps a point on a line from slipping to the wrong side of it.
        row = np.floor(rows_from_north.round(9)).clip(0, rows - 1)
        column = np.floor(columns_from_west.round(9)).clip(0, columns - 1)
        inside = latitude.between(south, north) & longitude.between(west, east)
        return np.where(inside, row * columns + column, -1).astype(np.int64)

    def _add(self, trips: pd.DataFrame) -> None:
        start_cells = self._cells(trips.start_lat, trips.start_lng)
        end_cells = self._cells(trips.end_lat, trips.end_lng)
        faults = {
            "time missing or unreadable": trips[TIME_COLUMNS].isna().any(axis=1),
            "position missing or unreadable": ~np.isfinite(trips[POSITION_COLUMNS]).all(axis=1),
            "ends before it starts": trips.ended_at < trips.started_at,
            "both ends outside the grid": (start_cells < 0) & (end_cells < 0),
        }
        # A row with several faults is dropped for the first of them.
        good = np.ones(len(trips), dtype=bool)
        for reason, fault in faults.items():
            faulty = good & np.asarray(fault)
            self.dropped[reason] += int(faulty.sum())
            good &= ~faulty
        self._count_ends(OUTFLOW, start_cells[good], trips.started_at.to_numpy()[good])
        self._count_ends(INFLOW, end_cells[good], trips.ended_at.to_numpy()[good])

    def _count_ends(self, channel: int, cells: np.ndarray, times: np.ndarray) -> None:
        """Count one end of each trip: its start as an outflow, or its end as an inflow."""
        minutes_since_1970 = times.astype("datetime64[m]").astype(np.int64)
        days, minute_of_day = np.divmod(minutes_since_1970, MINUTES_PER_DAY)
        steps = minute_of_day // self.minutes
        if channel == OUTFLOW:
            self._days_with_trips.update(np.unique(days).tolist())

        inside = cells >= 0
        self.ends_left_out["outside the grid"] += int((~inside).sum())
        for day in np.unique(days[inside]).tolist():
            chosen = inside & (days == day)
            counts = self._counts_of(day)
            np.add.at(counts, (steps[chosen], cells[chosen], channel), 1)

    def _counts_of(self, day: int) -> np.ndarray:
        """The (step, cell, channel) counts of a day, which begin as zeros."""
        if day not in self._days:
            steps = MINUTES_PER_DAY // self.minutes
            cells = self.grid[0] * self.grid[1]
            days = len(self._days) + 1
            if days * steps * cells * 2 > MOST_COUNTS:
                raise InvalidInput(
                    f"That would be over {MOST_COUNTS:,} counts. "
                    "Take a coarser grid or a longer step."
                )
            self._days[day] = np.zeros((steps, cells, 2), dtype=np.int32)
        return self._days[day]

    def table(self) -> pd.DataFrame:
        """A row per step, and columns like r0c0:inflow.

        A day on which no trip starts is a gap, not a day of zeros.
        """
        days = sorted(self._days_with_trips)
        if not days:
            reasons = [f"{reason}: {count:,}" for reason, count in self.dropped.items() if count]
            explanation = "; ".join(reasons) or "there are no rows"
            raise InvalidInput(f"No trip could be counted ({explanation}).")

        late_ends = 0
        for day, counts in self._days.items():
            if day not in self._days_with_trips:
                late_ends += int(counts.sum())
        self.ends_left_out["on a day when no trip starts"] = late_ends

        counts = np.concatenate([self._counts_of(day) for day in days])  # (time, cell, channel)
        names = []
        for cell in cell_names(*self.grid):
            names.append(f"{cell}:inflow")
            names.append(f"{cell}:outflow")

        midnights = MINUTES_PER_DAY * np.array(days)
        minute_of_day = np.arange(0, MINUTES_PER_DAY, self.minutes)
        minutes_since_1970 = (midnights[:, None] + minute_of_day).ravel()
        times = (60 * minutes_since_1970).astype("datetime64[s]")
        index = pd.DatetimeIndex(times, name="time")
        return pd.DataFrame(counts.reshape(len(counts), -1), index=index, columns=names)
