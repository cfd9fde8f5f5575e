import numpy as np
import pandas as pd
import pytest

from stlab.data import Scaler
from stlab.data.calendar import Calendar, slot_and_day, slots_per_day
from stlab.data.clock import parse
from stlab.errors import InvalidInput


def clock(*minutes):
    return pd.Timestamp("2024-01-01") + pd.to_timedelta(minutes, unit="min")


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"mask": np.ones((3, 2, 1))}, "boolean"),
        ({"mask": np.ones((3, 1, 1), bool)}, "mask must have shape"),
        ({"places": ("a", "a")}, "more than once"),
        ({"times": clock(0, 10, 5)}, "must rise"),
        ({"times": clock(0, 5, 5)}, "must rise"),
        ({"times": clock(0, 5, 12)}, "whole steps"),
        ({"adjacency": np.eye(3)}, "over 2 places"),
        ({"adjacency": -np.eye(2)}, "not negative"),
        ({"coordinates": np.zeros((2, 3))}, "coordinates"),
        ({"grid": (2, 2)}, "grid"),
        ({"units": ()}, "one unit per channel"),
        ({"covariates": pd.DataFrame({"rain": [1]})}, "row per timestamp"),
        ({"attributes": pd.DataFrame({"lanes": [1]})}, "row per place"),
    ],
)
def test_a_malformed_series_names_its_fault(make_series, change, cause):
    with pytest.raises(InvalidInput, match=cause):
        make_series(np.ones((3, 2)), **change)


def test_an_observed_value_must_be_finite(make_series):
    with pytest.raises(InvalidInput, match="infinite"):
        make_series([1, np.inf])


def test_a_slice_takes_its_covariates_along(make_series):
    part = make_series([1, 2, 3], covariates=pd.DataFrame({"rain": [7, 8, 9]}))[1:]
    assert part.values.ravel().tolist() == [2, 3]
    assert part.covariates.rain.tolist() == [8, 9]


def test_the_fingerprint_follows_readings_and_times_only(make_series):
    one = make_series([1, 2, 3]).fingerprint()
    assert one == make_series([1, 2, 3], name="renamed").fingerprint()
    assert one != make_series([1, 2, 4]).fingerprint()
    assert one != make_series([1, 2, 3], step="10min").fingerprint()


@pytest.mark.parametrize("zone", [None, "America/Los_Angeles"])
def test_the_calendar_survives_the_hour_lost_to_daylight_saving(zone):
    times = pd.DatetimeIndex(["2017-03-12 01:55", "2017-03-12 03:00", "2017-03-13 00:00"], tz=zone)
    slot, day = slot_and_day(times, pd.Timedelta("5min"))
    assert (slot.tolist(), day.tolist()) == ([23, 36, 0], [6, 6, 0])


@pytest.mark.parametrize(("step", "slots"), [("5min", 288), ("7h", 4), ("1D", 1), ("7D", 1)])
def test_slots_per_day(step, slots):
    assert slots_per_day(pd.Timedelta(step)) == slots


@pytest.mark.parametrize(
    ("step", "slots", "slot", "day"),
    [
        ("1s", 1440, 750, 1),
        ("1h", 24, 12, 1),
        ("1d", 1, 0, 1),
        ("1 week", 52, 51, 0),
        ("1 month", 12, 11, 0),
        ("quarter", 4, 3, 0),
        ("year", 1, 0, 0),
    ],
)
def test_the_calendar_sizes_itself(step, slots, slot, day):
    step = parse(step)
    assert Calendar.of(step).slots == slots
    assert [part.item() for part in slot_and_day(pd.DatetimeIndex(["2024-12-31 12:30:45"]), step)] == [slot, day]


def test_a_pass_in_blocks_gives_what_one_over_the_whole_series_does(make_series, monkeypatch):
    values = np.random.default_rng(0).normal(1000, 3, (50, 3, 2)).astype("f")
    values[7:20, 1:] = np.nan
    series = make_series(values)
    whole = series.fingerprint()
    monkeypatch.setattr("stlab.data.series.BLOCK", 20)
    scaler = Scaler.fit(series)
    assert series.fingerprint() == whole
    assert scaler.mean == pytest.approx(np.nanmean(values.astype(float), axis=(0, 1)), rel=1e-12)
    assert scaler.std == pytest.approx(np.nanstd(values.astype(float), axis=(0, 1)), rel=1e-12)
    values[-1, 0, 0] = np.inf
    with pytest.raises(InvalidInput, match="infinite"):
        make_series(values)
