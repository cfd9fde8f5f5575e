"""From each row's stamp to a regular clock: time zones, the step, and gaps."""

from datetime import timedelta, timezone, tzinfo

import numpy as np
import pandas as pd

from stlab.data import clock
from stlab.data.calendar import DAY
from stlab.errors import InvalidInput
from stlab.tables.dates import Stamps
from stlab.tables.options import Options, ask
from stlab.tables.sheet import Sheet, first_row

# Steps without a row are refused beyond either of these: so many in all, or so many for each step
# that has one.
MOST_EMPTY_STEPS = 1_000_000
MOST_EMPTY_PER_ROW = 100

# A weekday counts as a day off once the table has skipped it for so many weeks. Saturday and Sunday
# together need less proof than any other choice of days.
WEEKS_FOR_A_WEEKEND = 3
WEEKS_FOR_OTHER_DAYS_OFF = 8

_A_MONDAY = pd.Timestamp("2001-01-01").as_unit("us")


def _localised(
    sheet: Sheet, wall: pd.DatetimeIndex, keys: np.ndarray, zone: str
) -> pd.DatetimeIndex:
    """Times on the local clock, placed in their zone.

    Only the order of the rows tells the two passes through autumn's repeated hour apart.
    """
    summer_time = np.ones(len(wall), dtype=bool)
    early = wall.tz_localize(zone, ambiguous=summer_time, nonexistent="NaT")
    late = wall.tz_localize(zone, ambiguous=~summer_time, nonexistent="NaT")
    if early.hasnans:
        row = first_row(early.isna())
        problem = (
            f"{wall[row]} does not exist in {zone}: the clocks went forward. "
            "Is that the right zone?"
        )
        raise sheet.fail(row, problem)

    # The other rows show whether the table runs forwards or backwards in time.
    ambiguous = early != late
    rows = pd.DataFrame({"key": keys, "wall": wall})
    by_key = rows[~ambiguous].groupby("key")
    moves = by_key["wall"].diff().dropna()
    rising = (moves > pd.Timedelta(0)).any()
    falling = (moves < pd.Timedelta(0)).any()

    second_pass = np.zeros(len(wall), dtype=bool)
    second_pass[ambiguous] = rows[ambiguous].duplicated(keep="last" if falling else "first")
    if rising and falling and second_pass.any():
        row = first_row(second_pass)
        problem = (
            f"{wall[row]} comes twice in {zone}, and the rows are not in order, "
            "so it is unclear which is which. "
            f"Write offsets such as +01:00, or give {ask('repeats', 'mean')} and no zone."
        )
        raise sheet.fail(row, problem)
    return early.where(~second_pass, late)


def _row_times(
    sheet: Sheet, stamps: Stamps, keys: np.ndarray, zone: str | tzinfo | None
) -> pd.DatetimeIndex:
    """Each row's time, with a zone if the options or the offsets from UTC give one."""
    has_offset = ~np.isnan(stamps.offsets)
    if not has_offset.any():
        return _localised(sheet, stamps.wall, keys, str(zone)) if zone else stamps.wall
    if not has_offset.all():
        most_have_one = has_offset.mean() > 0.5
        problem = "the table mixes times with and without an offset from UTC. Write them all alike."
        raise sheet.fail(first_row(has_offset != most_have_one), problem)

    utc = stamps.wall - pd.to_timedelta(stamps.offsets, unit="min")
    utc = utc.tz_localize("UTC")
    if not zone:
        newest_offset = stamps.offsets[utc.argmax()]
        zone = timezone(timedelta(minutes=newest_offset))
    return utc.tz_convert(zone)


def _commonest(values: np.ndarray) -> np.generic:
    distinct, counts = np.unique(values, return_counts=True)
    return distinct[counts.argmax()]


def _infer_step(row_times: pd.DatetimeIndex) -> clock.Step:
    """The commonest distance between neighbouring times, in months if they keep to the calendar."""
    times = row_times.unique().sort_values()
    distances = (times[1:] - times[:-1]).to_numpy()
    wall = times.tz_localize(None)
    if distances.min() >= 27 * DAY and _time_of_day(wall).nunique() == 1:
        months_apart = np.diff(12 * wall.year + wall.month)
        months = int(_commonest(months_apart))
        if wall.is_month_end.all():
            return pd.offsets.MonthEnd(months)
        if wall.day.nunique() == 1:
            return pd.DateOffset(months=months)
    step = pd.Timedelta(_commonest(distances))
    if step == DAY and _time_of_day(wall).nunique() == 1:
        return _daily_step(wall)
    return step


