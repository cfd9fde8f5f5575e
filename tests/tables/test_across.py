"""Tables with their times along the top."""

import zipfile

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from openpyxl import Workbook

from stlab.errors import InvalidInput
from stlab.tables import open_table, read_table

NAMES = ["007", "7", "NA", "Süd Tor", "a,b", "x;y", 'the "gate"', "$5 <b>", "north", "Total"]
SPELLINGS = {
    "h": ["%Y-%m-%d %H:%M", "%d.%m.%Y %H:%M"],
    "D": ["%Y-%m-%d", "%m/%d/%y", "%d %b %Y", "%Y%m%d"],
    "MS": ["%Y-%m", "%YM%m", "%b %Y", "%Y%m"],
    "YS": ["%Y"],
}
YEARS = list(pd.date_range("2001", periods=3, freq="YS"))


def write(tmp_path, text):
    (tmp_path / "t.csv").write_text(text, encoding="utf-8")
    return tmp_path / "t.csv"


@settings(max_examples=120)
@given(st.data())
def test_a_table_and_its_transpose_read_alike(tmp_path, data):
    def pick(*choices):
        return data.draw(st.sampled_from(choices))

    rng, step = np.random.default_rng(pick(*range(99))), pick(*SPELLINGS)
    times = pd.date_range("2003-12-25", periods=pick(4, 15), freq=step)[:: pick(1, -1)]
    places = data.draw(st.lists(st.sampled_from(NAMES), min_size=2, max_size=4, unique=True))
    values = rng.uniform(-150, 900, (len(times), len(places))).round(2)
    values[1:][rng.random(values[1:].shape) < 0.15] = np.nan
    down = pd.DataFrame(values, times.strftime(pick(*SPELLINGS[step])), places).rename_axis("date")
    across = down.T.rename_axis(pick("place", "Land"))

    kind, title = pick("csv", "csv", "xlsx", "frame"), pick("", "Our export\n\n")
    style = pick({}, {"sep": ";", "decimal": ","}, {"sep": "\t", "na_rep": ":"})
    tables = []
    for frame in (down, across):
        source = frame
        if kind == "csv":
            source = write(tmp_path, title + frame.to_csv(**style))
        elif kind == "xlsx":
            frame.to_excel(source := tmp_path / "t.xlsx", startrow=2 * bool(title))
        tables.append(open_table(source, keep_all=True))

    assert [table.summary()["layout"] for table in tables] == ["wide", "across"]
    for table in tables:
        assert (list(table.series.places), list(table.series.times)) == (places, sorted(times))
        np.testing.assert_array_equal(table.series.values[..., 0], values[times.argsort()].astype("float32"))


