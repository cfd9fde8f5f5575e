"""Closeness, period and trend windows, and grids in plain tables."""

from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from stlab.data import split_frames
from stlab.data.grids import as_grid
from stlab.errors import InvalidInput


def hours(make_series, kept, **changes):
    """Each reading is the number of hours since Monday 1 January."""
    times = pd.Timestamp("2024-01-01") + pd.to_timedelta(kept, "h")
    return make_series(kept, "1h", times=times, **changes)


def frames(windows):
    x = windows.scaler.inverse(windows.inputs().x).round().flatten(1).int().tolist()
    return [[*row, target] for row, target in zip(x, windows.targets().y.flatten().int().tolist(), strict=True)]


def test_the_first_window_and_the_days_held_out(make_series):
    train, val, test = split_frames(hours(make_series, np.arange(24 * 12)), (2, 1), closeness=3, period=2, trend=1)
    assert frames(train)[0] == [0, 120, 144, 165, 166, 167, 168]
    assert [(frames(part)[0][-1], len(part)) for part in (train, val, test)] == [(168, 48), (216, 48), (264, 24)]


@given(st.sets(st.integers(0, 24 * 18 - 1), max_size=30), st.integers(1, 3), st.integers(0, 2), st.integers(0, 1))
def test_frames_are_found_by_time_across_gaps(make_series, lost, closeness, period, trend):
    kept = set(range(24 * 18)) - lost - set(range(200, 230))
    sets = split_frames(hours(make_series, sorted(kept)), closeness=closeness, period=period, trend=trend)
    lags = [168][:trend] + [48, 24][2 - period :] + [3, 2, 1][3 - closeness :] + [0]
    expected = [[t - lag for lag in lags] for t in sorted(kept) if all(t - lag in kept for lag in lags)]
    assert [row for part in sets for row in frames(part)] == expected


def test_the_calendar_is_the_targets_and_the_weather_is_that_of_the_step_before(make_series):
    series = hours(make_series, np.arange(240), holidays=(date(2024, 1, 2),))
    series = replace(series, covariates=pd.DataFrame({"heat": 5 + 2.0 * np.arange(240)}, series.times))
    train = split_frames(series, (1, 1), closeness=1, period=0, trend=0).train
    external = train.inputs().external  # row i is for the target i + 1. The last training input is hour 190.
    assert external[22].tolist() == pytest.approx([1, 0, 0, 0, 0, 0, 0, 1, 0, 22 / 190])
    assert external[23].tolist() == pytest.approx([0, 1, 0, 0, 0, 0, 0, 1, 1, 23 / 190])
    assert external[119].tolist() == pytest.approx([0, 0, 0, 0, 0, 1, 0, 0, 0, 119 / 190])


def test_too_short_a_series_and_an_odd_step_are_named(make_series):
    with pytest.raises(InvalidInput, match="too short: 2 of its 170 frames"):
        split_frames(hours(make_series, np.arange(170)))
    with pytest.raises(InvalidInput, match="Set period and trend to 0"):
        split_frames(make_series(np.arange(999), "7h"))


@given(st.permutations(range(12)))
def test_columns_in_any_order_make_the_same_grid(make_series, order):
    names = [f"r{row}c{column}:{channel}" for row in (0, 1) for column in (0, 1, 2) for channel in ("in", "out")]
    grid = as_grid(make_series([order, order], places=tuple(names[i] for i in order)))
    assert (grid.grid, grid.channels) == ((2, 3), ("in", "out"))
    assert grid.values[0].tolist() == np.arange(12).reshape(6, 2).tolist()


@pytest.mark.parametrize(
    ("places", "message"),
    [
        (("r0c0", "north"), "'north' is not named"),
        (("r0c0", "r1c1"), "grid of 2 x 2: it lacks r0c1"),
        (("r0c0:in", "r0c1:out"), "lacks r0c0:out"),
        (("r0c0", "R00C0"), "two columns"),
        (("r0c0", "r999999999c999999999"), "lacks r0c1"),
    ],
)
def test_a_table_that_is_no_whole_grid_is_refused(places, message, make_series):
    with pytest.raises(InvalidInput, match=message):
        as_grid(make_series(np.ones((3, 2)), places=places))
