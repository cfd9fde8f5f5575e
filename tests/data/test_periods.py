"""The split for a user's own data, and the scaling of each place by itself."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
import torch
from hypothesis import given, settings
from hypothesis import strategies as st

from stlab.data import PlaceScaler, split_periods
from stlab.data.frames import split_frame_periods
from stlab.errors import InvalidInput
from stlab.evaluation import predict
from stlab.models import HistoricalAverage, HistoricalInertia, LastValue, Ridge, SeasonalMean
from stlab.training.losses import training_loss

seeds = st.integers(0, 2**32 - 1)


def noisy(seed, steps=90, places=4, missing=0.2):
    rng = np.random.default_rng(seed)
    values = rng.gamma(2, 10, size=(steps, places))
    return np.where(rng.random(values.shape) < missing, np.nan, values)


def assert_no_shared_target(periods):
    """Each reading is its own row number, so the targets say which rows they are."""
    rows = [set(windows.targets().y.flatten().tolist()) for windows in periods]
    assert all(rows)
    for earlier, later in combinations(rows, 2):
        assert max(earlier) < min(later)
    assert periods.train.scaler.place_mean[0][0] == pytest.approx(max(rows[0]) / 2)


def test_no_test_target_is_a_training_target_at_any_length(make_series):
    for length in range(1, 260):
        series = make_series(np.arange(length))
        if length < 12 + 4 * 12:
            with pytest.raises(InvalidInput, match=f"it has {length} rows.* need 60"):
                split_periods(series)
        else:
            periods = split_periods(series)
            assert_no_shared_target(periods)
            assert periods.test.targets().y.max() == length - 1


@settings(max_examples=150)
@given(st.integers(5, 200), st.integers(1, 9), st.integers(1, 9), st.sets(st.integers(1, 200), max_size=4), seeds)
def test_nor_with_any_window_shares_or_gaps(make_series, length, history, horizon, gaps, seed):
    shares = tuple(np.random.default_rng(seed).dirichlet([1, 1, 1]))
    times = pd.date_range("2024-01-01", periods=length + 4, freq="5min")
    times = times.delete([gap for gap in gaps if gap < length])[:length]
    series = make_series(np.arange(length), times=times)
    try:
        periods = split_periods(series, shares, history=history, horizon=horizon)
    except InvalidInput as refusal:
        assert "too short" in str(refusal) and (gaps or length < history + 4 * horizon)
    else:
        assert_no_shared_target(periods)


@given(st.integers(20, 120))
def test_nor_among_frames(make_series, length):
    assert_no_shared_target(split_frame_periods(make_series(np.arange(length)), None, lags=(7, 2, 1)))


@given(st.integers(5, 59))
def test_the_windows_that_a_refusal_suggests_do_fit(make_series, length):
    series = make_series(np.arange(length))
    with pytest.raises(InvalidInput) as refusal:
        split_periods(series)
    _, history, _, horizon = str(refusal.value).removesuffix(".").split()[-4:]
    assert_no_shared_target(split_periods(series, history=int(history), horizon=int(horizon)))


@given(seeds, st.integers(0, 3))
def test_multiplying_one_place_by_1000_leaves_the_others_baseline_forecasts(make_series, seed, place):
    def forecasts(values):
        train, _, _, test = split_periods(make_series(values, step="1D"), history=5, horizon=3)
        shape = train.shape
        models = [LastValue(shape), LastValue(shape, observed=True), HistoricalAverage(shape)]
        models += [HistoricalInertia(shape), SeasonalMean(shape).fit(train)]
        models += [Ridge(shape).fit(train), Ridge(shape, per_place=True).fit(train)]
        return torch.stack([predict(model, test) for model in models])

    values = noisy(seed)
    factors = np.where(np.arange(4) == place, 1000, 1)
    in_old_units = forecasts(values * factors) / torch.tensor(factors)[:, None]
    torch.testing.assert_close(in_old_units, forecasts(values), rtol=1e-4, atol=1e-3)


@given(seeds)
def test_the_scale_and_the_filled_inputs_agree_with_pandas(make_series, seed):
    values = noisy(seed, missing=0.6)
    train, _, _, test = split_periods(make_series(values), history=3, horizon=2)
    table = pd.DataFrame(values)
    known = table[: train.starts[-1] + 5]
    standardised = ((table.ffill() - known.mean()) / known.std(ddof=0)).fillna(0).to_numpy()
    for windows in (train, test):
        rows = windows.starts[:, None] + np.arange(3)
        np.testing.assert_allclose(windows.inputs().x[..., 0], standardised[rows], atol=1e-5)
        np.testing.assert_array_equal(windows.inputs().mask[..., 0], ~np.isnan(values[rows]))


@given(seeds)
def test_the_last_value_is_exact_however_far_it_has_fallen(make_series, seed):
    values = np.random.default_rng(seed).poisson(np.geomspace(1e6, 2, 60))
    test = split_periods(make_series(values), history=2, horizon=1).test
    assert predict(LastValue(test.shape), test).flatten().tolist() == values[test.starts + 1].tolist()


def test_the_floor_is_per_place_and_gives_way_to_a_negative_reading(make_series):
    scaler = PlaceScaler.fit(make_series([[1, 1, -1, -1e-17], [3, 3, 3, 3]]))
    recent = torch.tensor([1.0, -2.0, 1.0, 1.0]).view(1, 1, 4, 1)
    assert scaler.bounded(torch.full((1, 1, 4, 1), -5.0), recent).flatten().tolist() == [0, -5, -5, 0]


def test_a_constant_place_has_a_scale_of_its_own(make_series):
    assert PlaceScaler.fit(make_series([[7, 0, 1e9], [7, 5e-17, 3e9]])).place_std == ((7,), (1,), (1e9,))


@pytest.mark.parametrize("loss", ["mae", "mse", "rmse", "huber", "relative"])
def test_a_large_place_counts_no_more_in_the_loss(make_series, loss):
    def loss_of(values):
        train = split_periods(make_series(values), history=3, horizon=3).train
        inputs = train.inputs()
        return training_loss(loss, train.scaler.inverse(inputs.x), train.targets(), inputs, train.scaler).item()

    assert loss_of(noisy(0) * [1, 1, 1e6, 1]) == pytest.approx(loss_of(noisy(0)), rel=1e-5)


def test_a_training_period_without_readings_is_refused(make_series):
    series = make_series(np.arange(100))
    with pytest.raises(InvalidInput, match="no reading in its training period"):
        split_periods(replace(series, mask=series.values > 90))