def _daily_step(wall: pd.DatetimeIndex) -> clock.Step:
    """A working day if some days of the week never have a row, and else a day."""
    weeks = (wall[-1] - wall[0]) / (7 * DAY)
    weekdays = sorted(wall.day_of_week.unique())
    if weekdays == [0, 1, 2, 3, 4] and weeks >= WEEKS_FOR_A_WEEKEND:
        return clock.working_day()
    if 4 <= len(weekdays) < 7 and weeks >= WEEKS_FOR_OTHER_DAYS_OFF:
        return clock.working_day(" ".join(clock.WEEKDAYS[day] for day in weekdays))
    return DAY


def _time_of_day(wall: pd.DatetimeIndex) -> pd.TimedeltaIndex:
    return wall - wall.normalize()


def _off_step(times: pd.DatetimeIndex, step: clock.Step) -> np.ndarray:
    """Which times have another phase, or position within their step, than most do."""
    months = clock.months_in(step)
    if months:
        wall = times.tz_localize(None)
        month = (12 * wall.year + wall.month) % months
        day = wall.day
        if isinstance(step, pd.offsets.MonthEnd):
            day = np.where(wall.is_month_end, 0, day)  # the ends of all months are alike
        seconds = _time_of_day(wall).total_seconds()
        phase = np.asarray((month * 32 + day) * 86_400.0 + seconds)  # all three in one number
    elif clock.working_week(step):
        time_of_day = _time_of_day(times.tz_localize(None)).values
        is_working = np.is_busday(clock.dates_of(times), weekmask=clock.working_week(step))
        return ~is_working | (time_of_day != _commonest(time_of_day))
    else:
        phase = ((times - times[0]) % step).values
    return phase != _commonest(phase)


def _moved_onto_steps(times: pd.DatetimeIndex, step: clock.Step) -> pd.DatetimeIndex:
    """Within a day, to the nearest step.

    Longer steps take the start of the day, week or month that holds the time.
    """
    wall = times.tz_localize(None)
    months = clock.months_in(step)
    if months:
        months_since_1970 = wall.values.astype("datetime64[M]").astype(int)
        rounded_down = months_since_1970 // months * months
        starts = rounded_down.astype("datetime64[M]")
        return pd.DatetimeIndex(starts.astype("datetime64[us]"))

    week = clock.working_week(step)
    if week:
        days = np.busday_offset(clock.dates_of(times), 0, roll="backward", weekmask=week)
        return pd.DatetimeIndex(days.astype("datetime64[us]"))

    # Half a step on and then down to a step is the nearest step.
    shift = step / 2 if step < DAY else pd.Timedelta(0)
    past_the_step = (wall - _A_MONDAY + shift) % step
    if step < DAY:
        return times + shift - past_the_step
    return wall - past_the_step


def _check_gaps(
    sheet: Sheet, row_times: pd.DatetimeIndex, times: pd.DatetimeIndex, step: clock.Step
) -> None:
    """Refuse a table that is nearly all gap, and blame the time beside the longest gap."""
    ticks = clock.ticks(times, step)
    num_empty = int(ticks[-1]) + 1 - len(times)
    most_in_all = max(MOST_EMPTY_STEPS, len(times))
    most_for_these_rows = MOST_EMPTY_PER_ROW * max(len(times), 100)
    if num_empty <= min(most_in_all, most_for_these_rows):
        return

    # The stray time is on the side of the gap that has fewer rows.
    before_gap = int(np.diff(ticks).argmax())
    if before_gap < len(times) / 2:
        stray = times[before_gap]
        neighbour = times[before_gap + 1]
    else:
        stray = times[before_gap + 1]
        neighbour = times[before_gap]
    problem = (
        f"{stray} lies so far from {neighbour} that {num_empty:,} steps of {clock.in_words(step)} "
        f"would be empty, against {len(times):,} with a row. Correct or delete the stray date."
    )
    raise sheet.fail(first_row(row_times == stray), problem)


