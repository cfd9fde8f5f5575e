"""Assembling the flu, sea temperature and wind sets from their raw files."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from stlab.data import Series, graphs
from stlab.datasets import readers
from stlab.datasets.diffusions import MONTH, WEEK

FLU = ("flu activity", "Google's estimate")
ANOMALY = ("temperature anomaly", "°C")
WIND = ("wind speed", "knots")
WIND_REACH_KM = 150

# The border table's names, where Google's are shorter.
_COUNTRIES = {
    "Bolivia (Plurinational State Of)": "Bolivia",
    "Russian Federation": "Russia",
    "United States of America": "United States",
}


def google_flu(name: str, readings: Path, borders: Path) -> Series:
    """Countries joined at different dates, and are missing before theirs."""
    table = pd.read_csv(readings, index_col=0, parse_dates=True)
    pairs = pd.read_csv(borders, keep_default_na=False)[["country_name", "country_border_name"]].replace(_COUNTRIES)
    links = pairs[pairs.isin(set(table.columns)).all(axis=1)].itertuples(index=False)
    return readers.to_series(name, table, WEEK, FLU, adjacency=graphs.from_edges(links, list(table.columns)))


def pacific_sst(name: str, readings: Path, positions: Path, land: Path) -> Series:
    """The file has numbers for land cells as well. We mask them, and link each sea cell to the sea cells around it."""
    longitude, latitude = readers.read_r_tables(positions)["SSTlonlat"].to_numpy().T
    sea = readers.read_r_tables(land)["SSTlandmask"].to_numpy()[:, 0] == 0
    values = np.where(sea, readers.read_r_tables(readings)["SSTdata"].to_numpy().T, np.nan)
    places = [f"{abs(y):g}{'N' if y > 0 else 'S'} {x:g}E" for y, x in zip(latitude, longitude, strict=True)]
    table = pd.DataFrame(values, pd.date_range("1970-01-01", periods=len(values), freq="MS"), places)
    grid = len(set(latitude)), len(set(longitude))
    adjacency = (graphs.from_grid(*grid, diagonals=True) * sea * sea[:, None]).astype(np.float32)
    coordinates = np.stack([latitude, longitude], axis=1)
    return readers.to_series(name, table, MONTH, ANOMALY, adjacency=adjacency, coordinates=coordinates, grid=grid)


def _degrees(text: str) -> float:
    """From 52d16'56.791"N."""
    size = sum(float(part) / 60**i for i, part in enumerate(re.findall(r"[\d.]+", text)))
    return -size if text[-1] in "SW" else size


def irish_wind(name: str, archive: Path) -> Series:
    """The table of stations is in another order than the columns, so the two are joined by code."""
    tables = readers.read_r_tables(archive)
    days, table = tables["wind"].iloc[:, :3].astype(int), tables["wind"].iloc[:, 3:]
    table.index = pd.DatetimeIndex(pd.to_datetime(days.assign(year=days["year"] + 1900)))
    stations = tables["wind.loc"].astype(str).set_index("Code").loc[table.columns]
    coordinates = stations[["Latitude", "Longitude"]].map(_degrees).to_numpy()
    adjacency = (graphs.great_circle(coordinates) < WIND_REACH_KM) * (1 - np.eye(len(stations)))
    return readers.to_series(name, table, pd.Timedelta(days=1), WIND, adjacency=adjacency, coordinates=coordinates)
