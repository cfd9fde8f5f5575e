"""The command that counts trips into a grid."""

import gzip
import runpy
import zipfile
from collections import Counter

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from stlab.data import read_table
from stlab.data.grids import as_grid
from stlab.datasets.real import trips

NEW = "ride_id,started_at,ended_at,start_station_name,start_lat,start_lng,end_lat,end_lng"
OLD = (
    "tripduration,starttime,stoptime,start station name,start station latitude,start station longitude,"
    "end station latitude,end station longitude"
)
# The grid is 2 x 2 over latitudes 40 to 42 and longitudes -74 to -72. Row 0 is the north.
ROWS = """\
1,2024-06-01 08:05:00,2024-06-01 08:20:00,"Main St, east",41.5,-73.5,40.5,-72.5
2,2024-06-01 08:59:59.9,2024-06-01 09:00:00,Café,41.5,-73.5,41.5,-72.5
3,2024-06-01 08:30:00,2024-06-01 08:40:00,round trip,40.5,-72.5,40.5,-72.5
4,2024-06-01 10:00:00,2024-06-01 10:10:00,leaves the grid,41,-73,45,-73
5,2024-06-01 23:50:00,2024-06-02 00:10:00,ends after the last day,42,-74,40,-72
6,2024-06-01 11:00:00,2024-06-01 10:00:00,backwards,41.5,-73.5,41.5,-73.5
7,2024-06-01 11:00:00,2024-06-01 11:10:00,lost,41.5,-73.5,,
8,soon,2024-06-01 11:10:00,no time,41.5,-73.5,41.5,-73.5
9,2024-06-01 11:00:00,2024-06-01 11:10:00,far away,0,0,0,0
10,2024-06-01 11:00:00,2024-06-01 11:10:00,an extra, comma,41.5,-73.5,41.5,-73.5
"""
BY_HAND = {
    ("06-01 08", "r0c0:outflow"): 2,
    ("06-01 08", "r1c1:outflow"): 1,
    ("06-01 08", "r1c1:inflow"): 2,
    ("06-01 09", "r0c1:inflow"): 1,
    ("06-01 10", "r1c1:outflow"): 1,
    ("06-01 23", "r0c0:outflow"): 1,
}


