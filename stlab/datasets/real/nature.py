"""Assembling the flu, sea temperature and wind sets from their raw files."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from stlab.data import Series, graphs
from stlab.datasets.builders import table_series
from stlab.datasets.real import readers
from stlab.datasets.units import ANOMALY, DAY, MONTH, WEEK, Quantity

FLU = Quantity("flu activity", "Google's estimate")
WIND = Quantity("wind speed", "knots")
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
    countries = list(table.columns)

    border_table = pd.read_csv(borders, keep_default_na=False)
    pairs = border_table[["country_name", "country_border_name"]].replace(_COUNTRIES)
    both_have_readings = pairs.isin(countries).all(axis=1)
    edges = pairs[both_have_readings].itertuples(index=False)
    adjacency = graphs.from_edges(edges, countries)
    return table_series(name, table, WEEK, FLU, adjacency=adjacency)


def pacific_sst(name: str, readings: Path, positions: Path, land: Path) -> Series:
    """The surface temperature of the Pacific, on a grid.

    The file has numbers for land cells as well. We mask them, and link each sea cell to the sea
    cells around it.
    """
    position_table = readers.read_r_tables(positions)["SSTlonlat"]
    land_table = readers.read_r_tables(land)["SSTlandmask"]
    reading_table = readers.read_r_tables(readings)["SSTdata"]
    longitude, latitude = position_table.to_numpy().T
    sea = land_table.to_numpy()[:, 0] == 0
    values = np.where(sea, reading_table.to_numpy().T, np.nan)  # (time, place)

    coordinates = np.stack([latitude, longitude], axis=1)
    places = []
    for north, east in coordinates:
        hemisphere = "N" if north > 0 else "S"
        places.append(f"{abs(north):g}{hemisphere} {east:g}E")
    times = pd.date_range("1970-01-01", periods=len(values), freq="MS")
    table = pd.DataFrame(values, index=times, columns=places)

    rows = len(set(latitude))
    columns = len(set(longitude))
    neighbours = graphs.from_grid(rows, columns, diagonals=True)
    adjacency = neighbours * sea * sea[:, None]
    return table_series(
        name,
        table,
        MONTH,
        ANOMALY,
        adjacency=adjacency.astype(np.float32),
        coordinates=coordinates,
        grid=(rows, columns),
    )


def _degrees(text: str) -> float:
    """Decimal degrees from degrees, minutes and seconds, such as 52d16'56.791"N."""
    parts = re.findall(r"[\d.]+", text)
    degrees = sum(float(part) / 60**position for position, part in enumerate(parts))
    if text[-1] in "SW":
        return -degrees
    return degrees


def irish_wind(name: str, archive: Path) -> Series:
    """The table of stations is in another order than the columns, so the two are joined by code."""
    tables = readers.read_r_tables(archive)
    dates = tables["wind"].iloc[:, :3].astype(int)  # year, month and day
    dates["year"] += 1900
    speeds = tables["wind"].iloc[:, 3:]
    speeds.index = pd.DatetimeIndex(pd.to_datetime(dates))

    stations = tables["wind.loc"].astype(str).set_index("Code")
    stations = stations.loc[speeds.columns]
    coordinates = stations[["Latitude", "Longitude"]].map(_degrees).to_numpy()
    within_reach = graphs.great_circle(coordinates) < WIND_REACH_KM
    adjacency = within_reach.astype(float)
    np.fill_diagonal(adjacency, 0)
    return table_series(name, speeds, DAY, WIND, adjacency=adjacency, coordinates=coordinates)
