"""Calendar features. They come from timestamps, never from row numbers: rows go missing."""

import math
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from stlab.data.clock import Step, duration, months_in

DAY = pd.Timedelta(days=1)
# With a slot for every second, a model's table would be huge, and most of it never trained.
MOST_SLOTS = 1440


def slots_per_day(step: Step) -> int:
    """How many steps start within one day: 288 for five minutes, 1 for a day or longer."""
    if months_in(step):
        return 1
    return math.ceil(DAY / duration(step))


class Calendar(NamedTuple):
    """The `slots` of a day, or with `yearly` of a year, by which a model's tables are sized."""

    slots: int
    yearly: bool = False

    @classmethod
    def of(cls, step: Step) -> Self:
        """The calendar that suits a step.

        Steps of a week or more learn nothing from the hour or the weekday, so their cycle is the
        year.
        """
        months = months_in(step)
        if months:
            return cls(12 // math.gcd(months, 12), yearly=True)
        if duration(step) >= 7 * DAY:
            steps_per_year = round(365 * DAY / step)
            return cls(max(steps_per_year, 1), yearly=True)
        return cls(min(slots_per_day(step), MOST_SLOTS))


def slot_and_day(
    times: pd.DatetimeIndex, step: Step, calendar: Calendar | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """Each timestamp's slot and weekday, by the local clock.

    Slot 0 is midnight, or New Year. Weekday 0 is Monday. In a yearly calendar every weekday is 0.
    """
    local = times.tz_localize(None)
    num_slots, yearly = calendar or Calendar.of(step)

    if yearly:
        if months_in(step):
            slot = (local.month - 1) * num_slots // 12
        else:
            slot = (local.day_of_year - 1) * num_slots // 366
        return np.array(slot, dtype=np.int64), np.zeros(len(local), dtype=np.int64)

    if months_in(step):
        slot_length = DAY
    elif num_slots == slots_per_day(step):
        slot_length = duration(step)
    else:
        slot_length = DAY / num_slots
    since_midnight = local - local.normalize()
    slot = since_midnight // slot_length
    return np.array(slot, dtype=np.int64), np.array(local.day_of_week, dtype=np.int64)
