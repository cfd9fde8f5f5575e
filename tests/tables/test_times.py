import pandas as pd
import pytest

from stlab.data import clock, read_table
from stlab.errors import InvalidInput


def read(*stamps, **options):
    return read_table(pd.DataFrame({"time": stamps, "a": range(10, 10 + len(stamps))}), **options)


@pytest.mark.parametrize(
    ("stamps", "first", "following"),
    [
        (("2024/3/9 8:05", "2024/3/9 8:10"), "2024-03-09 08:05", "2024-03-09 08:15"),
        (("01.02.2024", "02.02.2024"), "2024-02-01", "2024-02-03"),
        (("12/01/2024", "13/01/2024"), "2024-01-12", "2024-01-14"),
        (("1/13/24 11:30 PM", "1/14/24 12:00 AM"), "2024-01-13 23:30", "2024-01-14 00:30"),
        (("Mon, 1 Jan 2024 12:00 pm", "Mon, 1 Jan 2024 1:00 pm"), "2024-01-01 12:00", "2024-01-01 14:00"),
        (("March 1st, 2024", "March 8th, 2024"), "2024-03-01", "2024-03-15"),
        (("30. März 2024", "31. März 2024"), "2024-03-30", "2024-04-01"),
        (("31-Dec-23", "01-Jan-24"), "2023-12-31", "2024-01-02"),
        (("2024年1月2日", "2024年1月3日"), "2024-01-02", "2024-01-04"),
        (("2024-01-01 23:00", "2024-01-01 24:00"), "2024-01-01 23:00", "2024-01-02 01:00"),
        (("2024-01-01T00:00:00.5", "2024-01-01T00:00:01"), "2024-01-01 00:00:00.5", "2024-01-01 00:00:01.5"),
        (("2024-01-01T08:00Z", "2024-01-01T09:00Z"), "2024-01-01 08:00Z", "2024-01-01 10:00Z"),
        (("2024-01-01 08:00-0330", "2024-01-01 09:00-0330"), "2024-01-01 11:30Z", "2024-01-01 13:30Z"),
        (("2024-10-27 02:00 CEST", "2024-10-27 02:00 CET"), "2024-10-27 00:00Z", "2024-10-27 02:00Z"),
        ((20240130, 20240131), "2024-01-30", "2024-02-01"),
        ((2024013122, 2024013123), "2024-01-31 22:00", "2024-02-01"),
        ((1704067200, 1704067230), "2024-01-01 00:00Z", "2024-01-01 00:01Z"),
        ((1704067200000, 1704067201000), "2024-01-01 00:00Z", "2024-01-01 00:00:02Z"),
        ((45292.0, 45292.041666667), "2024-01-01", "2024-01-01 02:00"),
        (("2023-11", "2023-12"), "2023-11-01", "2024-01-01"),
        (("Jan 2024", "Feb 2024"), "2024-01-01", "2024-03-01"),
        (("2023-11-30", "2023-12-31", "2024-01-31", "2024-02-29"), "2023-11-30", "2024-03-31"),
        (("2024-01-15", "2024-02-15"), "2024-01-15", "2024-03-15"),
        (("2023Q3", "2023Q4"), "2023-07-01", "2024-01-01"),
        (("2020-W52", "2020-W53"), "2020-12-21", "2021-01-04"),
        (("Dec-68", "Jan-69"), "1968-12-01", "1969-02-01"),
        (("01.01.2024 00:00-00:15", "01.01.2024 00:15-00:30", "01.01.2024 00:30 - 00:45"), "2024", "2024-01-01 00:45"),
        ((1995, 2000), "1995-01-01", "2005-01-01"),
    ],
)
def test_spellings_and_the_step_after(stamps, first, following):
    series = read(*stamps)
    assert series.times[0] == pd.Timestamp(first)
    assert clock.following(series.times, series.step, 1)[0] == pd.Timestamp(following)


def test_day_or_month_first_is_asked_and_never_overrules_the_dates():
    with pytest.raises(InvalidInput, match="row 2: '01/02/2024' may have the day or the month first.*--date-order"):
        read("01/01/2024", "01/02/2024")
    assert read("01/01/2024", "01/02/2024", date_order="mdy").step == pd.Timedelta("1D")
    assert read("01/01/2024", "01/02/2024", date_order="dmy").step == pd.DateOffset(months=1)
    assert read("13/01/2024", "14/01/2024", date_order="mdy").times[0].day == 13
    with pytest.raises(InvalidInput, match="row 2: cannot read '01/14/2024'"):
        read("13/01/2024", "01/14/2024")


