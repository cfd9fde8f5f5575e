import gzip

import numpy as np
import pandas as pd
import pytest

from stlab.data import open_table, read_table
from stlab.errors import DataUnavailable, InvalidInput

CLEAN = "time,007,Süd\n2024-01-01 00:00,1.5,0\n2024-01-01 00:10,,4\n2024-01-01 00:20,5,NA\n2024-01-01 01:00,7,8\n"
HEADER, *ROWS = CLEAN.splitlines()


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode(),
        CLEAN.encode("utf-8-sig"),
        CLEAN.replace(",", "\t").encode("utf-16"),
        CLEAN.replace(",", ";").replace("\n", "\r\n").encode(),
        CLEAN.replace(",", " , ").encode(),
        CLEAN.replace("\n", ",,\n").encode(),
        "\n".join(["", HEADER, *reversed(ROWS), ",,", ""]).encode(),
        CLEAN.encode("cp1252"),
        CLEAN.encode("utf-16-le"),
        CLEAN.replace("\n", "\r").encode(),
        CLEAN.replace("1.5", '"1,5"').encode(),
        CLEAN.replace("NA", "-9999").encode(),
        gzip.compress(CLEAN.encode(), mtime=0),
        f"sep=|\n{CLEAN.replace(',', '|')}".encode(),
        f"Counts, by gate\nFrom,2024-01-01\nTo,2024-01-02\n\n{CLEAN}Total,13.5,12\nSource: the city\n".encode(),
        "\n".join([HEADER, ",[km/h],[km/h]", *ROWS[:2], HEADER, *ROWS[1:]]).encode(),
        "\n".join(f"{n or ''},{line}" for n, line in enumerate(CLEAN.splitlines())).encode(),
        "\n".join([HEADER, *(f'"{n}",{row}' for n, row in enumerate(ROWS, 1))]).encode(),
        "\n".join([f"{HEADER},remark", *(f'{row},"two\nlines, here"' for row in ROWS)]).encode(),
    ],
)
def test_ordinary_forms_read_alike(tmp_path, content):
    (tmp_path / "t.csv").write_bytes(content)
    series = read_table(tmp_path / "t.csv")
    assert (series.places, series.step) == (("007", "Süd"), pd.Timedelta("10min"))
    np.testing.assert_array_equal(series.frame(), [[1.5, 0], [np.nan, 4], [5, np.nan], [7, 8]])


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "needs a header"),
        ("\n".join(ROWS).encode(), "no header"),
        (CLEAN.replace("Süd", "Москва").encode("cp1251"), "UTF-8.*--encoding"),
        (CLEAN.replace("NA", "\0").encode(), "line 4: found a zero byte"),
        (CLEAN.replace("NA", '"4').encode(), "line 4: a quotation mark"),
        (CLEAN.replace("NA", "3,4").encode(), "line 4: found 4 cells"),
        (CLEAN.replace("2024-01-01 00:00", "2024-01-0l 00:00").encode(), "line 2: cannot read"),
        (CLEAN.replace("time", "when").replace("2024-01-01 00:00", "2O24-01-01").encode(), "line 2: cannot read"),
        (CLEAN.replace("1.5", '"1,500"').encode(), "line 2, column '007': '1,500' may have.*--decimal"),
        (CLEAN.replace(",", ";").replace("1.5", "1.500").encode(), "line 2, column '007': '1.500' may have"),
        (CLEAN.replace("2024-01-01", "01/02/2024").encode(), "line 2: '01/02/2024 00:00' may have.*--date-order"),
        (CLEAN.replace("2024-01-01 01:00", "1970-01-01 01:00").encode(), "line 5: 1970.*stray date"),
        (CLEAN.replace("Süd", "").replace(",007", ",,007").encode(), "no name"),
        (b"a,b\n1,2\n3,4\n", "found no times.*--start"),
        (CLEAN[:-3].encode(), "line 5: found 2 cells"),
        (CLEAN.replace(",7,", ",7 or so,").encode(), "line 5, column '007': '7 or so'.*--missing"),
        (CLEAN.replace("1.5", "inf").encode(), "not a finite number"),
        (CLEAN.replace("2024-01-01 00:10", "2024-02-30 00:10").encode(), "line 3: cannot read '2024-02-30"),
        (CLEAN.replace("00:10", "00:00").encode(), "line 3: the time .* twice.*line 2.*--timezone.*--repeats"),
        (CLEAN.replace("00:10", "00:10+01:00").encode(), "line 3: .*with and without an offset"),
        (CLEAN.replace("01:00", "01:03").encode(), "line 5: .*whole steps.*--step"),
        (CLEAN.replace("Süd", "007").encode(), "more than once"),
    ],
)
def test_what_is_uncertain_is_refused_with_its_place(tmp_path, content, cause):
    (tmp_path / "t.csv").write_bytes(content)
    with pytest.raises(InvalidInput, match=cause):
        read_table(tmp_path / "t.csv")


