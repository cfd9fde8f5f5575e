"""Long tables, workbooks, frames, arrays and the tables about places. A property test mixes all the forms."""

from datetime import datetime, time

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from openpyxl import Workbook

from stlab.data import open_table, read_table, write_table
from stlab.errors import InvalidInput

NAMES = ["007", "7", "NA", "Süd Tor", "a,b", "x;y", 'the "gate"', "1e3", "$5 <b>", "=1+1", "-", "1.50", "2024-01-01"]
STEPS = {"10s": 10, "15min": 900, "1h": 3600, "1D": 86_400, "7D": 604_800, "MS": 2_629_746, "ME": 2_629_746}
SPELLINGS = [
    "%Y-%m-%d %H:%M:%S",
    "%Y/%m/%dT%H:%M:%S",
    "%d.%m.%Y %H:%M:%S",
    "%m/%d/%Y %I:%M:%S %p",
    "%d %b %Y, %H:%M:%S",
]
DAYS = pd.date_range("2024-01-01", periods=3, name="time")
WIDE = pd.DataFrame({"01": [1, 2, 3], "02": [4, 5, 6], "03": [7, 8, 9]}, DAYS)


@settings(max_examples=150)
@given(st.data())
def test_a_table_reads_back_however_it_was_saved(tmp_path, data):
    def pick(*choices):
        return data.draw(st.sampled_from(choices))

    rng, step = np.random.default_rng(pick(*range(99))), pick(*STEPS)
    times = pd.date_range("2023-12-25", periods=pick(5, 30), freq=step)
    places = data.draw(
        st.lists(
            st.sampled_from(NAMES[:-1] if (wide := pick(True, False)) else NAMES), min_size=2, max_size=4, unique=True
        )
    )
    truth = pd.DataFrame(rng.normal(1000, 2000, (len(times), len(places))).clip(-150).round(2), times, places)
    truth = truth.mask(rng.random(truth.shape) < 0.15)
    table = (truth if wide else truth.melt(var_name="site", value_name="flow", ignore_index=False)).rename_axis("Time")
    table = table.reset_index().sample(frac=1, random_state=rng).reset_index(drop=True)
    table = table[list(rng.permutation(table.columns))]

    kind, path = pick("csv", "csv", "csv", "xlsx", "parquet", "frame"), tmp_path / "table"
    if kind == "csv":
        marks = str.maketrans(pick({}, {",": ""}, {",": ".", ".": ","}, {",": " ", ".": ","}))
        blank = pick("", "NA", "n/a", "-", "NULL", "-9999")
        for name in table.select_dtypes("float"):
            table[name] = [blank if np.isnan(x) else f"{x:,.2f}".translate(marks) for x in table[name]]
        table["Time"] = table["Time"].dt.strftime(pick(*SPELLINGS))
        text = table.to_csv(sep=pick(",", ";", "\t"), index=pick(True, False), lineterminator=pick("\n", "\r\n"))
        path.write_bytes((pick("", "Our export\n\n") + text).encode(pick("utf-8", "utf-8-sig", "utf-16", "cp1252")))
    elif kind == "xlsx":
        table.to_excel(path := path.with_suffix(".xlsx"), index=pick(True, False), startrow=pick(0, 2))
    elif kind == "parquet":
        table.set_index("Time").to_parquet(path)
    series = read_table(table if kind == "frame" else path, date_order="dmy" if "." in str(table["Time"][0]) else "mdy")

    assert (sorted(series.places), list(series.times)) == (sorted(places), list(times))
    np.testing.assert_array_equal(series.frame()[places], truth.astype("float32"))


def test_channels_in_every_layout():
    cube = np.arange(12.0).reshape(3, 2, 2)
    both = pd.DataFrame(cube.reshape(3, 4), DAYS, pd.MultiIndex.from_product([["a", "b"], ["flow", "speed"]]))
    long = pd.DataFrame(
        cube.reshape(6, 2), pd.MultiIndex.from_product([DAYS, ["a", "b"]], names=["time", "x"]), ["flow", "speed"]
    )
    for series in (
        read_table(both),
        read_table(long),
        read_table(long.reset_index().melt(["time", "x"])),
        read_table(both.set_axis(map(":".join, both.columns), axis=1), channel_mark=":"),
        read_table(cube, start="2024-01-01", step="1d", places=["a", "b"], channels=["flow", "speed"]),
    ):
        assert (series.places, series.channels, list(series.times)) == (("a", "b"), ("flow", "speed"), list(DAYS))
        np.testing.assert_array_equal(series.values, cube)


