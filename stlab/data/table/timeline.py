"""From each row's stamp to a regular clock: time zones, the step, and gaps."""

from datetime import timedelta, timezone, tzinfo

import numpy as np
import pandas as pd

from stlab.data import clock
from stlab.data.table.dates import Stamps
from stlab.data.table.options import Options, ask
from stlab.data.table.sheet import Sheet
from stlab.errors import InvalidInput

DAY = pd.Timedelta(days=1)
# Steps without a row are refused beyond either of these: so many in all, or so many for each step that has one.
MOST_EMPTY_STEPS, MOST_EMPTY_PER_ROW = 1_000_000, 100


def _localised(sheet: Sheet, wall: pd.DatetimeIndex, keys: np.ndarray, zone: str) -> pd.DatetimeIndex:
    """Only the order of the rows tells the two passes through autumn's repeated hour apart."""
    early, late = (wall.tz_localize(zone, np.full(len(wall), first), "NaT") for first in (True, False))
    for row in np.flatnonzero(early.isna())[:1]:
        raise sheet.fail(row, f"{wall[row]} does not exist in {zone}: the clocks went forward. Is that the right zone?")
    twice, rows = early != late, pd.DataFrame({"key": keys, "wall": wall})
    moves = rows[~twice].groupby("key").wall.diff().dropna()
    rising, falling = (moves > pd.Timedelta(0)).any(), (moves < pd.Timedelta(0)).any()
    second = np.zeros(len(wall), dtype=bool)
    second[twice] = rows[twice].duplicated(keep="last" if falling else "first")
    for row in np.flatnonzero(second & rising & falling)[:1]:
        problem = f"{wall[row]} comes twice in {zone}, and the rows are not in order, so it is unclear which is which."
        raise sheet.fail(row, f"{problem} Write offsets such as +01:00, or give {ask('repeats', 'mean')} and no zone.")
    return early.where(~second, late)


def _instants(sheet: Sheet, stamps: Stamps, keys: np.ndarray, zone: str | tzinfo | None) -> pd.DatetimeIndex:
    wall, offsets, _ = stamps
    known = ~np.isnan(offsets)
    if not known.any():
        return _localised(sheet, wall, keys, str(zone)) if zone else wall
    for row in np.flatnonzero(known != (known.mean() > 0.5))[:1]:
        raise sheet.fail(row, "the table mixes times with and without an offset from UTC. Write them all alike.")
    utc = (wall - pd.to_timedelta(offsets, unit="min")).tz_localize("UTC")
    return utc.tz_convert(zone or timezone(timedelta(minutes=offsets[utc.argmax()])))


def _commonest(values: np.ndarray) -> np.generic:
    distinct, counts = np.unique(values, return_counts=True)
    return distinct[counts.argmax()]


def _own_step(times: pd.DatetimeIndex) -> clock.Step:
    """Of rising, distinct times."""
    wall = times.tz_localize(None)
    gaps = (times[1:] - times[:-1]).to_numpy()
    if gaps.min() >= 27 * DAY and (wall - wall.normalize()).nunique() == 1:
        months = int(_commonest(np.diff(12 * wall.year + wall.month)))
        if wall.is_month_end.all():
            return pd.offsets.MonthEnd(months)
        if wall.day.nunique() == 1:
            return pd.DateOffset(months=months)
    return pd.Timedelta(_commonest(gaps))


def _off_step(times: pd.DatetimeIndex, step: clock.Step) -> np.ndarray:
    """Which times do not keep the beat that most do."""
    if months := clock.months_in(step):
        wall = times.tz_localize(None)
        days = np.where(wall.is_month_end & isinstance(step, pd.offsets.MonthEnd), 0, wall.day)
        seconds = (wall - wall.normalize()).total_seconds()
        phase = np.asarray(((12 * wall.year + wall.month) % months * 32 + days) * 86_400.0 + seconds)
    else:
        phase = ((times - times[0]) % step).values
    return phase != _commonest(phase)


def _moved(times: pd.DatetimeIndex, step: clock.Step) -> pd.DatetimeIndex:
    """Within a day, to the nearest step. Longer steps take the start of the day, week or month that holds the time."""
    wall = times.tz_localize(None)
    if months := clock.months_in(step):
        return pd.DatetimeIndex(
            (wall.values.astype("M8[M]").astype(int) // months * months).astype("M8[M]").astype("M8[us]")
        )
    since = wall - pd.Timestamp("2001-01-01").as_unit("us") + (step / 2 if step < DAY else pd.Timedelta(0))  # a Monday
    return (times + step / 2 if step < DAY else wall) - since % step


def _check_gaps(sheet: Sheet, rows: pd.DatetimeIndex, times: pd.DatetimeIndex, step: clock.Step) -> None:
    ticks = clock.ticks(times, step)
    empty, longest = int(ticks[-1]) + 1 - len(times), int(np.diff(ticks).argmax())
    if empty > max(MOST_EMPTY_STEPS, len(times)) or empty > MOST_EMPTY_PER_ROW * max(len(times), 100):
        stray, other = (longest, longest + 1) if longest < len(times) / 2 else (longest + 1, longest)
        raise sheet.fail(
            int(np.argmax(rows == times[stray])),
            f"{times[stray]} lies so far from {times[other]} that {empty:,} steps of {clock.in_words(step)} would be "
            f"empty, against {len(times):,} with a row. Correct or delete the stray date.",
        )


def place_in_time(
    sheet: Sheet, stamps: Stamps, keys: np.ndarray, zone: str | tzinfo | None, options: Options
) -> tuple[np.ndarray, pd.DatetimeIndex, clock.Step]:
    """Each row's position among the distinct rising times, those times, and the step. `keys` tells series apart."""
    rows = _instants(sheet, stamps, keys, zone)
    if rows.nunique() < 2 and options.step is None:
        raise InvalidInput(f"{sheet.name} needs readings at two times or more, and has only {rows[0]}.")
    step = options.step or _own_step(rows.unique().sort_values())
    shifting = len(np.unique(stamps.offsets)) > 1 and not np.isnan(stamps.offsets[0])
    if rows.tz and (zone or shifting):
        # Readings taken by the local clock, every midnight or every six hours, are regular on that clock alone.
        local = rows.tz_localize(None) if zone else stamps.wall
        local_step = options.step or (_own_step(local.unique().sort_values()) if local.nunique() > 1 else step)
        if not _off_step(local, local_step).any() and (
            _off_step(rows, step).any() or clock.seconds_in(local_step) >= 86_400
        ):
            rows, step = local, local_step
        elif not zone:
            sheet.notes.append(
                f"The offset from UTC changes, so all times are at {rows.tz}. --timezone keeps the local clock."
            )

    if clock.months_in(step) and rows.is_month_end.all():
        step = pd.offsets.MonthEnd(clock.months_in(step))
    off = _off_step(rows, step)
    if off.any() and options.step is None:
        row, words = int(off.argmax()), clock.in_words(step)
        days = clock.seconds_in(step) / 86_400
        example = words if days < 27 else clock.in_words(pd.DateOffset(months=round(days / 30.44)))
        problem = f"the times must rise in whole steps, and {rows[row]} falls between those of {words}."
        raise sheet.fail(row, f"{problem} Correct it, or move each time onto a step with {ask('step', example)}.")
    if off.any():
        moved = _moved(rows, step)
        sheet.notes.append(
            f"{(moved.tz_localize(None) != rows.tz_localize(None)).sum():,} times were moved onto a step."
        )
        rows = moved
    times = rows.unique().sort_values()
    if len(times) > 1:
        _check_gaps(sheet, rows, times, step)
    return times.get_indexer(rows), times, step
