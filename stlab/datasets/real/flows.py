"""Assembling counts of arrivals and departures, on grids and at stations, from their raw files."""

from pathlib import Path

import numpy as np
import pandas as pd

from stlab.data import Series
from stlab.data.grids import cell_names
from stlab.datasets.builders import grid_series
from stlab.datasets.real import readers
from stlab.datasets.units import HALF_HOUR, HOUR, TRIPS_PER_HALF_HOUR

# ST-MetaNet, whose release this is, does not score an hour in which all Beijing has at most so many
# taxi movements.
FEED_DOWN = 5000


def bikenyc(name: str, archive: Path, weather: Path, holidays: Path) -> Series:
    """Hired bicycles on a grid over New York. An hour has the weather of its second half."""
    flows, dates = readers.read_zipped_hdf(archive, "NYC14_M16x8_T60_NewEnd.h5", "data", "date")
    flows = flows.transpose(0, 2, 3, 1)  # (time, row, column, channel)
    times = readers.slot_times(dates, HOUR)
    holiday_dates = readers.read_holidays(holidays)
    half_hourly_weather = readers.read_meteorology(weather)
    covariates = half_hourly_weather.reindex(times + HALF_HOUR).set_axis(times)
    channels = ("departures", "arrivals")
    return grid_series(name, flows, times, channels, holidays=holiday_dates, covariates=covariates)


def taxibj(name: str, holidays: Path, weather: Path, *spans: Path) -> Series:
    """Taxis on a grid over Beijing. Only whole days are kept, as in ST-ResNet's code."""
    flows_of_spans = []
    dates_of_spans = []
    for span in spans:
        flows, dates = readers.read_zipped_hdf(span, "[!.]*.h5", "data", "date")
        flows_of_spans.append(flows)
        dates_of_spans.append(dates)
    flows = np.concatenate(flows_of_spans, dtype=np.float32, casting="unsafe")
    times = readers.slot_times(np.concatenate(dates_of_spans), HALF_HOUR)

    days = times.to_series().groupby(times.normalize())
    in_whole_day = days.transform("size").to_numpy() == 48
    flows = flows[in_whole_day].transpose(0, 2, 3, 1)  # (time, row, column, channel)
    times = times[in_whole_day]

    return grid_series(
        name,
        flows,
        times,
        channels=("inflow", "outflow"),
        step=HALF_HOUR,
        holidays=readers.read_holidays(holidays),
        covariates=readers.read_meteorology(weather).reindex(times),
    )


def nyc_demand(name: str, counts: Path, weights: Path) -> Series:
    """CCRNN's stations.

    The files have neither timestamps nor positions, and the graph holds similarities.
    """
    with np.load(counts, allow_pickle=False) as archive:
        values = archive["data"].astype(np.float32)
    return Series(
        name=name,
        values=values,
        mask=np.isfinite(values),
        times=pd.date_range("2016-04-01", periods=len(values), freq=HALF_HOUR),
        step=HALF_HOUR,
        places=tuple(str(place) for place in range(values.shape[1])),
        channels=("pick-ups", "drop-offs"),
        units=(TRIPS_PER_HALF_HOUR, TRIPS_PER_HALF_HOUR),
        adjacency=np.loadtxt(weights, delimiter=","),
    )


def beijing_taxi(name: str, archive: Path) -> Series:
    """ST-MetaNet's taxis. The files have no dates. Hours when the feed was down are masked."""
    flows = readers.read_zipped_hdf(archive, "BJ_FLOW.h5", "data")[0]
    features = readers.read_zipped_hdf(archive, "BJ_FEATURE.h5", "embeddings")[0]

    # From (day, hour, row, column, channel) to (time, row, column, channel)
    flows = flows.reshape(-1, *flows.shape[2:]).astype(np.float32)
    city_totals = flows.sum(axis=(1, 2, 3))
    flows[city_totals <= FEED_DOWN] = np.nan
    times = pd.date_range("2015-02-01", periods=len(flows), freq=HOUR)

    rows, columns, _ = features.shape
    features = features.reshape(rows * columns, -1)  # (place, feature)
    attributes = pd.DataFrame(features, index=cell_names(rows, columns)).add_prefix("feature ")
    return grid_series(name, flows, times, ("inflow", "outflow"), attributes=attributes)