def test_a_long_table_gives_units_and_positions_and_joins_lookalikes():
    rows = {
        "day": DAYS.repeat(2),
        "code": [10, 9] * 3,
        "lat": [50.0, 51.0] * 3,
        "lon": 8.0,
        "speed (mph)": np.arange(6.0),
    }
    series = read_table(pd.DataFrame(rows))
    assert (series.places, series.quantity(), series.coordinates.tolist()) == (
        ("9", "10"),
        "speed (mph)",
        [[51, 8], [50, 8]],
    )
    table = open_table(pd.DataFrame(rows | {"code": ["O'Neil", "b", "O’Neil", "b", "O'Neil", "b"]}))
    assert table.series.places == ("O'Neil", "b") and "looks the same" in table.notes[0]


@pytest.mark.parametrize(
    ("array", "options", "cause"),
    [
        (np.ones((3, 2)), {}, "start and a step"),
        (np.ones((3, 2)), {"start": "2024", "step": "1h", "places": ["a"]}, "needs 2 names"),
        (np.ones((3, 2)), {"start": "soon", "step": "1h"}, "cannot read 'soon'"),
        (np.array(["a"]), {"start": "2024", "step": "1h"}, "must hold numbers"),
    ],
)
def test_bad_arrays(array, options, cause):
    with pytest.raises(InvalidInput, match=cause):
        read_table(array, **options)


def test_workbooks(tmp_path):
    book, path = Workbook(), tmp_path / "b.xlsx"
    book.active.append(["About these counts"])
    page = book.create_sheet("counts")
    for row in (["date", "time", 7], *([datetime(2024, 1, 1), time(hour), hour / 2] for hour in (1, 2, 3))):
        page.append(row)
    page["C1"].number_format = "000"
    book.save(path)
    series = read_table(path)
    assert (series.places, list(series.times.hour), series.values.ravel().tolist()) == (
        ("007",),
        [1, 2, 3],
        [0.5, 1, 1.5],
    )

    book.copy_worksheet(page)["C3"] = "=C2*2"
    book.save(path)
    for sheet, cause in ((None, "--sheet counts"), ("other", "no sheet 'other'"), ("counts Copy", "row 3.*=C2")):
        with pytest.raises(InvalidInput, match=cause):
            read_table(path, sheet=sheet)
    for content in (path.read_bytes()[:-50], b"PAR1 and no more", b"\xd0\xcf\x11\xe0"):
        path.write_bytes(content)
        with pytest.raises(InvalidInput, match="damaged|old .xls"):
            read_table(path)


@pytest.fixture
def beside(tmp_path):
    def read(kind, text, **options):
        (tmp_path / "side.csv").write_text(text)
        return read_table(WIDE, **{kind: tmp_path / "side.csv"}, **options)

    return read


def test_side_tables_are_joined_by_name(beside):
    series = beside("coordinates", "lon;id;lat\n8,5;03;50\n1;99;1\n7;01;51\n6;02;52\n")
    assert series.coordinates.tolist() == [[51, 7], [52, 6], [50, 8.5]]
    table = beside("attributes", "site,lanes,kind,street\n02,2,ramp,A\n03,3,road,B\n01,1,road,C\n").attributes
    assert table.to_dict("list") == {"lanes": [1, 2, 3], "kind: ramp": [0, 1, 0], "kind: road": [1, 0, 1]}
    assert beside("edges", "a,b\n03,01\n01,02\n").adjacency.tolist() == [[0, 1, 1], [1, 0, 0], [1, 0, 0]]
    assert beside("edges", "to,from,weight\n03,01,0.5\n", directed=True).adjacency.tolist() == [
        [0, 0, 0.5],
        [0] * 3,
        [0] * 3,
    ]
    assert beside("edges", "from,to\n03,01\n01,02\n", values=["01", "02"]).adjacency.tolist() == [[0, 1], [1, 0]]
    listed = beside("distances", "from,to,km\n01,02,1\n03,02,2\n")
    square = beside("distances", ",03,01,02\n01,,,1\n02,2,1,\n03,,,2\n")
    for series in (listed, square):
        np.testing.assert_allclose(
            series.adjacency, np.exp(-np.array([[99, 0.25, 99], [0.25, 99, 1], [99, 1, 99]])), atol=1e-9
        )


