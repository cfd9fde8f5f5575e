"""Weeks, counted steps, totals, codes, further keys, short rows and bare matrices."""

import io

import numpy as np
import pandas as pd
import pytest

from stlab.errors import InvalidInput
from stlab.tables import open_table, read_table

DAILY = {"start": "2024-01-01", "step": "1d"}
DAYS = pd.date_range("2024-01-01", periods=20, name="date")
COUNTS = pd.DataFrame(np.random.default_rng(0).integers(1, 90, (20, 3)), DAYS, ["a", "b", "c"])
LONG = COUNTS.melt(var_name="site", value_name="y", ignore_index=False).reset_index()


def write(tmp_path, text):
    (tmp_path / "t.csv").write_text(text, encoding="utf-8")
    return tmp_path / "t.csv"


@pytest.mark.parametrize(
    ("text", "options", "start", "note"),
    [
        ("year,week,a\n2014,53,1\n2015,1,2\n", {}, "2014-12-28", "2014 has no week 53"),
        ("year,week,a\n2015,53,1\n2016,1,2\n", {}, "2015-12-28", None),
        ("year,week,a\n2015,52,1\n2016,1,2\n", {}, "2015-12-27", "unbroken"),
        ("year,week,a\n2021,1,1\n2021,2,2\n", {}, "2021-01-04", "ISO weeks.*nothing.*--weeks mmwr"),
        ("year,week,a\n2021,1,1\n2021,2,2\n", {"weeks": "mmwr"}, "2021-01-03", None),
        ("year,week,a\n2014.0,5.3E+01,1\n2015.0,1.0E+00,2\n", {}, "2014-12-28", "2014 has no week 53"),
        ("MMWR Year,MMWR Week,a\n2021,1,1\n2021,2,2\n", {}, "2021-01-03", "name"),
        ("iso_year,iso_week,a\n2021,1,1\n2021,2,2\n", {}, "2021-01-04", None),
        ("Year,Wk,a\n2014,53,1\n2015,1,2\n", {}, "2014-12-28", "2014 has no week 53"),
        ("epiweek,a\n202101,1\n202102,2\n", {}, "2021-01-03", "name"),
        ("year,epi_week,a\n2021,202101,1\n2021,202102,2\n", {}, "2021-01-03", "name"),
        ("when,a\n2021-W01,1\n2021-W02,2\n", {}, "2021-01-04", None),
        ("when,a\n2021-W01,1\n2021-W02,2\n", {"weeks": "mmwr"}, "2021-01-03", None),
        ("y,w,a\n2021,1,1\n2021,2,2\n", {"weeks": "mmwr", "time": ["y", "w"]}, "2021-01-03", None),
        ("town,2014W53,2015W01\na,1,2\n", {}, "2014-12-28", "2014 has no week 53"),
        ("date,year,week,a\n2014-12-28,2014,53,1\n2015-01-04,2015,1,2\n", {}, "2014-12-28", "parts of the time"),
    ],
)
def test_weeks(tmp_path, text, options, start, note):
    table = open_table(write(tmp_path, text), **options)
    assert list(table.series.times) == list(pd.date_range(start, periods=2, freq="7D"))
    assert table.series.values.ravel().tolist() == [1, 2]
    assert pd.Series(table.notes, dtype=object).str.contains(note or ".").sum() == (note is not None)


def test_a_week_that_its_system_lacks(tmp_path):
    with pytest.raises(InvalidInput, match="line 3: 2014 has no week 53 in ISO.*--weeks mmwr"):
        read_table(write(tmp_path, "year,week,a\n2014,52,1\n2014,53,2\n"), weeks="iso")


@pytest.mark.parametrize(
    ("name", "numbers", "options"),
    [
        ("ds", np.arange(1, 21), {}),
        ("time_idx", np.arange(-5, 15), {}),
        ("t", np.arange(20.0), {}),
        ("k", np.arange(500, 520), {"time": "k"}),
        ("minute", np.arange(0, 100, 5), {"time": "minute"}),
    ],
)
def test_whole_numbers_count_the_steps(name, numbers, options):
    table = LONG.drop(columns="date").assign(**{name: np.tile(numbers, 3)})
    table = table.drop(index=[3, 23, 43, 25]).sample(frac=1, random_state=0)
    expected = COUNTS.astype(float)
    expected.iloc[3] = expected.iloc[5, 1] = np.nan
    series = read_table(table.reset_index(drop=True), **DAILY, **options)
    assert (list(series.times), series.channels) == (list(DAYS), ("y",))
    np.testing.assert_array_equal(series.frame(), expected)


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        ("site,y\na,1\na,2\nb,3\nb,4\n", {}, "not one step each.*--time"),
        ("t,a\n1,5\n2,6\n2.5,7\n", {"time": "t"}, "line 4, column 't': '2.5' is no whole number"),
        ("t,a\n1,5\n2,6\n99999999999,7\n", {"time": "t"}, "line 4.*over 250 years"),
    ],
)
def test_steps_that_cannot_be_counted(tmp_path, text, options, cause):
    with pytest.raises(InvalidInput, match=cause):
        read_table(write(tmp_path, text), **DAILY, **options)


