import tracemalloc

import numpy as np
import pandas as pd
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st

from stlab import datasets
from stlab.data import Scaler, split
from stlab.errors import InvalidInput


def test_a_window_by_hand(make_series):
    train = split(make_series(np.arange(14)), history=3, horizon=2).train
    assert train.scaler.mean == (3.5,)  # six windows take rows 0 to 7 as input
    inputs = train[[2]].inputs()
    assert train.scaler.inverse(inputs.x).flatten().tolist() == pytest.approx([2, 3, 4])
    assert train[[2]].targets().y.flatten().tolist() == [5, 6]
    assert inputs.slot.tolist() == [[2, 3, 4, 5, 6]]
    assert inputs.teacher is None


@given(st.sets(st.integers(0, 59), max_size=4), st.integers(1, 3), st.integers(1, 3))
def test_windows_are_exactly_the_unbroken_stretches_in_order(make_series, dropped, history, horizon):
    ticks = np.array([t for t in range(60) if t not in dropped])
    series = make_series(ticks, times=pd.Timestamp("2024-01-01") + pd.to_timedelta(5 * ticks, unit="min"))
    found = np.concatenate([ticks[part.starts] for part in split(series, history=history, horizon=horizon)])
    assert found.tolist() == [t for t in ticks if set(range(t, t + history + horizon)) <= set(ticks)]


@pytest.mark.parametrize(
    ("name", "counts"),
    {
        "metr_la": (23974, 3425, 6850),
        "pems03": (15711, 5237, 5237),
        "pems04": (10181, 3394, 3394),
        "pems07": (16921, 5640, 5640),
        "pems08": (10700, 3567, 3566),
    }.items(),
)
def test_window_counts_are_the_benchmarks(make_series, name, counts):
    card = datasets.card(name)
    assert tuple(map(len, split(make_series(np.ones(card.size[0])), card.split))) == counts


def test_pems_bay_loses_the_23_windows_that_span_its_missing_hour(make_series):
    times = pd.date_range("2017-01-01", periods=52128, freq="5min")
    times = times[times.floor("h") != "2017-03-12 02:00"]
    assert len(times) == datasets.card("pems_bay").size[0]
    parts = split(make_series(np.ones(len(times)), times=times), (0.7, 0.1, 0.2))
    assert tuple(map(len, parts)) == (36449, 5207, 10414)
    assert sum(map(len, parts)) == 36465 + 5209 + 10419 - 23


def test_editing_later_data_leaves_the_scaler_alone(make_series):
    values = np.random.default_rng(0).normal(size=200)
    train = split(make_series(values)).train
    values[train.starts[-1] + train.history :] += 1000
    assert split(make_series(values)).test.scaler == train.scaler


def test_the_scaler_skips_missing_values_and_survives_a_constant(make_series):
    assert Scaler.fit(make_series([[[1, 5]], [[np.nan, 5]], [[3, 5]]])) == Scaler((2, 5), (1, 1))
    with pytest.raises(InvalidInput, match="no observed value"):
        Scaler.fit(make_series([np.nan, np.nan]))


def test_targets_stay_raw_and_nan_inputs_become_the_mean(make_series):
    train = split(make_series([1, np.nan, 0, 7.3] * 10), history=2, horizon=2).train[[0]]
    assert train.inputs().x[0, 1].item() == 0
    assert train.inputs().mask.flatten().tolist() == [True, False]
    assert torch.equal(train.targets().y.flatten(), torch.tensor([0, 7.3]))
    assert train.targets().mask.all()


def test_splitting_does_not_copy_the_windows_out(make_series):
    series = make_series(np.ones((5000, 100)))
    tracemalloc.start()
    split(series).train[:16].inputs()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 4 * series.values.nbytes  # copies of all windows would take 24 times


def test_batches_cover_every_window_once(splits):
    assert np.concatenate([batch.starts for batch in splits.test.batches(7)]).tolist() == splits.test.starts.tolist()


@pytest.mark.parametrize(
    ("rows", "options", "cause"),
    [
        (10, {}, "too short"),
        (25, {}, "too short"),
        (99, {"shares": (1, 1, 1)}, "add up"),
        (99, {"history": 0}, "history"),
    ],
)
def test_impossible_splits_are_refused(make_series, rows, options, cause):
    with pytest.raises(InvalidInput, match=cause):
        split(make_series(np.ones(rows)), **options)
