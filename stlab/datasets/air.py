"""Assembling the two Beijing air quality sets from their raw files."""

from pathlib import Path

import numpy as np
import pandas as pd

from stlab.data import Series, graphs
from stlab.datasets import readers

HOUR = pd.Timedelta(hours=1)
PM25 = ("PM2.5", "µg/m³")

# The files have no positions. These are those of the AQI-36 sensors whose readings match each station's.
STATIONS = {
    "Aotizhongxin": (39.982053, 116.3974),
    "Changping": (40.216999, 116.23),
    "Dingling": (40.292, 116.22),
    "Dongsi": (39.929287, 116.416883),
    "Guanyuan": (39.929302, 116.351029),
    "Gucheng": (39.914409, 116.184239),
    "Huairou": (40.328, 116.628),
    "Nongzhanguan": (39.937119, 116.460742),
    "Shunyi": (40.127, 116.655),
    "Tiantan": (39.886491, 116.407355),
    "Wanliu": (39.987313, 116.287451),
    "Wanshouxigong": (39.878193, 116.351974),
}
_POINTS = ("N", "NNE", "NE", "ENE", "E", "ESE", "SE", "SSE", "S", "SSW", "SW", "WSW", "W", "WNW", "NW", "NNW")
_COVARIATES = ["PM10", "SO2", "NO2", "CO", "O3", "TEMP", "PRES", "DEWP", "RAIN", "wind from north", "wind from east"]


def _series(name: str, table: pd.DataFrame, coordinates: np.ndarray, covariates: pd.DataFrame | None = None) -> Series:
    adjacency = graphs.from_coordinates(coordinates)
    return readers.to_series(
        name, table, HOUR, PM25, coordinates=coordinates, adjacency=adjacency, covariates=covariates
    )


def prsa(name: str, *stations: Path) -> Series:
    """A file per station. The wind's compass point and speed become two components, since NNW is close to N."""
    rows = pd.concat(map(pd.read_csv, stations), ignore_index=True)
    angle = rows["wd"].map({point: i * np.pi / 8 for i, point in enumerate(_POINTS)}).astype(float)
    rows["wind from north"], rows["wind from east"] = rows["WSPM"] * np.cos(angle), rows["WSPM"] * np.sin(angle)
    rows["time"] = pd.to_datetime(rows[["year", "month", "day", "hour"]])
    wide = rows.pivot(index="time", columns="station", values=["PM2.5", *_COVARIATES]).astype(np.float32)
    coordinates = np.array([STATIONS[station] for station in wide["PM2.5"].columns])
    return _series(name, wide["PM2.5"], coordinates, wide[_COVARIATES].copy())


def aqi36(name: str, readings: Path, locations: Path) -> Series:
    table = pd.read_csv(readings, index_col=0, parse_dates=True)
    return _series(name, table, readers.read_locations(locations, tuple(table.columns)))