def test_a_long_table_of_nothing_but_numbers():
    table = pd.DataFrame({"k": np.tile(np.arange(20), 3), "store": np.repeat([7, 8, 9], 20), "y": LONG["y"]})
    with pytest.raises(InvalidInput, match="'k', 'store' seem to number.*--time and --place"):
        read_table(table, **DAILY)
    np.testing.assert_array_equal(read_table(table, time="k", place="store", **DAILY).frame(), COUNTS)
    assert "--time and --place" in open_table(table.rename(columns={"store": "j"}), **DAILY).notes[0]
    assert not open_table(COUNTS.reset_index(drop=True) % 3, **DAILY).notes


@pytest.mark.parametrize("top", ["Details,,Values\nfrom,to,distance\n", "from,to,distance\n,,km\n"])
def test_a_table_about_the_places_with_a_second_row_of_headings(tmp_path, top):
    rows = "a,b,1.5\nb,c,2.5\n"
    plain = read_table(COUNTS, distances=write(tmp_path, "from,to,distance\n" + rows))
    np.testing.assert_array_equal(read_table(COUNTS, distances=write(tmp_path, top + rows)).adjacency, plain.adjacency)


def test_counted_steps_between_titles_units_and_a_total(tmp_path):
    rows = "".join(f"{site},{step},{step + 5}\n" for site in "ab" for step in range(9))
    series = read_table(write(tmp_path, f"Details,Values,\nid,ds,y\n,-,kg\n{rows}Total,72,162\n"), **DAILY)
    assert (series.places, series.units) == (("a", "b"), ("kg",))
    assert series.frame()["b"].tolist() == list(range(5, 14))


SUM = COUNTS.sum(axis=1)