def test_a_missing_file(tmp_path):
    with pytest.raises(DataUnavailable, match="nowhere.csv"):
        read_table(tmp_path / "nowhere.csv")


def read(tmp_path, text, **options):
    (tmp_path / "t.csv").write_bytes(text.encode(options.get("encoding", "utf-8")))
    return open_table(tmp_path / "t.csv", **options)


@pytest.mark.parametrize(
    ("cell", "options", "value"),
    [
        ("1.234,5", {}, 1234.5),
        ("1,234.5", {}, 1234.5),
        ("1 234 567", {}, 1234567),
        ("1'234.5", {}, 1234.5),
        ("12,34,567", {}, 1234567),
        ("0,123", {}, 0.123),
        ("−2,5e2", {}, -250),
        ("(7.5)", {}, -7.5),
        ("7.5-", {}, -7.5),
        ("$1,200.50", {}, 1200.5),
        ("12,5 %", {}, 12.5),
        ("１２", {}, 12),
        ("1.234", {"decimal": "comma"}, 1234),
        ("1.234", {"decimal": "point"}, 1.234),
        ("1,234", {"decimal": "point"}, 1234),
        ("1.25", {"decimal": "comma"}, 1.25),
        ("-999", {"missing": ""}, -999),
        ("0.0", {"missing": [0]}, np.nan),
        ("off", {"missing": "off"}, np.nan),
        ("#DIV/0!", {}, np.nan),
    ],
)
def test_numbers(tmp_path, cell, options, value):
    table = read(tmp_path, f"time;a\n2024-01-01;3\n2024-01-02;{cell}\n2024-01-03;4\n", **options)
    np.testing.assert_array_equal(table.series.values.ravel(), np.float32([3, value, 4]))


def test_one_file_has_one_decimal_mark(tmp_path):
    with pytest.raises(InvalidInput, match="line 4, column 'a': '2.5' is not .* decimal comma"):
        read(tmp_path, "time;a\n2024-01-01;1,5\n2024-01-02;3,25\n2024-01-03;2.5\n")


def test_a_mark_that_the_sample_misses_still_counts(tmp_path, monkeypatch):
    monkeypatch.setattr("stlab.tables.text.SAMPLED_CELLS", 2)
    text = "time;a\n2024-01-01;1\n2024-01-02;2.000\n2024-01-03;2,5\n"
    assert read(tmp_path, text).series.values.ravel().tolist() == [1, 2000, 2.5]


def test_minus_999_among_its_like_is_a_number(tmp_path):
    assert read(tmp_path, "time,a\n2024-01-01,-999\n2024-01-02,-950\n").series.mask.all()


def test_the_report_counts_by_hand_and_says_what_was_assumed(tmp_path):
    table = read(tmp_path, "Gates\n" + CLEAN.replace("NA", "-999"))
    expected = {"steps": 7, "places": 2, "start": "2024-01-01T00:00:00", "end": "2024-01-01T01:00:00"}
    expected |= {"step_seconds": 600, "missing": 8, "sum": 25.5, "gaps": 1, "absent_steps": 3}
    assert {key: table.summary()[key] for key in expected} == expected
    assert all(words in str(table) for words in ("Skipped 1 row", "-999 were read as missing", "--fill-gaps"))
    filled = read(tmp_path, CLEAN, fill_gaps=True)
    assert (len(filled.series), filled.summary()["missing"], filled.series.values[6, 1, 0]) == (7, 8, 8)


