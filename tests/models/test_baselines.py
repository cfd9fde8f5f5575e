import numpy as np
import pytest
import torch
from sklearn import linear_model

from stlab.data import Shape, graphs, split
from stlab.errors import InvalidInput
from stlab.evaluation import evaluate, predict
from stlab.models import (
    GRU,
    STID,
    GraphGRU,
    HistoricalAverage,
    HistoricalInertia,
    LastValue,
    Ridge,
    SeasonalAutoregression,
    SeasonalMean,
)


@pytest.mark.parametrize(("kind", "expected"), [(LastValue, [2, 2]), (HistoricalInertia, [1, 2])])
def test_copying_baselines(make_series, kind, expected):
    train = split(make_series(np.arange(20)), history=3, horizon=2).train
    assert predict(kind(train.shape), train[:1]).flatten().tolist() == pytest.approx(expected, abs=1e-5)


def test_inertia_cannot_replay_more_than_it_saw():
    with pytest.raises(InvalidInput, match="replay"):
        HistoricalInertia(Shape(1, history=2, horizon=3))


def test_the_seasonal_mean_learns_the_week_from_observed_training_values(make_series):
    values = np.tile(np.arange(7.0), 10)
    values[8] = np.nan
    values[-7:] += 100
    train, val, _ = split(make_series(values, step="1D"), history=1, horizon=1)
    assert evaluate(SeasonalMean(train.shape).fit(train), val).mae < 1e-5


def test_the_seasonal_mean_falls_back_on_the_time_of_day(make_series):
    train, _, test = split(make_series([1, 9] * 7, step="12h"), history=1, horizon=1)
    assert evaluate(SeasonalMean(train.shape).fit(train), test).mae < 1e-5


def test_ridge_is_scikit_learns_on_the_observed_targets(splits):
    train = splits.train
    weight, x, (y, mask) = Ridge(train.shape, 30).fit(train).weight, train.inputs().x[..., 0].mT, train.targets()
    assert not mask.all()
    for step in range(3):
        seen = mask[:, step, :, 0]
        oracle = linear_model.Ridge(30).fit(x[seen].double(), train.scaler.transform(y)[:, step, :, 0][seen].double())
        assert weight[step].tolist() == pytest.approx([*oracle.coef_, oracle.intercept_], abs=1e-5)


def test_the_last_observed_value_looks_past_missing_ones(make_series):
    train = split(make_series([1, 7, np.nan, 4, 4, 4, 4, 4, 4]), history=3, horizon=1).train[:1]
    assert predict(LastValue(train.shape, observed=True), train).item() == pytest.approx(7)


def test_the_per_place_map_is_scikit_learns_on_that_place_alone(splits):
    train, test = splits.train, splits.test
    forecast = predict(Ridge(train.shape, 3, per_place=True).fit(train), test)
    x, (y, mask) = train.inputs().x[..., 0].double(), train.targets()
    for place, step in ((0, 0), (1, 2), (3, 1)):
        seen = mask[:, step, place, 0]
        oracle = linear_model.Ridge(3).fit(x[seen, :, place], y[seen, step, place, 0].double())
        expected = oracle.predict(test.inputs().x[:, :, place, 0].double())
        np.testing.assert_allclose(forecast[:, step, place, 0], expected, rtol=1e-4)


def test_stid_knows_where_and_when_it_is_but_hears_no_neighbour(splits):
    model, inputs = STID(splits.train.shape, hidden=4), splits.train[[0, 1]].inputs()
    inputs.x[:] = 0
    before = model(inputs)
    assert len(before[0, 0].unique()) == 4 and torch.equal(before[0], before[1])
    model.time_of_day.data[inputs.slot[1, 2]] = 1
    inputs.x[0, 0, 1] = 1
    assert (model(inputs) != before).any(dim=(1, 3)).tolist() == [[False, True, False, False], [True] * 4]


@pytest.mark.parametrize(
    ("adjacency", "moved"),
    [(None, [1]), (graphs.from_edges([(0, 1), (1, 2)], range(4), directed=True), [0, 1])],
)
def test_news_travels_only_along_the_graph(splits, adjacency, moved):
    shape, inputs = splits.train.shape, splits.train[:2].inputs()
    model = GRU(shape) if adjacency is None else GraphGRU(shape, adjacency)
    before = model(inputs)
    inputs.x[:, 0, 1] += 1
    assert (model(inputs) != before).any(dim=(0, 1, 3)).nonzero().flatten().tolist() == moved


def test_a_graph_gru_without_edges_or_reset_is_torchs_gru(splits):
    shape, hidden = splits.train.shape, 5
    plain, ours = GRU(shape, hidden), GraphGRU(shape, np.zeros((4, 4)), hidden)
    with torch.no_grad():
        gru = plain.gru
        gru.bias_hh_l0.zero_()
        gru.bias_ih_l0[:hidden] = 50  # torch resets after its product and we before, so hold that gate open
        weight = torch.cat([gru.weight_ih_l0, gru.weight_hh_l0], dim=1).repeat(1, 2)
        for layer, rows in ((ours.gate, slice(0, 2 * hidden)), (ours.candidate, slice(2 * hidden, None))):
            layer.load_state_dict({"weight": weight[rows], "bias": gru.bias_ih_l0[rows]})
    ours.readout = plain.readout
    torch.testing.assert_close(predict(ours, splits.test), predict(plain, splits.test))


@pytest.mark.parametrize(("adjacency", "cause"), [(None, "needs a graph"), (np.eye(3), "over 4 places")])
def test_the_graph_gru_checks_its_graph(adjacency, cause):
    with pytest.raises(InvalidInput, match=cause):
        GraphGRU(Shape(4), adjacency)


def test_the_historical_average_leaves_out_what_is_missing(make_series):
    train = split(make_series([2, np.nan, 7, *[1] * 20]), history=3, horizon=2).train
    assert predict(HistoricalAverage(train.shape), train[:1]).flatten().tolist() == pytest.approx([4.5, 4.5])


def test_the_seasonal_autoregression_is_least_squares_on_the_seasonal_residuals(make_series):
    rng = np.random.default_rng(0)
    values = 50 + np.tile(rng.normal(0, 10, (7, 2)), (30, 1)) + rng.normal(size=(210, 2)).cumsum(axis=0)
    train, _, test = split(make_series(values, step="1D"), history=3, horizon=2)
    rows = len(train.period.times)
    week = np.stack([values[day:rows:7].mean(axis=0) for day in range(7)])
    usual = np.tile(week, (30, 1))
    pieces = np.lib.stride_tricks.sliding_window_view(values - usual, 5, axis=0)  # (start, place, step)
    examples = pieces[train.starts].reshape(-1, 5)
    weights = np.linalg.lstsq(examples[:, :3], examples[:, 3:], rcond=None)[0]
    expected = usual[test.starts[:, None] + [3, 4]] + (pieces[test.starts, :, :3] @ weights).transpose(0, 2, 1)

    model = SeasonalAutoregression(train.shape).fit(train)
    np.testing.assert_allclose(predict(model, test)[..., 0], expected, atol=1e-3)


def test_the_seasonal_autoregression_forecasts_an_exact_repeat_exactly(make_series):
    values = np.tile(np.arange(1.0, 8.0), 30)
    train, _, test = split(make_series(values, step="1D"), history=3, horizon=2)
    assert evaluate(SeasonalAutoregression(train.shape).fit(train), test).mae < 1e-4