def _between_steps(sheet: Sheet, row: int, time: pd.Timestamp, step: clock.Step) -> InvalidInput:
    """The error for a time that is not on a step."""
    days = clock.seconds_in(step) / 86_400
    suggested = step if days < 27 else pd.DateOffset(months=round(days / 30.44))
    apparent = suggested if days % 7 else step  # 31 days are a month, but 28 are four weeks
    problem = (
        f"the times must rise in whole steps, and {time} falls between those of "
        f"{clock.in_words(apparent)}. Correct it, or move each time onto a step with "
        f"{ask('step', clock.in_words(suggested))}."
    )
    return sheet.fail(row, problem)


def _is_one_a_month(row_times: pd.DatetimeIndex, off_step: np.ndarray) -> bool:
    """Whether the times are like each month's last working day, or its middle."""
    wall = row_times.unique().sort_values().tz_localize(None)
    months_apart = np.diff(12 * wall.year + wall.month)
    in_one_week = np.ptp(wall.day) < 7
    is_monthly = months_apart.min() == 1 and _commonest(months_apart) == 1
    return bool(len(wall) >= 6 and in_one_week and is_monthly and off_step.mean() > 0.1)


def _about_working_days(times: pd.DatetimeIndex, step: clock.Step) -> str:
    note = f"The step is a working day ({clock.working_week(step)})."
    holidays = int(clock.ticks(times, step)[-1]) + 1 - len(times)
    if holidays:
        note += f" The {holidays:,} without a row, such as holidays, count as missing values."
    return f"{note} To count every day of the week, give {ask('step', '1 day')}."


def place_in_time(
    sheet: Sheet, stamps: Stamps, keys: np.ndarray, zone: str | tzinfo | None, options: Options
) -> tuple[np.ndarray, pd.DatetimeIndex, clock.Step]:
    """Each row's position among the distinct rising times, those times, and the step.

    `keys` tells apart the rows of different places and channels.
    """
    row_times = _row_times(sheet, stamps, keys, zone)
    if row_times.nunique() < 2 and options.step is None:
        raise InvalidInput(
            f"{sheet.name} needs readings at two times or more, and has only {row_times[0]}."
        )
    step = options.step or _infer_step(row_times)

    # Readings taken by the local clock, every midnight or every six hours, are regular on that
    # clock alone.
    offset_changes = len(np.unique(stamps.offsets)) > 1 and not np.isnan(stamps.offsets[0])
    if row_times.tz and (zone or offset_changes):
        local = row_times.tz_localize(None) if zone else stamps.wall
        local_step = step
        if options.step is None and local.nunique() > 1:
            local_step = _infer_step(local)
        regular_locally = not _off_step(local, local_step).any()
        daily_or_longer = clock.seconds_in(local_step) >= 86_400
        if regular_locally and (daily_or_longer or _off_step(row_times, step).any()):
            row_times = local
            step = local_step
        elif not zone:
            sheet.notes.append(
                f"The offset from UTC changes, so all times are at {row_times.tz}. "
                "--timezone keeps the local clock."
            )

    if clock.months_in(step) and row_times.is_month_end.all():
        step = pd.offsets.MonthEnd(clock.months_in(step))
    off_step = _off_step(row_times, step)
    if off_step.any() and options.step is None and _is_one_a_month(row_times, off_step):
        sheet.notes.append("The times are monthly, on varying days. Each was moved to the 1st.")
        step = pd.DateOffset(months=1)
        row_times = _moved_onto_steps(row_times, step)
    elif off_step.any():
        if options.step is None:
            row = first_row(off_step)
            raise _between_steps(sheet, row, row_times[row], step)
        moved = _moved_onto_steps(row_times, step)
        changed = moved.tz_localize(None) != row_times.tz_localize(None)
        sheet.notes.append(f"{changed.sum():,} times were moved onto a step.")
        row_times = moved

    times = row_times.unique().sort_values()
    if len(times) > 1:
        _check_gaps(sheet, row_times, times, step)
    if clock.working_week(step):
        sheet.notes.append(_about_working_days(times, step))
    return times.get_indexer(row_times), times, step