def test_channels_totals_and_choices_survive_transposing(tmp_path):
    values = np.random.default_rng(0).integers(1, 50, (9, 2, 2))
    values = np.concatenate([values, values.sum(axis=1, keepdims=True)], axis=1)
    columns = pd.MultiIndex.from_product([["b", "a", "Total"], ["in", "out"]])
    down = pd.DataFrame(values.reshape(9, -1), pd.date_range("2024", periods=9), columns)
    for source in (down, down.T, write(tmp_path, down.T.to_csv())):
        series = read_table(source)
        assert (series.places, series.channels) == (("b", "a"), ("in", "out"))
        np.testing.assert_array_equal(series.values, values[:, :2])
    np.testing.assert_array_equal(read_table(down.T, values=["a", "out"]).values, values[:, 1:2, 1:])


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (
            '"Source","x",\n\n"Country Name","Country Code","2001","2002","2003",\n'
            '"A","AA","1","2","3",\n"B","BB","4","","6",\n',
            {},
        ),
        (
            "Series Name,Country Name,2001 [YR2001],2002 [YR2002],2003 [YR2003]\nx,A,1,2,3\nx,B,4,..,6\n,,,,\n"
            "Data from database: x,,,,\nLast Updated: 01/02/2024,,,,\n",
            {},
        ),
        ("freq,unit,geo\\TIME_PERIOD\t2001 \t2002 \t2003 \nA,NR,A\t1 \t2 bp\t3 e\nA,NR,B\t4 \t: c\t6 \n", {}),
        ("geo\\time\t2003\t2002\t2001\nA\t3 (p)\t2\t1\nB\t6\t: @C\t4\n", {}),
        ("Area,Y2001,Y2001F,Y2002,Y2002F,Y2003,Y2003F\nA,1,E,2,E,3,A\nB,4,E,,M,6,E\n", {}),
        ('"","name","X2001","X2002","X2003"\n"1","A",1,2,3\n"2","B",4,NA,6\n', {}),
        ("town,2001,2002,2003\n,(kg),(kg),(kg)\nA,1,2,3\nB,4,,6\n", {}),
        (",2001,2002,2003\nA,1,2,3\nB,4,,6\n", {}),
        ("Year,2001,2002,2003\nA,1,2,3\nB,4,,6\nTotal,5,2,9\nSource: us\n", {}),
        ("id,town,people,2001,2002,2003*,Change\n5,A,100,1,2,3,2\n9,B,200,4,,6,2\n", {}),
        ("town,2001/02,2002/03,2003/04\nA,1,2,3\nB,4,-,6\n", {}),
        ("town;2001;2002;2003\nA;1,0;2,0;3,0\nB;4,0;;6,0\n", {}),
        ("town,FY01,FY02,FY03\nA,1,2,3\nB,4,,6\n", {"time_format": "FY%y"}),
        ("id,d_1,d_2,d_3\nA,1,2,3\nB,4,,6\n", {"across": True, "start": "2001", "step": "1 year"}),
        ("id,d_1,d_2,d_3\nA,1,2,3\nB,4,,6\n", {"start": "2001", "step": "1 year"}),
        ("town,FY2001,FY2002,FY2003\nA,1*,2 [p],3†\nB,4,,6\n", {}),
        ("town,y2001,y2002,y2003\nA,1,2,3\nB,4,,6\n", {}),
        ("town,pop_2001,pop_2002,pop_2003\nA,1,2,3\nB,4,,6\n", {"time_format": "pop_%Y"}),
        ("part,land,2001,2002,2003\nx,A,1,1,1\ny,A,0,1,2\n,B,4,,6\n", {"place": "land", "repeats": "sum"}),
    ],
)
def test_the_spellings_of_publishers(tmp_path, text, options):
    series = read_table(write(tmp_path, text), **options)
    assert (series.places, list(series.times)) == (("A", "B"), YEARS)
    np.testing.assert_array_equal(series.frame(), [[1, 4], [2, np.nan], [3, 6]])


def test_a_workbook_with_its_flags_in_columns_of_their_own(tmp_path):
    book = Workbook()
    for row in (
        ["Dataset:", "Sheep"],
        [],
        ["TIME", 2001, None, 2002, None, 2003, None],
        ["GEO (Labels)"],
        ["A", 1, None, 2, "p", 3, None],
        ["B", 4, "e", ":", None, 6, None],
        [],
        ["Special value"],
        [":", "not available"],
    ):
        book.active.append(row)
    book.save(tmp_path / "t.xlsx")
    series = read_table(tmp_path / "t.xlsx")
    assert (series.places, list(series.times)) == (("A", "B"), YEARS)
    np.testing.assert_array_equal(series.frame(), [[1, 4], [2, np.nan], [3, 6]])


def test_a_download_with_its_metadata_files(tmp_path):
    with zipfile.ZipFile(tmp_path / "t.zip", "w") as archive:
        archive.writestr("Metadata_Country.csv", "code,region\nA,x\n")
        archive.writestr("API.csv", "name,2001,2002\nA,1,2\n")
    assert read_table(tmp_path / "t.zip").values.ravel().tolist() == [1, 2]


@pytest.mark.parametrize(
    "text",
    [
        "sex,unit,geo\\time\t2001\t2002\nF,NR,A\t1\t2\nF,NR,B\t3\t4\nM,NR,A\t5\t6\n",
        "Country,Indicator Name,Indicator Code,2001,2002\nA,F,f,1,2\nB,F,f,3,4\nA,M,m,5,6\n",
    ],
)
def test_what_a_row_measures_is_its_channel(tmp_path, text):
    series = read_table(write(tmp_path, text))
    assert (series.places, series.channels) == (("A", "B"), ("F", "M"))
    np.testing.assert_array_equal(series.values[0], [[1, 5], [3, np.nan]])


