"""Arithmetic with the step of a series: a fixed duration, or a whole number of calendar months."""

from typing import TypeAlias

import numpy as np
import pandas as pd

Step: TypeAlias = pd.Timedelta | pd.DateOffset


def months_in(step: Step) -> int:
    """3 for `pd.DateOffset(months=3)`, and 0 for any other kind of step."""
    return step.n * step.kwds["months"] if type(step) is pd.DateOffset and set(step.kwds) == {"months"} else 0


def ticks(times: pd.DatetimeIndex, step: Step) -> np.ndarray:
    """How many whole steps each timestamp lies after the first."""
    if months := months_in(step):
        return np.array((12 * (times.year - times[0].year) + times.month - times[0].month) // months, dtype=np.int64)
    return np.array((times - times[0]) // step, dtype=np.int64)


def advance(times: pd.DatetimeIndex, step: Step, counts: np.ndarray) -> pd.DatetimeIndex:
    """Each timestamp, moved on by its own number of steps."""
    if months := months_in(step):
        moved = [time + pd.DateOffset(months=months * int(count)) for time, count in zip(times, counts, strict=True)]
        return pd.DatetimeIndex(moved)
    return times + counts * step.to_timedelta64()


def following(times: pd.DatetimeIndex, step: Step, count: int) -> pd.DatetimeIndex:
    """The `count` timestamps after the last of `times`."""
    return advance(times[-1:].repeat(count), step, np.arange(1, count + 1)).rename("time")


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
