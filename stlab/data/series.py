"""The one container for readings taken at many places over time."""

import hashlib
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date, timedelta
from typing import Self

import numpy as np
import pandas as pd

from stlab.data import clock
from stlab.data.graphs import check_graph
from stlab.errors import InvalidInput

BLOCK = 2**21


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Series:
    """Raw readings, and what is needed to make sense of them.

    values: (time, place, channel), in the units of `units`. Where `mask` is False they hold whatever
        the source wrote there (0 for road sensors), or NaN.
    mask: same shape, True where a value was observed.
    times: rising timestamps, whole multiples of `step` apart. More than one step apart is a gap.
    step: a `pd.Timedelta`, or calendar months as `pd.DateOffset(months=1)` or, at their ends, `pd.offsets.MonthEnd()`.
    adjacency: (place, place) weights; entry (i, j) is the edge from i to j.
    distances: (place, place) lengths of the known links, infinite where there is none.
    coordinates: (place, 2), latitude and longitude in degrees.
    attributes: a row of static facts per place, indexed by the places' names.
    covariates: a row of outside facts per timestamp. A column holds for all places, or is labelled (name, place).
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
        steps, places = len(self.times), len(self.places)
        full = (steps, places, len(self.channels))
        shapes = {"values": full, "mask": full, "distances": (places, places), "coordinates": (places, 2)}
        for name, shape in shapes.items():
            array = getattr(self, name)
            self._need(array is None or array.shape == shape, f"{name} must have shape {shape}, not {np.shape(array)}")
        self._need(self.values.size > 0, "there are no readings")
        self._need(self.mask.dtype == bool, f"mask must be boolean, not {self.mask.dtype}")
        finite = all((np.isfinite(values) >= mask).all() for values, mask in self._blocks())
        self._need(finite, "a value marked as observed is NaN or infinite")
        self._need(len(self.units) == len(self.channels), "give one unit per channel")
        self._need(self.attributes is None or len(self.attributes) == places, "attributes needs a row per place")
        self._need(self.covariates is None or len(self.covariates) == steps, "covariates needs a row per timestamp")
        self._need(self.grid is None or np.prod(self.grid) == places, f"a {self.grid} grid cannot hold {places} places")
        repeated = [place for place, count in Counter(self.places).items() if count > 1]
        self._need(not repeated, f"these places appear more than once: {repeated}")
        if isinstance(self.step, (timedelta, np.timedelta64)):
            object.__setattr__(self, "step", pd.Timedelta(self.step))
        if not all(type(day) is date for day in self.holidays) or not isinstance(self.holidays, tuple):
            self._need(all(isinstance(day, date | str) for day in self.holidays), "holidays must be dates")
            try:
                days = [date.fromisoformat(day) if isinstance(day, str) else day for day in self.holidays]
            except ValueError as error:
                raise InvalidInput(f"{self.name}: write holidays like 2024-12-25 ({error}).") from error
            object.__setattr__(self, "holidays", tuple(date(day.year, day.month, day.day) for day in days))
        self._check_clock()
        if self.adjacency is not None:
            check_graph(self.adjacency, places)

    def _blocks(self) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """The values and the mask, some rows at a time, so that a pass over a long series makes no copy of it all."""
        rows = max(BLOCK // self.values[0].size, 1)
        return ((self.values[n : n + rows], self.mask[n : n + rows]) for n in range(0, len(self.values), rows))

    def _need(self, holds: bool | np.bool_, problem: str) -> None:
        if not holds:
            raise InvalidInput(f"{self.name}: {problem}.")

    def _check_clock(self) -> None:
        fixed = not isinstance(self.step, pd.offsets.BaseOffset)
        positive = self.step > pd.Timedelta(0) if fixed else clock.months_in(self.step) > 0
        self._need(positive, f"the step must be positive, and a duration or a number of months, not {self.step}")
        ticks = clock.ticks(self.times, self.step)
        on_time = clock.advance(self.times[:1].repeat(len(ticks)), self.step, ticks) == self.times
        for row in np.flatnonzero((np.diff(ticks) <= 0) | ~on_time[1:])[:1]:
            before, after = self.times[row], self.times[row + 1]
            self._need(False, f"timestamps must rise in whole steps of {self.step}, but {after} follows {before}")

    def __len__(self) -> int:
        return len(self.times)

    def __getitem__(self, rows: slice) -> Self:
        """A stretch of time, by row numbers."""
        covariates = None if self.covariates is None else self.covariates.iloc[rows]
        return replace(
            self, values=self.values[rows], mask=self.mask[rows], times=self.times[rows], covariates=covariates
        )

    def __repr__(self) -> str:
        return (
            f"{self.label}: {len(self):,} steps x {len(self.places)} places x {len(self.channels)} channel(s), "
            f"{self.times[0]:%Y-%m-%d %H:%M} to {self.times[-1]:%Y-%m-%d %H:%M}, {1 - self.mask.mean():.2%} missing"
        )

    @property
    def label(self) -> str:
        """The name for tables and figures. Simulated data always says so."""
        return f"{self.name} (simulated)" if self.simulated else self.name

    def quantity(self, channel: int = 0) -> str:
        """An axis label, such as 'speed (mph)'."""
        name, unit = self.channels[channel], self.units[channel]
        return f"{name} ({unit})" if unit else name

    def frame(self, channel: int = 0) -> pd.DataFrame:
        """One channel as a time-by-place table, with NaN where nothing was observed."""
        values = np.where(self.mask[..., channel], self.values[..., channel], np.nan)
        return pd.DataFrame(values, index=self.times, columns=list(self.places))

    def without_gaps(self) -> Self:
        """A copy with a row of missing values for every step that has no row, so that windows may cross them."""
        rows = clock.ticks(self.times, self.step)
        steps = int(rows[-1]) + 1
        if steps == len(self):
            return self
        times = clock.advance(self.times[:1].repeat(steps), self.step, np.arange(steps))
        values = np.full((steps, *self.values.shape[1:]), np.nan, dtype=np.result_type(self.values, np.float32))
        mask = np.zeros(values.shape, dtype=bool)
        values[rows], mask[rows] = self.values, self.mask
        covariates = None if self.covariates is None else self.covariates.set_axis(self.times).reindex(times)
        return replace(self, values=values, mask=mask, times=times, covariates=covariates)

    def fingerprint(self) -> str:
        """A digest of the readings and their times, by which a run recognises its data."""
        digest = hashlib.sha256(f"{self.values.shape}".encode())
        for values, mask in self._blocks():
            digest.update(np.where(mask, values, np.nan).astype("<f4").tobytes())
        digest.update(self.times.to_numpy(dtype="datetime64[s]").astype("<i8").tobytes())
        return digest.hexdigest()
