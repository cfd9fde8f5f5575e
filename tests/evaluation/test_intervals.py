from dataclasses import replace

import numpy as np
import pytest
import torch
from scipy import stats

from stlab import datasets
from stlab.data import split
from stlab.errors import InvalidInput
from stlab.evaluation import Intervals
from stlab.models import LastValue, Ridge


def calibrated(series, level=0.9, **window):
    splits = split(series, **window)
    model = LastValue(splits.train.shape)
    return Intervals.calibrate(model, splits, level), model, splits


def test_the_rank_by_hand(make_series):
    """The nine validation errors are 28 to 36. For 80% the rank is (9 + 1) × 0.8 = 8."""
    intervals, model, splits = calibrated(make_series(np.arange(46).cumsum()), 0.8, history=1, horizon=1)
    assert intervals.radius.item() == pytest.approx(35, abs=1e-3)
    assert [end.item() for end in intervals.around(torch.full((1, 1, 1), 20.0))] == pytest.approx([0, 55], abs=1e-3)
    with pytest.raises(InvalidInput, match="9 observed validation values, too few"):
        Intervals.calibrate(model, splits, 0.95)
    with pytest.raises(InvalidInput, match="between 0 and 1"):
        Intervals.calibrate(model, splits, 90)


def test_random_walks_get_the_normal_quantile_at_each_step_and_scale(make_series):
    rng, sizes = np.random.default_rng(0), np.repeat([1, 100], 10)
    walks = rng.normal(size=(3000, 20)).cumsum(axis=0) * sizes
    intervals, model, splits = calibrated(make_series(walks), history=1, horizon=4)
    theory = stats.norm.ppf(0.95) * np.sqrt([1, 2, 3, 4])[:, None] * sizes
    np.testing.assert_allclose((intervals.radius[..., 0] / torch.tensor(theory)).view(4, 2, 10).mean(-1), 1, atol=0.06)
    np.testing.assert_allclose(intervals.coverage(model, splits.test).covered, 0.9, atol=0.02)


def test_the_test_period_is_not_seen_and_missing_values_do_not_count(village):
    values = village.values.copy()
    values[-25:] *= 50
    values[~village.mask] = np.nan
    (first, *_), (second, model, splits) = (
        calibrated(replace(village, values=np.where(village.mask, each, np.nan)), history=3, horizon=3)
        for each in (village.values, values)
    )
    assert torch.equal(first.radius, second.radius)
    assert second.coverage(model, splits.test).covered["all"] < 0.5


def test_ninety_percent_cover_pems08_at_every_step(real_data):
    splits = split(datasets.load("pems08"))
    model = Ridge(splits.train.shape).fit(splits.train.thin(1000))
    assert Intervals.calibrate(model, splits).coverage(model, splits.test).covered.between(0.85, 0.95).all()