def test_two_digits_at_both_ends():
    with pytest.raises(InvalidInput, match="start or end with its year.*--time-format"):
        read("24-01-05", "24-01-06")
    with pytest.raises(InvalidInput, match="start or end with its year"):
        read("24.01.05", "24.01.06")
    with pytest.raises(InvalidInput, match="century is unclear"):
        read("Dec-49", "Jan-50")
    assert read("24-01-05", "24-01-06", time_format="%y-%m-%d").times[0] == pd.Timestamp("2024-01-05")


@pytest.mark.parametrize(
    "columns",
    [
        {"Year": 2024, "Month": 3, "Day": 9, "Hour": [7, 8]},
        {"hour": [7, 8], "day": 9, "month": "March", "year": 2024},
        {"date": "09.03.2024", "time": ["7:00", "8:00"]},
        {"date": pd.Timestamp("2024-03-09"), "hour": [7, 8]},
        {"date": "2024-03-09", "time": [700, 800]},
        {"date": 45360, "time": ["07:00", "08:00"]},
        {"date": 20240309, "time": ["07:00", "08:00"]},
        {"stamp": ["2024-03-09 07:00", "2024-03-09 08:00"], "year": 2024, "hour": [7, 8]},
    ],
)
def test_time_over_several_columns(columns):
    series = read_table(pd.DataFrame(columns | {"a": [5, 6]}))
    assert (list(series.times.astype(str)), series.places) == (["2024-03-09 07:00:00", "2024-03-09 08:00:00"], ("a",))


@pytest.mark.parametrize("day", ["2024-03-31", "2024-10-27"])
@pytest.mark.parametrize("order", [1, -1])
def test_clock_changes(day, order):
    truth = pd.date_range(day, periods=12, freq="30min", tz="Europe/Berlin")
    for stamps, zone in (
        (truth.tz_localize(None).astype(str), "Europe/Berlin"),
        (truth.astype(str), None),
        (truth, None),
    ):
        series = read(*stamps[::order], timezone=zone)
        assert list(series.times) == list(truth)
        assert list(series.values.ravel()) == list(range(10, 22))[::order]


@pytest.mark.parametrize("step", ["1D", "6h"])
def test_readings_by_the_local_clock_stay_regular(step):
    local = pd.date_range("2024-03-29", periods=16, freq=step)
    for stamps, zone in ((local.tz_localize("Europe/Berlin").astype(str), None), (local, "Europe/Berlin")):
        assert list(read(*stamps, timezone=zone).times) == list(local)


def test_what_a_zone_cannot_settle():
    with pytest.raises(InvalidInput, match="row 2: 2024-03-31 02:00:00 does not exist"):
        read("2024-03-31 01:00", "2024-03-31 02:00", timezone="Europe/Berlin")
    with pytest.raises(InvalidInput, match="not in order"):
        read(*(f"2024-10-27 0{hour}:00" for hour in (3, 2, 0, 2, 1)), timezone="Europe/Berlin")


@pytest.mark.parametrize(("rule", "value"), [("first", 10), ("last", 12), ("mean", 11), ("sum", 22)])
def test_repeats(rule, value):
    assert read("2024-01-01", "2024-01-02", "2024-01-01", repeats=rule).values.ravel().tolist() == [value, 11]


def test_a_step_moves_loose_times():
    series = read("2024-01-01 07:59:58", "2024-01-01 08:05:03", "2024-01-01 08:10:00", step="5min")
    assert list(series.times.minute) == [0, 5, 10]
    months = read("2024-01-02", "2024-01-30", "2024-02-05", step="1 month", repeats="sum")
    assert (list(months.times.astype(str)), months.values.ravel().tolist()) == (["2024-01-01", "2024-02-01"], [21, 12])


def test_limits(monkeypatch):
    with pytest.raises(InvalidInput, match="row 4: 9024-01-01 .* stray date"):
        read("2024-01-01 00:00:00", "2024-01-01 00:00:01", "2024-01-01 00:00:02", "9024-01-01", fill_gaps=True)
    monkeypatch.setattr("stlab.tables.limits.MOST_CELLS", 5)
    with pytest.raises(InvalidInput, match="9 × 1 × 1 cells"):
        read("2024-01-01", "2024-01-02", "2024-01-09", fill_gaps=True)