@pytest.mark.parametrize("layout", ["wide", "long", "across"])
@pytest.mark.parametrize(
    ("name", "column", "stays"),
    [
        ("Total", SUM, False),
        ("All sites", SUM, False),
        ("Gesamt", SUM + 40, False),
        ("Germany", SUM, False),
        ("Average", (SUM / 3).round(1), False),
        ("Total", SUM // 9, True),
        ("All Saints", 2 * SUM, True),
        ("Germany", SUM + 1, True),
        ("closed", 0 * SUM, True),
    ],
)
def test_a_total_is_left_out_and_a_place_is_not(layout, name, column, stays):
    table = COUNTS.assign(**{name: column})
    table = {"wide": table, "across": table.T, "long": table.melt(var_name="site", ignore_index=False)}[layout]
    read = open_table(table)
    assert set(read.series.places) == {"a", "b", "c"} | ({name} if stays else set())
    assert read.summary()["sum"] == SUM.sum() + stays * column.sum()
    assert any(repr(name) in note for note in read.notes) != stays
    assert name in read_table(table, keep_all=True).places


def test_codes_and_totals_among_channels():
    men = np.arange(60) % 7
    table = LONG.assign(men=men, total=LONG["y"] + men, version=3.5, MethodCode=np.arange(60) // 7)
    assert read_table(table).channels == ("y", "men")
    assert read_table(table, values=["y", "men", "total", "version"]).channels == ("y", "men", "total", "version")
    assert read_table(table, leave_out=["men", "b"]).values.shape == (20, 2, 2)
    assert read_table(LONG.assign(y=7)).channels == ("y",)
    assert read_table(COUNTS.assign(METHOD_CODE=87, lat=50.5, ID=0)).places == ("a", "b", "c", "ID")


def test_the_edges_of_a_total_are_passed_over():
    edges = pd.DataFrame({"from": ["a", "b", "c"], "to": ["b", "c", "Total"]})
    assert read_table(COUNTS.assign(Total=SUM), edges=edges).adjacency.tolist() == [[0, 1, 0], [1, 0, 1], [0, 1, 0]]


@pytest.mark.parametrize("keys", [["men", "women"], ["0-14", "65+"], ["20-39 years", "40-59 years"], [1, 2]])
def test_a_further_key_is_named_and_can_be_used_in_three_ways(keys):
    table = pd.concat([LONG.assign(kind=keys[0]), LONG.assign(kind=keys[1], y=LONG["y"] + 1)], ignore_index=True)
    with pytest.raises(InvalidInput, match="differ in 'kind'.*--channel kind") as refusal:
        read_table(table)
    assert "clock" not in str(refusal.value)
    np.testing.assert_array_equal(read_table(table, channel="kind").frame(1), COUNTS + 1)
    np.testing.assert_array_equal(read_table(table, repeats="sum").values[..., 0], 2 * COUNTS + 1)
    both = read_table(table, place=["site", "kind"])
    assert both.channels == ("y",)
    np.testing.assert_array_equal(both.frame()[f"b, {keys[1]}"], COUNTS["b"] + 1)


def test_words_name_the_place_wherever_their_column_stands():
    table = pd.concat([LONG.assign(age="0-14"), LONG.assign(age="65+")], ignore_index=True)
    table = table.rename(columns={"site": "land"})[["age", "y", "date", "land"]]
    assert read_table(table, repeats="sum").places == ("a", "b", "c")


def test_a_repeated_day_is_not_blamed_on_the_clocks():
    with pytest.raises(InvalidInput, match="twice.*--repeats") as refusal:
        read_table(pd.concat([COUNTS, COUNTS[:1] + 1]))
    assert "clock" not in str(refusal.value)


@pytest.mark.parametrize(
    ("rows", "options", "missing"),
    [
        (["1,2", "1,2,3", "1", "1,2,3"], {}, [0, 2]),
        (["1,2,", "1,2,3", "1,2", "1,2"], {}, [0, 2, 3]),
        (['"1","2"', "1,2,3", "1,2,3", "1,2"], {}, [0, 3]),
        (["1,2,3", "1,2", "1,2,3", "1,2,3"], {"pad_rows": True}, [1]),
        (["1,2", "1,2", "1,2", "1,2"], {"pad_rows": True}, [0, 1, 2, 3]),
        (["1,2,3", "1,2", "1,2,3", "1,2,3"], {}, "line 3: found 3 cells.*--pad-rows"),
        (["1,2", "1,2,", "1,2", "1,2,3"], {}, "line 2: found 3 cells.*--pad-rows"),
        (["1,2", "1,2,3", "1,2", "1"], {"pad_rows": True}, "line 5: .*cut off"),
    ],
)
def test_short_rows(tmp_path, rows, options, missing):
    lines = [f"{day:%Y-%m-%d},{row}" for day, row in zip(DAYS, rows, strict=False)]
    path = write(tmp_path, "\n".join(["date,a,b,c", *lines]))
    if isinstance(missing, str):
        with pytest.raises(InvalidInput, match=missing):
            read_table(path, **options)
    else:
        table = read_table(path, **options).frame()
        assert (table["a"].tolist(), np.flatnonzero(table["c"].isna()).tolist()) == ([1] * 4, missing)


def saved(values, **style):
    np.savetxt(text := io.StringIO(), values, **style)
    return text.getvalue()


@pytest.mark.parametrize(
    ("text", "places"),
    [
        (saved(COUNTS), "012"),
        (saved(COUNTS, fmt="%6d"), "012"),
        (saved(COUNTS, fmt="%d", delimiter=","), "012"),
        (saved(COUNTS, fmt="%.1f", delimiter="\t"), "012"),
        (saved(COUNTS, fmt="%.1f", delimiter=";").replace(".", ","), "012"),
        (saved(COUNTS, header="counted in 2024, by us"), "012"),
        ("Our export\n\n" + saved(COUNTS, fmt="%d", delimiter=","), "012"),
        (saved(COUNTS, delimiter=",", footer="end"), "012"),
        (saved(COUNTS, header="a b c"), "abc"),
        (saved(COUNTS, header="a b c", comments=""), "abc"),
        (saved(COUNTS, header="a,b,c", delimiter=","), "abc"),
        (saved(COUNTS, fmt="%d", delimiter=",", header="1,2,3", comments=""), "123"),
        (saved(COUNTS, fmt="%d", delimiter=",", header="7731,7675,7674", comments=""), ["7731", "7675", "7674"]),
        (pd.DataFrame(COUNTS.to_numpy()).to_csv(), "012"),
    ],
    ids=lambda value: value[:25],
)
def test_a_matrix_loses_no_row_and_gains_none(tmp_path, text, places):
    series = read_table(write(tmp_path, text), **DAILY)
    assert (series.places, list(series.times)) == (tuple(places), list(DAYS))
    np.testing.assert_array_equal(series.frame(), COUNTS)


def test_the_header_option_overrules_the_guess(tmp_path):
    assert len(read_table(write(tmp_path, "1,2\n3,4\n5,6\n"), header=0, **DAILY)) == 3
    assert read_table(write(tmp_path, "5,2\n3,4\n5,6\n"), header=1, **DAILY).places == ("5", "2")
    assert read_table(write(tmp_path, "2024-01-01,5\n2024-01-02,6\n"), header=0).values.ravel().tolist() == [5, 6]
