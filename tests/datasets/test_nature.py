"""The flu, sea and wind loaders, on tiny tables in their files' layouts. test_real.py reads the real files."""

import numpy as np
import pandas as pd
import pytest

from stlab.datasets.real import nature, readers


def test_flu_joins_borders_by_name_and_keeps_zeros(tmp_path):
    flu, borders = tmp_path / "flu.csv", tmp_path / "borders.csv"
    flu.write_text("Date,Russia,Japan,Norway\n2003-01-05,,0,3\n2003-01-12,5,1,4\n")
    borders.write_text("country_name,country_border_name\nNorway,Russian Federation\nNorway,Sweden\nJapan,\n")
    series = nature.google_flu("flu", flu, borders)
    assert series.adjacency.tolist() == [[0, 0, 1], [0, 0, 0], [1, 0, 0]]
    assert series.mask[0, :, 0].tolist() == [False, True, True]


def test_the_sea_masks_land_and_leaves_it_unlinked(monkeypatch):
    tables = {
        "SSTdata": pd.DataFrame(np.arange(12.0).reshape(4, 3)),
        "SSTlonlat": pd.DataFrame([[124, -1], [126, -1], [124, 1], [126, 1]]),
        "SSTlandmask": pd.DataFrame([0, 1, 0, 0]),
    }
    monkeypatch.setattr(readers, "read_r_tables", lambda _: tables)
    series = nature.pacific_sst("sea", None, None, None)
    assert series.frame().loc["1970-03-01"].dropna().to_dict() == {"1S 124E": 2, "1N 124E": 8, "1N 126E": 11}
    assert series.adjacency.sum(axis=1).tolist() == [2, 0, 2, 2]


def test_wind_stations_are_joined_by_code(monkeypatch):
    wind = pd.DataFrame({"year": [61, 61], "month": [1, 1], "day": [1, 2], "B": [0.0, 2], "A": [3.0, 4]})
    stations = {"Code": ["A", "B"], "Latitude": ["52d30'N", "55d0'36\"N"], "Longitude": ["8d15'W", "7d0'W"]}
    monkeypatch.setattr(readers, "read_r_tables", lambda _: {"wind": wind, "wind.loc": pd.DataFrame(stations)})
    series = nature.irish_wind("wind", None)
    assert series.coordinates.ravel().tolist() == pytest.approx([55.01, -7, 52.5, -8.25])
    assert (str(series.times[1].date()), series.mask.all(), series.adjacency.any()) == ("1961-01-02", True, False)
