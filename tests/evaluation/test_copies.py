from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from stlab import datasets
from stlab.data import split
from stlab.evaluation import evaluate, find_copies
from stlab.models import LastValue

WEEK = 7 * 24


def all_different(weeks=3):
    return np.arange(1.0, 1 + 2 * weeks * WEEK).reshape(-1, 2, 1)


@given(first=st.integers(WEEK, 2 * WEEK), length=st.integers(1, 40))
def test_a_run_of_repeats_counts_from_twelve_on(make_series, first, length):
    values = all_different()
    values[first : first + length, 1] = values[first - WEEK : first - WEEK + length, 1]
    expected = np.zeros(values.shape, dtype=bool)
    expected[first : first + length, 1] = length >= 12
    assert (find_copies(make_series(values, "1h")) == expected).all()


def test_zeros_missing_values_and_short_series_have_no_copies(make_series):
    ones = np.ones((2 * WEEK, 1, 1))
    assert find_copies(make_series(ones, "1h")).sum() == WEEK
    assert not find_copies(make_series(0 * ones, "1h", mask=ones == 1)).any()
    assert not find_copies(make_series(ones, "1h", mask=np.arange(2 * WEEK).reshape(-1, 1, 1) >= WEEK)).any()
    assert not find_copies(make_series(ones[:WEEK], "1h")).any()


def test_a_week_is_counted_in_time_and_not_in_rows(make_series):
    whole = make_series(np.tile(all_different(weeks=1), (2, 1, 1)), "1h")
    kept = np.r_[:10, 30 : 2 * WEEK]
    series = replace(whole, values=whole.values[kept], mask=whole.mask[kept], times=whole.times[kept])
    found = series.times[find_copies(series)[:, 0, 0]]
    assert found.equals(pd.DatetimeIndex(whole.times[WEEK + 30 :]))


def test_the_clean_score_leaves_out_the_copies_and_nothing_else(make_series):
    steps = np.arange(4 * WEEK)
    rising = 1.0 + 3 * steps  # the last value is always wrong by 3
    repeating = 1.0 + 10 * (steps % 2)  # and here by 10
    test = split(make_series(np.stack([rising, repeating], axis=1)[..., None], "1h"), history=2, horizon=1).test
    model = LastValue(test.shape)
    assert evaluate(model, test).mae == pytest.approx(6.5, abs=1e-3)
    assert evaluate(model, test, clean=True).mae == pytest.approx(3, abs=1e-3)
    assert evaluate(model, test, clean=True).count == len(test)


def test_the_share_of_copies_in_pems08(real_data):
    series = datasets.load("pems08")
    first_target = split(series).test.starts[0] + 12
    assert find_copies(series)[first_target:].mean() == pytest.approx(0.234, abs=0.002)