@pytest.fixture
def convert(root, tmp_path):
    main = runpy.run_path(str(root / "data_scripts/trips_to_grid.py"))["main"]

    def run(content, *options):
        (tmp_path / "trips.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
        grid = ["--bounds", "40", "-74", "42", "-72", "--grid", "2", "2", "--out", str(tmp_path / "flows.csv")]
        return main([str(tmp_path / "trips.csv"), *grid, *options])

    return run


def counted(folder):
    counts = pd.read_csv(folder / "flows.csv", index_col=0).stack()
    return {(time[5:13], column): count for (time, column), count in counts.items() if count}


@pytest.mark.parametrize("chunk", [1, 3, 1000])
@pytest.mark.parametrize("header", [NEW, OLD, OLD.title().replace("time", " Time")], ids=["new", "old", "2016"])
def test_flows_and_dropped_rows_are_those_counted_by_hand(header, chunk, convert, tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(trips, "CHUNK", chunk)
    assert convert(f"{header}\n{ROWS}") == 0
    assert counted(tmp_path) == BY_HAND
    assert capsys.readouterr().out.splitlines()[:-1] == [
        "Read 10 rows, and kept 5.",
        "Rows dropped, both ends outside the grid: 1",
        "Rows dropped, ends before it starts: 1",
        "Rows dropped, position missing or unreadable: 1",
        "Rows dropped, time missing or unreadable: 1",
        "Rows dropped, wrong number of cells: 1",
        "Single ends left out, on a day when no trip starts: 1",
        "Single ends left out, outside the grid: 1",
    ]
    grid = as_grid(read_table(tmp_path / "flows.csv"))
    assert (grid.grid, grid.channels, len(grid)) == ((2, 2), ("inflow", "outflow"), 24)


def test_files_as_people_save_them_count_the_same(convert, tmp_path):
    text, lines = f"{NEW}\n{ROWS}", ROWS.splitlines(keepends=True)
    with zipfile.ZipFile(tmp_path / "month.zip", "w") as archive:
        for name, part in {"a.csv": lines[:4], "b/b.csv": lines[4:], "__MACOSX/._a.csv": lines}.items():
            archive.writestr(name, "".join([NEW, "\n", *part]))
    for form in (
        (tmp_path / "month.zip").read_bytes(),
        gzip.compress(text.encode()),
        *(text.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "cp1252")),
        f"June's trips\n\n{text}\n\n".replace("\n", "\r\n"),
        text.replace(",", ";").replace(".5", ",5"),
        text.replace("2024-06-01", "6/1/2024").replace("2024-06-02", "6/2/2024"),
        text.replace(":00,", ":00-04:00,"),
    ):
        assert convert(form, "--overwrite") == 0
        assert counted(tmp_path) == BY_HAND
    assert convert(text.replace("2024-06-01", "01/06/2024"), "--overwrite", "--day-first") == 0
    assert counted(tmp_path) == BY_HAND


@given(
    st.lists(st.tuples(st.integers(0, 4000), st.integers(0, 200), *[st.integers(0, 1)] * 4), min_size=1, max_size=30)
)
def test_random_trips_match_a_plain_count(convert, tmp_path, rides):
    lines, expected, zero = [NEW], Counter(), pd.Timestamp("2024-02-28")
    days = {start // 1440 for start, *_ in rides}
    for start, minutes, r0, c0, r1, c1 in rides:
        left, came = (zero + pd.Timedelta(minutes=m) for m in (start, start + minutes))
        lines.append(f"0,{left},{came},x,{41.5 - r0},{c0 - 73.5},{41.5 - r1},{c1 - 73.5}")
        expected[f"{left:%m-%d %H}", f"r{r0}c{c0}:outflow"] += 1
        expected[f"{came:%m-%d %H}", f"r{r1}c{c1}:inflow"] += (start + minutes) // 1440 in days
    assert convert("\n".join(lines), "--overwrite") == 0
    assert counted(tmp_path) == +expected
    assert len(pd.read_csv(tmp_path / "flows.csv")) == 24 * len(days)


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (NEW.replace("end_lng", "x") + "\n" + ROWS, [], "lacks the columns end_lng (or end station longitude)"),
        (NEW + "\n", [], "there are no rows"),
        (f"{NEW}\n{ROWS}", ["--bounds", "1", "1", "2", "2"], "both ends outside the grid: 6"),
        (f"{NEW}\n{ROWS}", ["--bounds", "42", "-74", "40", "-72"], "south, west, north and east"),
        (f"{NEW}\n{ROWS}", ["--grid", "0", "2"], "rows"),
        (f"{NEW}\n{ROWS}", ["--grid", "99999", "99999"], "coarser grid"),
        (f"{NEW}\n{ROWS}", ["--minutes", "7"], "7 minutes"),
        (f"{NEW}\n{ROWS}".replace("2024-06-01", "13/06/2024"), [], "--day-first"),
        (f"{NEW}\n{ROWS}".replace("round", '"round'), [], "quotation mark"),
        (gzip.compress(f"{NEW}\n{ROWS}".encode(), mtime=0)[:-20], [], "cut off"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 60 else "",
)
def test_bad_input_is_named_and_nothing_is_written(content, options, message, convert, tmp_path, capsys):
    assert convert(content, *options) == 1
    assert message in capsys.readouterr().err
    assert not (tmp_path / "flows.csv").exists()


def test_no_file_is_overwritten_unasked_and_the_trips_never(convert, tmp_path):
    (tmp_path / "flows.csv").write_text("mine")
    assert convert(f"{NEW}\n{ROWS}") == 1
    assert convert(f"{NEW}\n{ROWS}", "--overwrite", "--out", str(tmp_path / "trips.csv")) == 1
    assert (tmp_path / "flows.csv").read_text() == "mine"
    assert (tmp_path / "trips.csv").read_text(encoding="utf-8").endswith(ROWS)
