"""Assembling counts of arrivals and departures, on grids and at stations, from their raw files."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from stlab.data import Series, graphs
from stlab.datasets import readers

HOUR = pd.Timedelta(hours=1)
TRIPS = "trips per hour"
HALF_HOUR = pd.Timedelta(minutes=30)
DEMAND = "trips per 30 min"
# ST-MetaNet, whose release this is, does not score an hour in which all Beijing has at most so many taxi movements.
FEED_DOWN = 5000


def grid_series(
    name: str, flows: np.ndarray, times: pd.DatetimeIndex, channels: tuple[str, str], **extras: Any
) -> Series:
    """From hourly (time, row, column, channel) counts. A count of 0 is a real value."""
    steps, rows, columns, _ = flows.shape
    values = np.ascontiguousarray(flows, dtype=np.float32).reshape(steps, rows * columns, -1)
    return Series(
        name=name,
        values=values,
        mask=np.isfinite(values),
        times=times,
        step=HOUR,
        places=cell_names(rows, columns),
        channels=channels,
        units=(TRIPS, TRIPS),
        grid=(rows, columns),
        adjacency=graphs.from_grid(rows, columns, diagonals=True),
        **extras,
    )


def cell_names(rows: int, columns: int) -> tuple[str, ...]:
    return tuple(f"r{row}c{column}" for row in range(rows) for column in range(columns))


def bikenyc(name: str, archive: Path) -> Series:
    """Dates are written YYYYMMDDss, where slot 01 is the hour after midnight."""
    flows, dates = readers.read_zipped_hdf(archive, "NYC14_M16x8_T60_NewEnd.h5", "data", "date")
    day, slot = np.divmod(dates.astype(np.int64), 100)
    times = pd.to_datetime(day.astype(str), format="%Y%m%d") + pd.to_timedelta(slot - 1, unit="h")
    return grid_series(name, flows.transpose(0, 2, 3, 1), times, ("departures", "arrivals"))


def nyc_demand(name: str, counts: Path, weights: Path) -> Series:
    """CCRNN's stations. The files have neither timestamps nor positions, and the graph holds similarities."""
    with np.load(counts, allow_pickle=False) as archive:
        values = archive["data"].astype(np.float32)
    return Series(
        name=name,
        values=values,
        mask=np.isfinite(values),
        times=pd.date_range("2016-04-01", periods=len(values), freq=HALF_HOUR),
        step=HALF_HOUR,
        places=tuple(map(str, range(values.shape[1]))),
        channels=("pick-ups", "drop-offs"),
        units=(DEMAND, DEMAND),
        adjacency=np.loadtxt(weights, delimiter=","),
    )


def beijing_taxi(name: str, archive: Path) -> Series:
    """The flows are (day, hour, row, column, channel), without dates. Hours when the feed was down are masked."""
    (flows,) = readers.read_zipped_hdf(archive, "BJ_FLOW.h5", "data")
    (features,) = readers.read_zipped_hdf(archive, "BJ_FEATURE.h5", "embeddings")
    flows = flows.reshape(-1, *flows.shape[2:]).astype(np.float32)
    flows[flows.sum(axis=(1, 2, 3)) <= FEED_DOWN] = np.nan
    attributes = pd.DataFrame(features.reshape(-1, features.shape[2]), cell_names(*features.shape[:2]))
    times = pd.date_range("2015-02-01", periods=len(flows), freq=HOUR)
    return grid_series(name, flows, times, ("inflow", "outflow"), attributes=attributes.add_prefix("feature "))
