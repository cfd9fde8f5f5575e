import numpy as np
import pytest
import torch
from scipy import stats

from stlab.data import Scaler, Windows
from stlab.errors import InvalidInput
from stlab.evaluation import Comparison


@pytest.fixture
def windows(make_series):
    """Thirty days with two origins each, two steps ahead at two places. All is 0, and p1 misses every other step."""
    values = np.zeros((122, 2))
    values[::2, 1] = np.nan
    return Windows(make_series(values, "6h"), np.arange(0, 120, 2), Scaler((0,), (1,)), history=1, horizon=2)


def test_scores_and_breakdowns_by_hand(windows):
    comparison, error = Comparison(windows), torch.tensor([[1.0, 2], [3, 99]]).expand(60, 2, 2)[..., None]
    comparison.add("a", error, seconds=1)
    comparison.add("a", -3 * error, seconds=2)
    comparison.add("b", error)
    table = comparison.table()
    assert list(table.index) == ["b", "a"]
    assert table.loc["a", ["MAE", "MAE sd", "seeds", "seconds"]].tolist() == pytest.approx([4, 8**0.5, 2, 1.5])
    assert comparison.by("step").to_dict("list") == {"a": [3, 6], "b": [1.5, 3]}
    assert comparison.by("place")["b"].to_dict() == {"p0": 2, "p1": 2}
    assert comparison.by("hour")["a"].to_dict() == {0: 4, 12: 4}
    assert len(comparison.by("day")) == 30


def test_the_interval_is_scipys_over_days_and_pairing_removes_what_the_models_share(windows):
    rng, comparison = np.random.default_rng(0), Comparison(windows)
    hard, extra = rng.uniform(10, 100, 30), rng.normal(1, 1, 30)
    for name, days in (("a", hard), ("b", hard + extra)):
        comparison.add(name, torch.tensor(days.repeat(2))[:, None, None, None].expand(60, 2, 2, 1))
    oracle = stats.bootstrap((extra,), np.mean, method="percentile", random_state=1).confidence_interval
    assert comparison.against("a", draws=9999).loc["b"].tolist() == pytest.approx([extra.mean(), *oracle], abs=0.02)


def test_seeds_that_disagree_widen_the_interval(windows):
    comparison = Comparison(windows)
    for name, error in (("a", 2), ("b", 1), ("b", 4)):
        comparison.add(name, torch.full((60, 2, 2, 1), float(error)))
    assert comparison.against("a").loc["b"].tolist() == pytest.approx([0.5, -1, 2])


def test_mistakes(windows):
    comparison = Comparison(windows[:4])
    with pytest.raises(InvalidInput, match="empty"):
        comparison.table()
    with pytest.raises(InvalidInput, match="share one shape"):
        comparison.add("a", torch.zeros(3, 2, 2, 1))
    comparison.add("a", torch.zeros(4, 2, 2, 1))
    for call, cause in ((comparison.against, "at least 5"), (comparison.by, "step, hour")):
        with pytest.raises(InvalidInput, match=cause):
            call("a")
