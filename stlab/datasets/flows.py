"""Assembling counts of arrivals and departures, on grids and at stations, from their raw files."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from stlab.data import Series, graphs
from stlab.data.grids import cell_names
from stlab.datasets import readers

HOUR = pd.Timedelta(hours=1)
TRIPS = "trips per hour"
HALF_HOUR = pd.Timedelta(minutes=30)
DEMAND = "trips per 30 min"
# ST-MetaNet, whose release this is, does not score an hour in which all Beijing has at most so many taxi movements.
FEED_DOWN = 5000


def grid_series(
    name: str,
    flows: np.ndarray,
    times: pd.DatetimeIndex,
    channels: tuple[str, str],
    step: pd.Timedelta = HOUR,
    **extras: Any,
) -> Series:
    """From hourly or half-hourly (time, row, column, channel) counts. A count of 0 is a real value."""
    steps, rows, columns, _ = flows.shape
    values = np.ascontiguousarray(flows, dtype=np.float32).reshape(steps, rows * columns, -1)
    return Series(
        name=name,
        values=values,
        mask=np.isfinite(values),
        times=times,
        step=step,
        places=cell_names(rows, columns),
        channels=channels,
        units=(TRIPS if step == HOUR else DEMAND,) * 2,
        grid=(rows, columns),
        adjacency=graphs.from_grid(rows, columns, diagonals=True),
        **extras,
    )


def bikenyc(name: str, archive: Path, weather: Path, holidays: Path) -> Series:
    """An hour has the weather of its second half."""
    flows, dates = readers.read_zipped_hdf(archive, "NYC14_M16x8_T60_NewEnd.h5", "data", "date")
    times = readers.slot_times(dates, HOUR)
    outside: dict[str, Any] = {"holidays": readers.read_holidays(holidays)}
    outside["covariates"] = readers.read_meteorology(weather).reindex(times + HALF_HOUR).set_axis(times)
    return grid_series(name, flows.transpose(0, 2, 3, 1), times, ("departures", "arrivals"), **outside)


def taxibj(name: str, holidays: Path, weather: Path, *spans: Path) -> Series:
    """Only whole days are kept, as in ST-ResNet's code."""
    parts = [readers.read_zipped_hdf(span, "[!.]*.h5", "data", "date") for span in spans]
    flows = np.concatenate([flows for flows, _ in parts], dtype=np.float32, casting="unsafe")
    times = readers.slot_times(np.concatenate([dates for _, dates in parts]), HALF_HOUR)
    whole = times.to_series().groupby(times.normalize()).transform("size").to_numpy() == 48
    flows, times = flows[whole], times[whole]
    outside: dict[str, Any] = {"holidays": readers.read_holidays(holidays)}
    outside["covariates"] = readers.read_meteorology(weather).reindex(times)
    return grid_series(name, flows.transpose(0, 2, 3, 1), times, ("inflow", "outflow"), HALF_HOUR, **outside)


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
