"""Arithmetic with the step of a series: a fixed duration, calendar months, or a working day."""

import re
from datetime import timedelta
from typing import TypeAlias

import numpy as np
import pandas as pd

from stlab.errors import InvalidInput

Step: TypeAlias = pd.Timedelta | pd.DateOffset

WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
MONDAY_TO_FRIDAY = "Mon Tue Wed Thu Fri"

# ISO 8601 has no working day, so one is written as a day and the weekdays that count.
_WORKING_DAY = re.compile(rf"P1D((?: (?:{'|'.join(WEEKDAYS)}))+)")
_WORKING_DAY_IN_WORDS = re.compile(r"(1\s*)?((working|business|work|week)\s*days?|b)")
_ISO_DURATION = re.compile(r"P(\d+M|[\d.DTHMS]*[DHS]|.*T.*M)")
_SIZE_AND_UNIT = re.compile(r"(?P<size>\d+(?:\.\d+)?)?\s*(?P<unit>[a-z]+)")
_MONTHS_PER_UNIT = {"month": 1, "mo": 1, "quarter": 3, "q": 3, "year": 12, "y": 12}
_SECONDS_PER_UNIT = {
    "s": 1,
    "sec": 1,
    "second": 1,
    "min": 60,
    "minute": 60,
    "h": 3600,
    "hour": 3600,
    "d": 86_400,
    "day": 86_400,
    "dai": 86_400,  # what is left of "daily" without its "ly"
    "w": 604_800,
    "week": 604_800,
}
_SECONDS_PER_MONTH = 2_629_746  # a twelfth of the mean year
_MOST_SECONDS = 9e9  # about the longest duration that pandas can hold in nanoseconds


def months_in(step: Step) -> int:
    """3 for `pd.DateOffset(months=3)` or `pd.offsets.MonthEnd(3)`; 0 for any other kind of step."""
    if type(step) is pd.offsets.MonthEnd:
        return step.n
    if type(step) is pd.DateOffset and set(step.kwds) == {"months"}:
        return step.n * step.kwds["months"]
    return 0


def working_day(week: str = MONDAY_TO_FRIDAY) -> Step:
    """The step from one working day to the next. `week` names the days that count."""
    if week == MONDAY_TO_FRIDAY:
        return pd.offsets.BusinessDay()
    return pd.offsets.CustomBusinessDay(weekmask=week)


def working_week(step: Step) -> str:
    """The weekdays of a `working_day`, such as "Mon Tue Wed Thu Fri". Empty for any other step."""
    if type(step) is pd.offsets.BusinessDay and step.n == 1:
        return MONDAY_TO_FRIDAY
    if type(step) is pd.offsets.CustomBusinessDay and step.n == 1 and not step.holidays:
        return " ".join(np.array(WEEKDAYS)[step.calendar.weekmask])
    return ""


def duration(step: Step) -> pd.Timedelta:
    """The length of a step that is no number of months. A working day lasts a day."""
    return pd.Timedelta(days=1) if working_week(step) else step


def dates_of(times: pd.DatetimeIndex) -> np.ndarray:
    """Each timestamp's date on the local clock, as numpy's functions for working days take it."""
    return times.tz_localize(None).to_numpy().astype("datetime64[D]")


