from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st

from stlab.data import RollingOrigin, clock, split
from stlab.errors import InvalidInput
from stlab.evaluation import score_folds

nan = np.nan


@given(st.integers(2, 9), st.integers(1, 4), st.integers(1, 5), st.integers(1, 3))
def test_forecasts_tile_the_end_and_tuning_folds_end_where_they_begin(make_series, length, horizon, count, early):
    series, protocol = make_series(np.arange(50)), RollingOrigin(length=length, horizon=horizon, folds=count)
    test, tuning = protocol.cut(series), protocol.earlier(early).cut(series)
    forecast = torch.cat([tuning.targets().y, test.targets().y]).flatten()
    assert forecast.tolist() == list(range(50 - (count + early) * horizon, 50))
    for past, future in zip(test.past("none").x, test.targets().y, strict=True):
        assert past.flatten().tolist() == list(range(int(future[0]) - length, int(future[0])))
    assert test.origins[-1] == series.times[49 - horizon]


def test_scaling_by_hand_sees_only_the_folds_past(make_series):
    series = make_series([[2, 5, nan], [nan, 5, nan], [4, 5, nan], [12, 5, nan], [1000, 9, 7]])
    folds = RollingOrigin(length=4, horizon=1, folds=1).cut(series)
    np.testing.assert_allclose(folds.past("unit").x[0, :, 0, 0], [0, 0, 0.2, 1])
    past = folds.past()
    np.testing.assert_allclose(past.x[0, :, :, 0].T, [[-0.4, 0, -0.2, 0.6], [0] * 4, [0] * 4], atol=1e-7)
    assert past.inverse(torch.ones(1, 1, 3, 1)).flatten().tolist() == [16, 5, 0]  # a constant stays itself
    assert folds.targets().mask.flatten().tolist() == [True, True, False]  # never seen, so not scored


def test_a_missing_row_is_a_missing_value(make_series):
    whole = make_series(np.arange(8))
    rows = [0, 1, 2, 4, 5, 7]
    series = replace(whole, values=whole.values[rows], mask=whole.mask[rows], times=whole.times[rows])
    folds = RollingOrigin(length=5, horizon=2, folds=1).cut(series)
    assert folds.past("none").x.flatten().tolist() == [1, 2, 0, 4, 5]
    assert folds.past().mask.flatten().tolist() == [True, True, False, True, True]
    assert folds.targets().mask.flatten().tolist() == [False, True]


def test_scaled_scores_by_hand(make_series):
    folds = RollingOrigin(length=2, horizon=1, folds=1).cut(make_series([[0, 100, 3], [1, 300, 3], [2, 500, 3]]))
    forecast = torch.tensor([1.0, 400, 3]).view(1, 1, 3, 1)
    assert score_folds(forecast, folds).mae == pytest.approx(101 / 3)
    assert score_folds(forecast, folds, scaled=True).mae == pytest.approx((0.5 + 0.25 + 0) / 3)
    with pytest.raises(InvalidInput, match="one shape"):
        score_folds(forecast[:, :, :2], folds, scaled=True)


def test_the_default_protocol_fits_the_series_and_a_short_one_is_refused(make_series):
    sizes = [
        (len(folds), folds.length) for folds in (RollingOrigin().cut(make_series(np.ones(n))) for n in (7, 100, 999))
    ]
    assert sizes == [(1, 2), (4, 80), (10, 288)]
    with pytest.raises(InvalidInput, match="spans 6 steps.*need 7"):
        RollingOrigin().cut(make_series(np.ones(6)))
    for bad in ({"length": 1}, {"folds": 0}, {"horizon": 0}, {"held_back": -1}):
        with pytest.raises(InvalidInput, match=next(iter(bad))):
            RollingOrigin(**bad)


def test_months_are_steps(make_series):
    month, times = pd.DateOffset(months=1), pd.date_range("2023-11-01", periods=13, freq="MS").delete(6)
    series = replace(make_series(np.arange(12)), times=times, step=month)
    assert clock.ticks(times, month).tolist() == [*range(6), *range(7, 13)]
    assert clock.following(times, month, 2).strftime("%F").tolist() == ["2024-12-01", "2025-01-01"]
    assert (clock.from_iso(clock.to_iso(month)), clock.in_words(month)) == (month, "1 month")
    train, val, test = split(series, history=2, horizon=1)
    assert [*train.starts, *val.starts, *test.starts] == [0, 1, 2, 3, 6, 7, 8, 9]
    assert (train.inputs().slot[0].tolist(), train.inputs().day[0].tolist()) == ([10, 11, 0], [0, 0, 0])
    with pytest.raises(InvalidInput, match="whole steps"):
        replace(series, times=pd.date_range("2024-01-01", periods=12, freq="31D"))
    with pytest.raises(InvalidInput, match="duration or a number of months"):
        replace(series, step=pd.offsets.BDay(2))