def test_several_columns_name_a_place_and_two_locate_it(tmp_path):
    series = read_table(write(tmp_path, "State,Land,Lat,Long_,1/22/20,1/23/20\n,A,1,2,5,6\nx,B,3,4,7,8\ny,B,5,6,9,9\n"))
    assert series.places == ("A", "x, B", "y, B")
    assert series.coordinates.tolist() == [[1, 2], [3, 4], [5, 6]]


@pytest.mark.parametrize(
    ("text", "places"),
    [
        ("date,2001,2002\n2024-01-01,1,2\n2024-01-02,3,4\n", ("2001", "2002")),
        ("when,2001,2002\n2024-01-01,1,2\n2024-01-02,3,4\n", ("2001", "2002")),
        ("year,2001,2002\n1990,1,2\n1991,3,4\n", ("2001", "2002")),
        ("date,a,b\n2024-01-01,1990,1991\n2024-01-02,1992,1993\n", ("a", "b")),
        ("Period,2019,2021\ndate,a,b\n2024-01-01,1,2\n2024-01-02,3,4\n", ("a", "b")),
        ("From,2024-01-01,2024-01-02\ndate,a,b\n2024-01-01,1,2\n2024-01-02,3,4\n", ("a", "b")),
    ],
)
def test_what_only_looks_like_times_along_the_top(tmp_path, text, places):
    assert read_table(write(tmp_path, text)).places == places


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        ("town,2001,2002\nA,1,2\nB,3,many\nC,5,6\n", {}, "line 3, column '2002': 'many'"),
        ("town,2001,2002\nA,1,2\nA,3,4\n", {}, "line 3: 'A' has a second row.*line 2.*--repeats"),
        ("town,2024-02-28,2024-02-30\nA,1,2\nB,3,4\n", {}, "column 3: cannot read '2024-02-30'"),
        ("town,2024-01-01,2024-01-02,2024-01-0x,2024-01-04\nA,1,2,3,4\nB,3,4,5,6\n", {}, "column 4.*'2024-01-0x'"),
        ("town,01/02/2024,02/02/2024\nA,1,2\nB,3,4\n", {}, "--date-order"),
        ("town,x,y\nA,1,2\nB,3,4\n", {"across": True}, "no times along the top"),
        ("town,2001,2002\nA,1,2\nB,3,4\n", {"values": "C"}, "no place or channel 'C'"),
        ("town,pop_2001,pop_2002,pop_2003\nA,1,2,3\nB,4,5,6\n", {}, "years along the top.*--time-format pop_%Y"),
        ("town,2001,2002,2003\nA,1q,2q,3q\nB,4q,5q,6q\n", {}, "along the top.*--across"),
        ("month,2001,2002\nJan,1,2\nFeb,3,4\n", {}, "both along the top and down the side"),
    ],
)
def test_refusals_point_into_the_file_as_it_is(tmp_path, text, options, cause):
    with pytest.raises(InvalidInput, match=cause):
        read_table(write(tmp_path, text), **options)


@pytest.mark.parametrize(
    ("headings", "times"),
    [
        ("2020-S1,2020-S2,2021-S1", ["2020-01", "2020-07", "2021-01"]),
        ("2020-M11,2020-M12,2021-M01", ["2020-11", "2020-12", "2021-01"]),
        ("2020.09,2020.10,2020.11", ["2020-09", "2020-10", "2020-11"]),
        ("2020_11,2020_12,2021_01", ["2020-11", "2020-12", "2021-01"]),
        ("2020:Q3,2020:Q4,2021:Q1", ["2020-07", "2020-10", "2021-01"]),
        ("_1_30_20,_1_31_20,_2_1_20", ["2020-01-30", "2020-01-31", "2020-02-01"]),
        ("1998/99,1999/00,2000/01", ["1998", "1999", "2000"]),
    ],
)
def test_the_spellings_of_periods(tmp_path, headings, times):
    series = read_table(write(tmp_path, f"town,{headings}\nA,1,2,3\nB,4,5,6\n"))
    assert list(series.times) == [pd.Timestamp(time) for time in times]
    assert series.frame()["B"].tolist() == [4, 5, 6]


@pytest.mark.parametrize("text", ["shift,t1,t2\nearly,1,2\nlate,3,4\n", "id,t1,t2\n7,1,2\n8,3,4\n"])
def test_numbered_instruments_are_no_steps(tmp_path, text):
    assert read_table(write(tmp_path, text), start="2001", step="1d").frame()["t2"].tolist() == [2, 4]
