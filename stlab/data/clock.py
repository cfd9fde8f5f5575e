"""Arithmetic with the step of a series: a fixed duration, or a whole number of calendar months."""

import re
from datetime import timedelta
from typing import TypeAlias

import numpy as np
import pandas as pd

from stlab.errors import InvalidInput

Step: TypeAlias = pd.Timedelta | pd.DateOffset


def months_in(step: Step) -> int:
    """3 for `pd.DateOffset(months=3)` or `pd.offsets.MonthEnd(3)`, and 0 for any other kind of step."""
    if type(step) is pd.offsets.MonthEnd:
        return step.n
    return step.n * step.kwds["months"] if type(step) is pd.DateOffset and set(step.kwds) == {"months"} else 0


def ticks(times: pd.DatetimeIndex, step: Step) -> np.ndarray:
    """How many whole steps each timestamp lies after the first."""
    if months := months_in(step):
        return np.array((12 * (times.year - times[0].year) + times.month - times[0].month) // months, dtype=np.int64)
    return np.array((times - times[0]) // step, dtype=np.int64)


def advance(times: pd.DatetimeIndex, step: Step, counts: np.ndarray) -> pd.DatetimeIndex:
    """Each timestamp, moved on by its own number of steps."""
    if months := months_in(step):
        by = {
            n: pd.DateOffset(months=months * int(n)) if type(step) is pd.DateOffset else step * int(n)
            for n in {*counts}
        }
        return pd.DatetimeIndex([time + by[count] for time, count in zip(times, counts, strict=True)])
    return times + counts * step.to_timedelta64()


def following(times: pd.DatetimeIndex, step: Step, count: int) -> pd.DatetimeIndex:
    """The `count` timestamps after the last of `times`."""
    return advance(times[-1:].repeat(count), step, np.arange(1, count + 1)).rename("time")


def seconds_in(step: Step) -> float:
    """A month counts as a twelfth of the mean year."""
    seconds = months_in(step) * 2_629_746 or step.total_seconds()
    return int(seconds) if seconds % 1 == 0 else seconds


def parse(step: object) -> Step:
    """A step from words such as "5min", "1 week", "quarter" or "P1M", or from any kind of duration."""
    found: object = step
    if isinstance(step, pd.offsets.Tick | timedelta | np.timedelta64):
        found = pd.Timedelta(step)
    elif isinstance(step, str) and re.fullmatch(r"P(\d+M|[\d.DTHMS]*[DHS]|.*T.*M)", step):
        found = pd.Timedelta(step) if "T" in step else from_iso(step)
    elif isinstance(step, str) and (match := re.fullmatch(r"(\d+(?:\.\d+)?)?\s*([a-z]+)", step.strip().lower())):
        size, unit = float(match[1] or 1), match[2].removesuffix("ly").removesuffix("s") or "s"
        months = {"month": 1, "mo": 1, "quarter": 3, "q": 3, "year": 12, "y": 12}
        seconds = {"s": 1, "sec": 1, "second": 1, "min": 60, "minute": 60, "h": 3600, "hour": 3600}
        seconds |= {"d": 86_400, "day": 86_400, "dai": 86_400, "w": 604_800, "week": 604_800}
        if unit in months and size % 1 == 0:
            found = pd.DateOffset(months=int(size) * months[unit])
        elif unit in seconds and size * seconds[unit] < 9e9:
            found = pd.Timedelta(seconds=size * seconds[unit])
    if found > pd.Timedelta(0) if isinstance(found, pd.Timedelta) else months_in(found) > 0:
        return found
    raise InvalidInput(
        f"Cannot use {step!r} as a step. Write it like 30s, 5min, 1h, 1d, '1 week', '1 month' or '1 year'."
    )


def in_units(step: Step) -> tuple[float, str]:
    """The step in the unit that people would use for it: (5, "minute"), (1, "week")."""
    if months := months_in(step):
        return months, "month"
    for unit, seconds in (("week", 604_800), ("day", 86_400), ("minute", 60)):
        if step.total_seconds() % seconds == 0:
            return step.total_seconds() / seconds, unit
    return step.total_seconds(), "second"


def in_words(step: Step) -> str:
    size, unit = in_units(step)
    return f"{size:g} {unit}{'' if size == 1 else 's'}"


def to_iso(step: Step) -> str:
    """An ISO 8601 duration."""
    return f"P{months_in(step)}M" if months_in(step) else step.isoformat()


def from_iso(text: str) -> Step:
    return pd.DateOffset(months=int(text[1:-1])) if text.endswith("M") else pd.Timedelta(text)
