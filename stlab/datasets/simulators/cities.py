"""A simulated city in which every trip has the same length."""

import numpy as np
import pandas as pd

from stlab.data import Series
from stlab.datasets.builders import grid_series
from stlab.datasets.units import HOUR
from stlab.errors import InvalidInput, check_counts


def simulate_city(*, trip: int, size: int = 12, days: int = 28, seed: int = 0) -> Series:
    """Hourly departures and arrivals on a square grid.

    Departures come in bursts that nothing foretells. Each trip goes `trip` cells north, south, east
    or west, and arrives in the next hour, unless it leaves the city. So a cell's arrivals can be
    forecast, but only by a model that sees that far.
    """
    check_counts(trip=trip, size=size, days=days)
    if trip >= size:
        raise InvalidInput(
            f"Every trip of {trip} cells would leave a city of {size} x {size}. Make it larger."
        )
    rng = np.random.default_rng(seed)
    times = pd.date_range("2024-01-01", periods=24 * days, freq=HOUR)

    # We begin an hour early, so that the first hour has arrivals too.
    hour = np.arange(-1, len(times))
    daily_cycle = 1 - 0.4 * np.cos((hour - 3) * np.pi / 12)
    bursts = rng.gamma(2, 20, (len(hour), size, size))
    departures = rng.poisson(daily_cycle[:, None, None] * bursts)  # (time, row, column)

    by_direction = rng.multinomial(departures[:-1], [0.25] * 4)  # (time, row, column, direction)
    north, south, west, east = np.moveaxis(by_direction, -1, 0)
    arrivals = np.zeros_like(north)
    arrivals[:, :-trip] += north[:, trip:]
    arrivals[:, trip:] += south[:, :-trip]
    arrivals[:, :, :-trip] += west[:, :, trip:]
    arrivals[:, :, trip:] += east[:, :, :-trip]
    counts = np.stack([departures[1:], arrivals], axis=-1)
    channels = ("departures", "arrivals")
    return grid_series(f"trips of {trip}", counts, times, channels, simulated=True)
