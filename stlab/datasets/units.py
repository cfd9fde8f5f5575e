"""The steps and the quantities that real and simulated data sets have in common."""

from typing import NamedTuple

import pandas as pd

SECOND = pd.Timedelta(seconds=1)
MINUTE = pd.Timedelta(minutes=1)
FIVE_MINUTES = pd.Timedelta(minutes=5)
HALF_HOUR = pd.Timedelta(minutes=30)
HOUR = pd.Timedelta(hours=1)
DAY = pd.Timedelta(days=1)
WEEK = pd.Timedelta(weeks=1)
MONTH = pd.DateOffset(months=1)

TRIPS_PER_HOUR = "trips per hour"
TRIPS_PER_HALF_HOUR = "trips per 30 min"


class Quantity(NamedTuple):
    """What is measured, and in which unit."""

    channel: str
    unit: str


FLOW = Quantity("flow", "vehicles per 5 min")
PM25 = Quantity("PM2.5", "µg/m³")
ANOMALY = Quantity("temperature anomaly", "°C")
