"""Assembling the two Beijing air quality sets from their raw files."""

from pathlib import Path

import numpy as np
import pandas as pd

from stlab.data import Series, graphs
from stlab.datasets.builders import table_series
from stlab.datasets.real import readers
from stlab.datasets.units import HOUR, PM25

# The files have no positions. These are those of the AQI-36 sensors whose readings match each
# station's.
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
_COMPASS_POINTS = (
    "N",
    "NNE",
    "NE",
    "ENE",
    "E",
    "ESE",
    "SE",
    "SSE",
    "S",
    "SSW",
    "SW",
    "WSW",
    "W",
    "WNW",
    "NW",
    "NNW",
)
_COVARIATES = [
    "PM10",
    "SO2",
    "NO2",
    "CO",
    "O3",
    "TEMP",
    "PRES",
    "DEWP",
    "RAIN",
    "wind from north",
    "wind from east",
]


def _air_series(
    name: str, table: pd.DataFrame, coordinates: np.ndarray, covariates: pd.DataFrame | None = None
) -> Series:
    adjacency = graphs.from_coordinates(coordinates)
    return table_series(
        name, table, HOUR, PM25, coordinates=coordinates, adjacency=adjacency, covariates=covariates
    )


def prsa(name: str, *stations: Path) -> Series:
    """Twelve stations, with a file for each.

    The wind's compass point and speed become two components, since NNW is close to N.
    """
    tables = [pd.read_csv(station) for station in stations]
    rows = pd.concat(tables, ignore_index=True)

    angle_of_point = {point: index * np.pi / 8 for index, point in enumerate(_COMPASS_POINTS)}
    wind_angle = rows["wd"].map(angle_of_point).astype(float)
    wind_speed = rows["WSPM"]
    rows["wind from north"] = wind_speed * np.cos(wind_angle)
    rows["wind from east"] = wind_speed * np.sin(wind_angle)

    rows["time"] = pd.to_datetime(rows[["year", "month", "day", "hour"]])
    wide = rows.pivot(index="time", columns="station", values=["PM2.5", *_COVARIATES])
    wide = wide.astype(np.float32)
    readings = wide["PM2.5"]
    covariates = wide[_COVARIATES].copy()
    coordinates = np.array([STATIONS[station] for station in readings.columns])
    return _air_series(name, readings, coordinates, covariates)


def aqi36(name: str, readings: Path, locations: Path) -> Series:
    """Thirty-six stations, with a column for each."""
    table = pd.read_csv(readings, index_col=0, parse_dates=True)
    coordinates = readers.read_locations(locations, tuple(table.columns))
    return _air_series(name, table, coordinates)
