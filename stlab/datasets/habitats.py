"""Simulated worlds in which what a place is decides how it behaves."""

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from stlab.data import Series, graphs
from stlab.datasets import air, flows, readers
from stlab.errors import check_counts

GRAVITY = 9.81
LAKE_STEP = pd.Timedelta(minutes=5)


def simulate_lakes(*, places: int = 128, steps: int = 288, seed: int = 0) -> Series:
    """Water that sloshes in lakes. The wind kicks it at random, and a noisy gauge reads it every five minutes.

    The attributes set the dynamics. Length and depth set the period, 2 length / sqrt(g depth), and reeds damp the
    swing. Altitude does nothing. All lakes have the same mean and spread, and none affects another.
    """
    check_counts(places=places, steps=steps)
    rng, names = np.random.default_rng(seed), [f"lake {i}" for i in range(places)]
    low, high = np.array([8, 8, 0, 0]), np.array([28, 30, 1, 900])
    length, depth, reeds, altitude = rng.uniform(low, high, (places, 4)).T
    period = 2000 * length / np.sqrt(GRAVITY * depth) / LAKE_STEP.total_seconds()
    kept, settling = 0.997 - 0.012 * reeds, 1000
    swings = np.stack(
        [
            lfilter([1], [1, -2 * r * np.cos(2 * np.pi / p), r**2], rng.standard_normal(settling + steps))[settling:]
            for r, p in zip(kept, period, strict=True)
        ],
        axis=1,
    )
    levels = 10 * swings / np.sqrt(np.mean(swings**2, axis=0)) + 4 * rng.standard_normal(swings.shape)
    facts = {"length (km)": length, "depth (m)": depth, "reeds (share)": reeds, "altitude (m)": altitude}
    table = pd.DataFrame(levels, pd.date_range("2024-01-01", periods=steps, freq=LAKE_STEP), names)
    attributes = pd.DataFrame(facts, names)
    return readers.to_series("lakes", table, LAKE_STEP, ("water level", "cm"), attributes=attributes, simulated=True)


def simulate_smog() -> Series:
    """Eight stations, hourly. Smog builds up fastest in the south, and the wind, a covariate, clears it."""
    rng, times = np.random.default_rng(0), pd.date_range("2024-01-01", periods=2400, freq=air.HOUR)
    north, east = rng.uniform(0, 0.4, (2, 8))
    wind = np.exp(0.7 + lfilter([0.2], [1, -0.96], rng.standard_normal(len(times))))
    emitted = (14 - 25 * north) * (1 + 0.7 * np.cos((np.asarray(times.hour)[:, None] - 20) * np.pi / 12))
    smog = np.zeros_like(emitted)
    for t in range(1, len(times)):
        smog[t] = smog[t - 1] * np.exp(-0.05 * wind[t - 1]) + emitted[t]
    readings = np.where(rng.random(smog.shape) < 0.05, np.nan, smog * rng.normal(1, 0.06, smog.shape))
    coordinates = np.stack([north, east], axis=1)
    return readers.to_series(
        "smog",
        pd.DataFrame(readings, times).add_prefix("S"),
        air.HOUR,
        air.PM25,
        coordinates=coordinates,
        adjacency=graphs.from_coordinates(coordinates),
        covariates=pd.DataFrame({"wind": wind}, times),
        simulated=True,
    )


def simulate_commuters() -> Series:
    """An 8 x 4 grid, hourly. On weekdays people leave the cells with homes for those with offices, and come back."""
    rng, times = np.random.default_rng(0), pd.date_range("2024-01-01", periods=6 * 168, freq=flows.HOUR)
    hour, weekday = np.asarray(times.hour)[:, None, None], np.asarray(times.day_of_week < 5)[:, None, None]
    offices, size = rng.beta(0.6, 0.6, (8, 4)), rng.lognormal(2.5, 0.6, (8, 4))
    morning, noon, evening = (np.exp(-0.5 * ((hour - at) / width) ** 2) for at, width in ((8, 1), (14, 4), (18, 1.2)))
    expected = [noon + 4 * weekday * (share * morning + (1 - share) * evening) for share in (1 - offices, offices)]
    counts = rng.poisson(size[..., None] * np.stack(expected, axis=-1))
    return flows.grid_series("commuters", counts, times, ("departures", "arrivals"), simulated=True)
