"""Calendar features. They come from timestamps, never from row numbers: rows go missing."""

import math

import numpy as np
import pandas as pd

from stlab.data.clock import Step, months_in

DAY = pd.Timedelta(days=1)


def slots_per_day(step: Step) -> int:
    """How many steps start within one day: 288 for five minutes, 1 for a day or longer."""
    return 1 if months_in(step) else math.ceil(DAY / step)


def slot_and_day(times: pd.DatetimeIndex, step: Step) -> tuple[np.ndarray, np.ndarray]:
    """Each timestamp's slot of the day (0 is midnight) and weekday (0 is Monday), by the local clock."""
    clock = times.tz_localize(None)
    slot = (clock - clock.normalize()) // (DAY if months_in(step) else step)
    return np.array(slot, dtype=np.int64), np.array(clock.day_of_week, dtype=np.int64)
