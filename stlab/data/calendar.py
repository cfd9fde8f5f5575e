"""Calendar features. They come from timestamps, never from row numbers: rows go missing."""

import math
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from stlab.data.clock import Step, months_in

DAY = pd.Timedelta(days=1)
MOST_SLOTS = 1440  # with a slot for every second, a model's table would be huge, and most of it never trained


def slots_per_day(step: Step) -> int:
    """How many steps start within one day: 288 for five minutes, 1 for a day or longer."""
    return 1 if months_in(step) else math.ceil(DAY / step)


class Calendar(NamedTuple):
    """The `slots` of a day, or with `yearly` of a year, by which a model's tables are sized."""

    slots: int
    yearly: bool = False

    @classmethod
    def of(cls, step: Step) -> Self:
        """Steps of a week or more learn nothing from the hour or the weekday, so their cycle is the year."""
        if months := months_in(step):
            return cls(12 // math.gcd(months, 12), yearly=True)
        if step >= 7 * DAY:
            return cls(max(round(365 * DAY / step), 1), yearly=True)
        return cls(min(slots_per_day(step), MOST_SLOTS))


def slot_and_day(
    times: pd.DatetimeIndex, step: Step, calendar: Calendar | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """Each timestamp's slot (0 is midnight, or New Year) and weekday (0 is Monday), by the local clock.

    In a yearly calendar every weekday is 0.
    """
    clock, (slots, yearly) = times.tz_localize(None), calendar or Calendar.of(step)
    if yearly:
        slot = (clock.month - 1) * slots // 12 if months_in(step) else (clock.day_of_year - 1) * slots // 366
        return np.array(slot, dtype=np.int64), np.zeros(len(clock), dtype=np.int64)
    slot = (clock - clock.normalize()) // (
        DAY if months_in(step) else step if slots == slots_per_day(step) else DAY / slots
    )
    return np.array(slot, dtype=np.int64), np.array(clock.day_of_week, dtype=np.int64)