def ticks(times: pd.DatetimeIndex, step: Step) -> np.ndarray:
    """How many whole steps each timestamp lies after the first."""
    first = times[0]
    months = months_in(step)
    if months:
        months_passed = 12 * (times.year - first.year) + times.month - first.month
        return np.array(months_passed // months, dtype=np.int64)
    week = working_week(step)
    if week:
        dates = dates_of(times)
        return np.busday_count(dates[0], dates, weekmask=week).astype(np.int64)
    return np.array((times - first) // step, dtype=np.int64)


def advance(times: pd.DatetimeIndex, step: Step, counts: np.ndarray) -> pd.DatetimeIndex:
    """Each timestamp, moved on by its own number of steps."""
    week = working_week(step)
    if week:
        dates = dates_of(times)
        days = np.busday_offset(dates, counts, roll="forward", weekmask=week) - dates
        return (times.tz_localize(None) + days).tz_localize(times.tz)

    months = months_in(step)
    if not months:
        return times + counts * step.to_timedelta64()

    # Months differ in length, so each timestamp is moved by itself.
    offsets = {}
    for count in set(counts):
        if type(step) is pd.DateOffset:
            offsets[count] = pd.DateOffset(months=months * int(count))
        else:
            offsets[count] = step * int(count)
    moved = [time + offsets[count] for time, count in zip(times, counts, strict=True)]
    return pd.DatetimeIndex(moved)


def from_start(times: pd.DatetimeIndex, step: Step, counts: np.ndarray) -> pd.DatetimeIndex:
    """The timestamps that lie `counts` steps after the first of `times`. This undoes `ticks`."""
    first = times[:1].repeat(len(counts))
    return advance(first, step, counts)


def following(times: pd.DatetimeIndex, step: Step, count: int) -> pd.DatetimeIndex:
    """The `count` timestamps after the last of `times`."""
    last = times[-1:].repeat(count)
    future = advance(last, step, np.arange(1, count + 1))
    return future.rename("time")


def seconds_in(step: Step) -> float:
    """A month counts as a twelfth of the mean year."""
    months = months_in(step)
    if months:
        return int(months * _SECONDS_PER_MONTH)
    seconds = duration(step).total_seconds()
    return int(seconds) if seconds % 1 == 0 else seconds


def parse(step: object) -> Step:
    """A step from words such as "5min", "1 week", "working day" or "P1M", or from a duration."""
    if isinstance(step, pd.offsets.Tick | timedelta | np.timedelta64):
        parsed = pd.Timedelta(step)
    elif isinstance(step, str) and _WORKING_DAY.fullmatch(step):
        parsed = from_iso(step)
    elif isinstance(step, str) and _ISO_DURATION.fullmatch(step):
        parsed = pd.Timedelta(step) if "T" in step else from_iso(step)
    elif isinstance(step, str):
        parsed = _from_words(step)
    else:
        parsed = step

    if isinstance(parsed, pd.Timedelta) and parsed > pd.Timedelta(0):
        return parsed
    if months_in(parsed) > 0 or working_week(parsed):
        return parsed
    raise InvalidInput(
        f"Cannot use {step!r} as a step. "
        "Write it like 30s, 5min, 1h, 1d, 'working day', '1 week', '1 month' or '1 year'."
    )


def _from_words(text: str) -> Step | None:
    """The step that "5min", "2 weeks" or "hourly" names. None if the text names none."""
    if _WORKING_DAY_IN_WORDS.fullmatch(text.strip().lower()):
        return working_day()
    match = _SIZE_AND_UNIT.fullmatch(text.strip().lower())
    if match is None:
        return None
    size = float(match["size"] or 1)
    unit = match["unit"].removesuffix("ly").removesuffix("s")
    if not unit:
        unit = "s"  # the s of "30s" was no plural

    if unit in _MONTHS_PER_UNIT and size % 1 == 0:
        return pd.DateOffset(months=int(size) * _MONTHS_PER_UNIT[unit])
    if unit in _SECONDS_PER_UNIT:
        seconds = size * _SECONDS_PER_UNIT[unit]
        if seconds < _MOST_SECONDS:
            return pd.Timedelta(seconds=seconds)
    return None


def in_units(step: Step) -> tuple[float, str]:
    """The step in the unit that people would use for it: (5, "minute"), (1, "week")."""
    months = months_in(step)
    if months:
        return months, "month"
    if working_week(step):
        return 1, "working day"
    seconds = step.total_seconds()
    for unit in ("week", "day", "minute"):
        if seconds % _SECONDS_PER_UNIT[unit] == 0:
            return seconds / _SECONDS_PER_UNIT[unit], unit
    return seconds, "second"


def in_words(step: Step) -> str:
    """Such as "5 minutes" or "1 week"."""
    size, unit = in_units(step)
    if size != 1:
        unit += "s"
    return f"{size:g} {unit}"


def to_iso(step: Step) -> str:
    """An ISO 8601 duration. For a working day, its weekdays follow: "P1D Mon Tue Wed Thu Fri"."""
    if working_week(step):
        return f"P1D {working_week(step)}"
    months = months_in(step)
    if months:
        return f"P{months}M"
    return step.isoformat()


def from_iso(text: str) -> Step:
    """The step that `to_iso` wrote."""
    working = _WORKING_DAY.fullmatch(text)
    if working:
        return working_day(working[1].strip())
    if text.endswith("M"):
        return pd.DateOffset(months=int(text[1:-1]))
    return pd.Timedelta(text)