def test_side_tables_with_columns_that_could_mislead(beside):
    shuffled = beside("coordinates", "no;station;lat;lon\n01;03;50,110;8\n02;01;51,000;9\n03;02;52,000;9\n")
    assert shuffled.coordinates[:, 0].tolist() == [51, 52, 50.11]
    assert list(
        beside(
            "attributes", "id,street,opened,lanes\n01,1 A St,,2\n02,2 B St,2020-01-01,3\n03,3 C St,2021-01-01,1\n"
        ).attributes
    ) == ["lanes"]
    path = [[0, 1, 0], [1, 0, 1], [0, 1, 0]]
    for text in (
        "id,from,to\n0,01,02\n1,02,03\n",
        ",01,02,03\n01,0,1,0\n02,0,0,1\n03,0,0,-\n",
        "01,02,03\n01,0,1,0\n02,1,0,1\n03,0,1,0\n",
    ):
        assert beside("edges", text).adjacency.tolist() == path
    near, far = beside("edges", "from,to,distance_km\n01,02,1\n02,03,2\n").adjacency[1, [0, 2]]
    assert near > far


def test_what_pandas_writes_of_two_levels(tmp_path):
    both = pd.concat({"flow": WIDE, "speed": 2 * WIDE}, axis=1).swaplevel(axis=1)
    both.to_csv(tmp_path / "t.csv")
    WIDE.stack().rename_axis(["time", "site"]).rename("flow").to_excel(tmp_path / "t.xlsx")
    assert read_table(tmp_path / "t.csv").fingerprint() == read_table(both).fingerprint()
    assert read_table(tmp_path / "t.xlsx").fingerprint() == read_table(WIDE).fingerprint()
    assert read_table(WIDE.assign(tags=[["x", "y"], [], ["z"]])).places == tuple(WIDE)


@pytest.mark.parametrize(
    ("kind", "text", "cause"),
    [
        ("coordinates", "id,lat,lon\n01,1,1\n02,2,2\n", "no row for '03'"),
        ("coordinates", "id,lat,lon\n1,11,11\n2,12,12\n3,13,13\n", "names of the places, such as '01'"),
        ("coordinates", "id,lat,lon\n01,116,39\n02,2,2\n03,3,3\n", "line 2, column 'lat': 116 is out of range"),
        ("coordinates", "id,x,y\n01,1,1\n", "latitude and longitude"),
        ("attributes", "id,a\n01,1\n02,\n03,3\n", "line 3, column 'a': a number is missing"),
        ("attributes", "id,a\n01,1\n02,2\n03,3\n01,4\n", "line 5: the place '01' appears twice"),
        ("edges", "from,to\n01,02\n01,04\n", "line 3: '04' is not among the places"),
        ("distances", "from,to,km\n01,02,-1\n", "line 2.*negative"),
        ("distances", "from,to\n01,02\n", "needs a number"),
        ("edges", "01,02\n02,03\n", "no header"),
        ("attributes", "a,b\n01,02\n02,03\n03,01\n", "both 'a', 'b' could name"),
        ("attributes", "id,kind,kind\n01,a,a\n02,a,a\n03,b,b\n", "more than one column called 'kind'"),
    ],
)
def test_side_tables_that_do_not_fit(beside, kind, text, cause):
    with pytest.raises(InvalidInput, match=cause):
        beside(kind, text)


def test_names_like_formulas_are_written_as_text_and_read_back(tmp_path):
    names, path = ["=1+1", "+a", "-2+3", "@sum", "'=x", "-5", "'plain"], tmp_path / "out.csv"
    wide = pd.DataFrame(np.arange(21).reshape(3, 7), DAYS, names)
    write_table(wide, path)
    assert path.read_text().splitlines()[0] == "time,'=1+1,'+a,'-2+3,'@sum,''=x,-5,'plain"
    assert read_table(path).places == tuple(names)
    long = wide.melt(var_name="place", ignore_index=False)
    for table in (long, long.set_index("place", append=True)):
        write_table(table, path)
        assert "2024-01-01,'=1+1,0" in path.read_text()
        assert set(read_table(path).places) == set(names)