def test_the_options_that_the_messages_name_settle_it(tmp_path):
    assert read(tmp_path, CLEAN.replace("Süd", "Москва"), encoding="cp1251").series.places == ("007", "Москва")
    assert read(tmp_path, "a,b,c\n" + CLEAN, header=2).series.places == ("007", "Süd")
    assert read(tmp_path, CLEAN.replace("1.5", "x1"), values="Süd").series.places == ("Süd",)
    counted = read(tmp_path, "a,b\n1,2\n3,4\n", start="2024-01-31", step="1 month").series
    assert (str(counted.times[1].date()), counted.values.ravel().tolist()) == ("2024-02-29", [1, 2, 3, 4])


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"dayfirst": True}, "Unknown option 'dayfirst'"),
        ({"decimal": ";"}, "point, comma"),
        ({"timezone": "Mars/Olympus"}, "time zone"),
        ({"step": "5 furlongs"}, "as a step"),
        ({"step": "0min"}, "as a step"),
        ({"start": "2024-01-01"}, "needs a step"),
        ({"place": "gate"}, "no column 'gate'"),
        ({"header": 40}, "line 40"),
        ({"units": ["a", "b"]}, "one unit per channel"),
    ],
)
def test_bad_options(tmp_path, options, cause):
    with pytest.raises(InvalidInput, match=cause):
        read(tmp_path, CLEAN, **options)


@pytest.mark.parametrize(
    ("text", "options", "places", "start", "values"),
    [
        ('v\n1\n""\n3\n', {"start": "2024", "step": "1h"}, ["v"], "2024", [1, np.nan, 3]),
        ("a,b\nNA,7\n1,2\n3,4\n", {"start": "2024", "step": "1h"}, ["a", "b"], "2024", [np.nan, 7, 1, 2, 3, 4]),
        ("Monat;a\n01.2024;1.134\n02.2024;1.135\n", {"decimal": "comma"}, ["a"], "2024", [1134, 1135]),
        ("date,CA,ID\n2024-01-01,3,0\n2024-01-02,4,0\n", {}, ["CA", "ID"], "2024", [3, 0, 4, 0]),
        ("year,MO,revised\n2015,30.5,2016-03-01\n2016,31,2017-03-01\n", {}, ["MO"], "2015", [30.5, 31]),
        ("year,month,day,hour,min,max\n2024,1,1,0,5,9\n2024,1,1,1,6,8\n", {}, ["min", "max"], "2024", [5, 9, 6, 8]),
        ("date,sunrise,a\n2024-01-01,07:30,1\n2024-01-02,07:31,2\n", {}, ["a"], "2024", [1, 2]),
        ("year,a\n2001/02,1\n2002/03,2\n", {}, ["a"], "2001", [1, 2]),
        ("week,a\n202402,1\n202403,2\n", {}, ["a"], "2024-01-08", [1, 2]),
        ("Year,Period,a\n2022,M12,1\n2023,M01,2\n", {}, ["a"], "2022-12", [1, 2]),
        ('"a"\n"2024-01-01",1\n"2024-01-02",2\n', {}, ["a"], "2024", [1, 2]),
        ("Site:,x\nwhen,T [°C]\n2024-01-01,1\n2024-01-02,2\n", {}, ["T [°C]"], "2024", [1, 2]),
        ("TOA5,x\nTIMESTAMP,T\nTS,Deg C\n,Avg\n2024-01-01,1\n2024-01-02,2\n", {}, ["T"], "2024", [1, 2]),
        (
            "time,sensor_id,t\n2024-01-01 0:00:00,8,1\n2024-01-01 0:00:02,9,2\n2024-01-01 0:05:00,8,3\n"
            "2024-01-01 0:05:02,9,4",
            {"step": "5min"},
            ["8", "9"],
            "2024",
            [1, 2, 3, 4],
        ),
    ],
)
def test_tables_that_invite_a_misreading(tmp_path, text, options, places, start, values):
    series = read(tmp_path, text, **options).series
    assert (list(series.places), series.times[0]) == (places, pd.Timestamp(start))
    np.testing.assert_array_equal(series.values.ravel(), values)
