"""Simulated worlds in which what a place is decides how it behaves."""

import numpy as np
import pandas as pd

from stlab.data import Series, graphs
from stlab.datasets.builders import grid_series, table_series
from stlab.datasets.units import FIVE_MINUTES, HOUR, PM25, Quantity
from stlab.errors import check_counts

GRAVITY = 9.81
# A lake's first steps are dropped, so that it has forgotten that it began at rest.
WARM_UP = 1000


def simulate_lakes(*, places: int = 128, steps: int = 288, seed: int = 0) -> Series:
    """Water that sloshes in lakes.

    The wind kicks it at random, and a noisy gauge reads it every five minutes. The attributes set
    the dynamics. Length and depth set the period, 2 length / sqrt(g depth), and reeds damp the
    swing. Altitude does nothing. All lakes have the same mean and standard deviation, and none
    affects another.
    """
    from scipy.signal import lfilter

    check_counts(places=places, steps=steps)
    rng = np.random.default_rng(seed)
    names = [f"lake {place}" for place in range(places)]

    lowest = np.array([8, 8, 0, 0])
    highest = np.array([28, 30, 1, 900])
    facts = rng.uniform(lowest, highest, (places, 4))
    length, depth, reeds, _ = facts.T
    columns = ["length (km)", "depth (m)", "reeds (share)", "altitude (m)"]
    attributes = pd.DataFrame(facts, index=names, columns=columns)

    period_in_seconds = 2000 * length / np.sqrt(GRAVITY * depth)  # the length is in km
    periods = period_in_seconds / FIVE_MINUTES.total_seconds()
    decays = 0.997 - 0.012 * reeds  # the share of the swing that is left after one step

    # A damped oscillator: x_t = a_1 x_{t-1} + a_2 x_{t-2} + kick_t.
    swing_of_lakes = []
    for decay, period in zip(decays, periods, strict=True):
        a_1 = 2 * decay * np.cos(2 * np.pi / period)
        a_2 = -(decay**2)
        kicks = rng.standard_normal(WARM_UP + steps)
        swing = lfilter([1], [1, -a_1, -a_2], kicks)
        swing_of_lakes.append(swing[WARM_UP:])
    swings = np.stack(swing_of_lakes, axis=1)  # (time, place)

    root_mean_square = np.sqrt(np.mean(swings**2, axis=0))
    gauge_noise = 4 * rng.standard_normal(swings.shape)
    levels = 10 * swings / root_mean_square + gauge_noise

    times = pd.date_range("2024-01-01", periods=steps, freq=FIVE_MINUTES)
    table = pd.DataFrame(levels, index=times, columns=names)
    quantity = Quantity("water level", "cm")
    return table_series(
        "lakes", table, FIVE_MINUTES, quantity, attributes=attributes, simulated=True
    )


def simulate_smog() -> Series:
    """Eight stations, hourly.

    Smog builds up fastest in the south, and the wind, a covariate, clears it.
    """
    from scipy.signal import lfilter

    rng = np.random.default_rng(0)
    times = pd.date_range("2024-01-01", periods=2400, freq=HOUR)
    latitude, longitude = rng.uniform(0, 0.4, (2, 8))

    # The wind changes slowly: x_t = 0.96 x_{t-1} + 0.2 gust_t.
    gusts = rng.standard_normal(len(times))
    wind = np.exp(0.7 + lfilter([0.2], [1, -0.96], gusts))

    hour = np.asarray(times.hour)[:, None]
    daily_cycle = 1 + 0.7 * np.cos((hour - 20) * np.pi / 12)
    emitted = (14 - 25 * latitude) * daily_cycle  # (time, place)
    smog = np.zeros_like(emitted)
    for t in range(1, len(times)):
        share_left = np.exp(-0.05 * wind[t - 1])
        smog[t] = smog[t - 1] * share_left + emitted[t]

    missing = rng.random(smog.shape) < 0.05
    readings = smog * rng.normal(1, 0.06, smog.shape)
    readings[missing] = np.nan

    coordinates = np.stack([latitude, longitude], axis=1)
    return table_series(
        "smog",
        pd.DataFrame(readings, index=times).add_prefix("S"),
        HOUR,
        PM25,
        coordinates=coordinates,
        adjacency=graphs.from_coordinates(coordinates),
        covariates=pd.DataFrame({"wind": wind}, index=times),
        simulated=True,
    )


def _bell_curve(hour: np.ndarray, centre: float, width: float) -> np.ndarray:
    return np.exp(-0.5 * ((hour - centre) / width) ** 2)


def simulate_commuters() -> Series:
    """An 8 x 4 grid, hourly.

    On weekdays people leave the cells with homes for those with offices, and come back.
    """
    rng = np.random.default_rng(0)
    times = pd.date_range("2024-01-01", periods=6 * 168, freq=HOUR)
    hour = np.asarray(times.hour)[:, None, None]
    weekday = np.asarray(times.day_of_week < 5)[:, None, None]

    office_share = rng.beta(0.6, 0.6, (8, 4))
    home_share = 1 - office_share
    cell_size = rng.lognormal(2.5, 0.6, (8, 4))

    morning = _bell_curve(hour, centre=8, width=1)
    noon = _bell_curve(hour, centre=14, width=4)
    evening = _bell_curve(hour, centre=18, width=1.2)

    # In the morning, departures are from homes and arrivals are at offices.
    rates = []
    for morning_share in (home_share, office_share):
        commuting = morning_share * morning + (1 - morning_share) * evening
        rates.append(noon + 4 * weekday * commuting)
    expected = cell_size[..., None] * np.stack(rates, axis=-1)  # (time, row, column, channel)
    counts = rng.poisson(expected)
    return grid_series("commuters", counts, times, ("departures", "arrivals"), simulated=True)
