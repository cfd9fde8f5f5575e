"""Working days are a step of their own. pandas' offsets are the oracle."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from stlab.data import clock
from stlab.data.frames import frame_lags
from stlab.tables import open_table, read_table

WEEKS = ["Mon Tue Wed Thu Fri", "Mon Tue Wed Thu Sun", "Mon Tue Wed Thu Fri Sat"]


def table_on(times):
    return pd.DataFrame({"a": np.arange(len(times)) + 1.0, "b": np.cos(np.arange(len(times)))}, times)


@given(st.sampled_from(WEEKS), st.dates(pd.Timestamp("1965").date(), pd.Timestamp("2040").date()), st.integers(-30, 30))
def test_arithmetic_agrees_with_pandas(week, start, count):
    oracle = pd.offsets.CustomBusinessDay(weekmask=week)
    times = pd.date_range(start, periods=20, freq=oracle) + pd.Timedelta(hours=17)
    step = clock.parse(clock.to_iso(clock.working_day(week)))
    assert clock.ticks(times, step).tolist() == list(range(20))
    assert list(clock.advance(times, step, np.full(20, count))) == [time + count * oracle for time in times]


@pytest.mark.parametrize("zone", [None, "America/New_York"])
@pytest.mark.parametrize("week", WEEKS)
def test_the_working_week_is_found_and_a_holiday_is_a_missing_value(week, zone):
    times = pd.bdate_range("2023-01-02", periods=90, freq="C", weekmask=week, tz=zone)
    table = open_table(table_on(times).drop(times[[17, 40]]))
    assert clock.working_week(table.series.step) == week
    assert list(table.series.times.date) == list(times.date)
    assert np.flatnonzero(~table.series.mask.any(axis=(1, 2))).tolist() == [17, 40]
    assert "The 2 without a row" in table.notes[0]


def test_a_few_absent_days_make_no_working_week_and_the_option_decides():
    days = pd.date_range("2023-01-02", periods=60)
    assert read_table(table_on(days.delete([5, 6, 12, 13]))).step == pd.Timedelta(days=1)

    weekdays = table_on(days[days.day_of_week < 5])
    assert read_table(weekdays[:10]).step == pd.Timedelta(days=1)
    assert read_table(weekdays[:10], step="working day").step == pd.offsets.BusinessDay()
    assert read_table(weekdays, step="1 day").step == pd.Timedelta(days=1)

    summed = read_table(table_on(days[:8]), step="working day", repeats="sum")
    assert summed.frame()["a"].tolist() == [1, 2, 3, 4, 5 + 6 + 7, 8]


def test_a_week_ago_is_five_working_days():
    assert frame_lags(clock.working_day(), closeness=2, period=0, trend=2) == (10, 5, 2, 1)
