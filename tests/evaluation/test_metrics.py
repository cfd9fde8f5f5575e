import math

import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st
from sklearn import metrics

from stlab.errors import InvalidInput, NotFinite
from stlab.evaluation import evaluate, predict, score
from stlab.models import GRU, LastValue


def grid(rows):
    """A row per step, a column per place."""
    return torch.tensor(rows)[None, :, :, None]


def test_by_hand_pooled_and_at_a_step():
    truth = grid([[10.0, 0], [20, 40]])
    scores = score(grid([[11.0, 99], [23, 35]]), truth, truth != 0)
    assert (scores.count, scores.mae, scores.at(1).mae, scores.at(2).mae) == (3, 3, 1, 4)
    assert scores.rmse == pytest.approx(math.sqrt(35 / 3))
    assert scores.mape == pytest.approx((10 + 15 + 12.5) / 3)
    assert scores.by_step()["mae"].to_dict() == {1: 1, 2: 4}
    with pytest.raises(InvalidInput, match="no step 0"):
        scores.at(0)


def test_an_observed_zero_counts_except_in_mape():
    scores = score(grid([[2.0, 11]]), grid([[0.0, 10]]), grid([[True, True]]))
    assert (scores.mae, scores.mape) == (1.5, pytest.approx(10))


@given(st.integers(0, 999), st.integers(1, 12))
def test_any_batching_agrees_with_scikit_learn(seed, size):
    rng = np.random.default_rng(seed)
    forecast, truth = rng.uniform(1, 100, (2, 11, 3, 4, 2))
    mask = rng.random(truth.shape) < rng.random((11, 1, 1, 1))
    mask[0], mask[1] = False, True
    truth[~mask] = np.nan
    first, *rest = map(score, *(torch.tensor(a).split(size) for a in (forecast, truth, mask)))
    y, f = truth[mask], forecast[mask]
    assert sum(rest, first).as_dict() == pytest.approx(
        {
            "mae": metrics.mean_absolute_error(y, f),
            "rmse": metrics.root_mean_squared_error(y, f),
            "mape": 100 * metrics.mean_absolute_percentage_error(y, f),
            "correlation": np.corrcoef(y, f)[0, 1],
        }
    )


def test_nothing_observed_is_not_a_perfect_score():
    assert all(map(math.isnan, score(grid([[1.0]]), grid([[0.0]]), grid([[False]])).as_dict().values()))


def test_a_constant_has_no_correlation():
    assert math.isnan(score(grid([[0.1] * 3]), grid([[1.0, 2, 4]]), grid([[True] * 3])).correlation)


@pytest.mark.parametrize("bad", [math.nan, math.inf])
def test_a_non_finite_forecast_is_refused_even_where_masked(bad):
    with pytest.raises(NotFinite):
        score(grid([[bad, 1]]), grid([[0.0, 1]]), grid([[False, True]]))


def test_shapes_are_never_broadcast():
    with pytest.raises(InvalidInput, match="one shape"):
        score(grid([[1.0]]), grid([[1.0, 2]]), grid([[True, True]]))


@pytest.mark.parametrize("size", [1, 7, 1000])
def test_the_evaluator_scores_each_observed_target_once(splits, size):
    model, (y, mask) = GRU(splits.train.shape), splits.train.targets()
    scores = evaluate(model, splits.train, batch_size=size)
    assert scores.count == mask.sum() < mask.numel()
    assert scores.mae == pytest.approx((predict(model, splits.train) - y).abs()[mask].mean().item(), rel=1e-5)
    assert model.training


def test_no_windows(splits):
    with pytest.raises(InvalidInput, match="no windows"):
        evaluate(LastValue(splits.test.shape), splits.test[:0])
