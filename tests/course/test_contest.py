from dataclasses import replace

import numpy as np
import pytest
import torch
from torch import nn

from stlab import course, datasets, models
from stlab.course.lessons.targets import judge
from stlab.course.lessons.textbook import load_textbook
from stlab.course.showdown.entrants import BUDGETS, Budget
from stlab.course.table import entrants
from stlab.errors import InvalidInput
from stlab.evaluation import Comparison, Intervals, evaluate, predict


@pytest.fixture
def brief(monkeypatch):
    monkeypatch.setitem(BUDGETS, "demo", Budget(2, 4, 2))
    monkeypatch.setitem(course.showdown.entrants._STNN, "grid", (6, 2))


def test_all_models_forecast_the_same_values_on_the_same_budget(brief):
    race = course.Contest(series := datasets.load("commuters"), "demo")
    for ours, frames in zip(race.splits[1:], race.recipe("AutoST").split(series)[1:], strict=True):
        assert ours.origins.equals(frames.origins)
    assert race.recipe("STNN-R").protocol.cut(series).origins.equals(race.test.origins)
    networks = [race.recipe(name).training for name in ("STID", "LSTM-D", "MSDR", "AutoST", "HimNet")]
    assert {(each.steps, each.batch_size, each.loss) for each in networks} == {(2, 4, "mae")}

    for name in entrants():
        race.enter(name)
    table = race.results().table()
    assert table.seeds[list(entrants())].tolist() == [2, 2, 2, 2, 2, 2, 1, 1, 1]
    assert table.MAE["last value"] == pytest.approx(np.abs(np.diff(series.values[-169:], axis=0)).mean())
    runs = [course.train(race.recipe("AutoST").with_training(seed=seed), series) for seed in (0, 1)]
    assert table.MAE["AutoST"] == pytest.approx(np.mean([run.evaluate().mae for run in runs]))

    # No model may use what it is to forecast: spoiling the last frame changes no score.
    spoilt = replace(series, values=np.concatenate([series.values[:-1], series.values[-1:] + 500]))
    clean, again = (race.replay(race.test[-2:], each).table().MAE for each in (series, spoilt))
    assert clean.equals(again)


def test_origins_tile_the_test_and_a_replay_reads_the_damaged_copy(brief):
    race = course.Contest(town := datasets.load("town"), "demo")
    assert set(np.diff(race.test.starts)) == {12} and race.test.starts[-1] == len(town) - 24
    race.enter("last value")
    y, mask = race.test.targets()
    dark = race.replay(race.test, replace(town, values=0 * town.values, mask=town.mask & False))
    assert dark.table().MAE.item() == pytest.approx(y[mask].mean().item(), rel=1e-4)
    with pytest.raises(InvalidInput, match="AutoST needs a grid"):
        race.enter("AutoST")


def test_a_readers_module_enters_and_replaces_its_namesake(brief):
    class Flat(nn.Linear):
        def forward(self, inputs):
            return super().forward(inputs.x)

    race = course.Contest(datasets.load("town"), "demo")
    for _ in range(2):
        race.enter("mine", lambda shape: Flat(1, 1))
    assert race.results().table().loc["mine", ["seeds", "parameters"]].tolist() == [2, 2]
    with pytest.raises(InvalidInput, match=r"must return .*\(2, 12, 18, 1\), not \(2, 12, 18, 3\)"):
        race.enter("mine", lambda shape: Flat(1, 3))


@pytest.mark.parametrize("profile", ["demo", "laptop"])
def test_untrained_models_miss_the_showdowns_targets(profile, request, root):
    if profile != "demo":
        request.getfixturevalue("real_data")
    chapter, book, measured = course.start("showdown", profile), load_textbook(root / "notebooks/06_showdown.ipynb"), {}
    for key, name in {"roads": "pems08", "bikes": "bikenyc"}.items():
        race = course.Contest(chapter.load(name), profile)
        train, result = race.splits.train, Comparison(race.test.thin(60))
        nets = {name: race.recipe(name).build(train.shape, race.series.adjacency) for name in ("HimNet", "MSDR")}
        nets |= {"STID": book.STID(train.shape), "last": models.LastValue(train.shape)}
        nets |= {"linear": models.Ridge(train.shape, per_place=True).fit(train.thin(500))}
        nets["MSDR"].prepare(train)
        for label, net in nets.items():
            result.add(label, predict(net, result.windows))
        error = result.table().MAE / result.table().MAE["last"]
        measured[f"{key}: worst network / last value"] = error[["HimNet", "MSDR", "STID"]].max()
        measured |= {f"{key}: HimNet / last value": error["HimNet"]}
        measured[f"{key}: longer STID / last value"] = error["STID"]
        measured[f"{key}: longer STID less linear, upper end"] = result.against("linear").high["STID"]
    assert set(judge("showdown", profile, measured).verdict) == {"MISSED"}


@pytest.mark.parametrize("profile", ["demo", "laptop"])
def test_an_untrained_model_keeps_its_coverage_but_misses_the_last_chapters_other_targets(profile, request, root):
    if profile != "demo":
        request.getfixturevalue("real_data")
    chapter, book = course.start("your_own_data", profile), load_textbook(root / "notebooks/07_your_own_data.ipynb")
    air, roads = (chapter.split(replace(chapter.load(name), covariates=None)) for name in ("beijing_aqi36", "pems08"))
    nets = [course.recipe("stid", "any", profile).build(each.train.shape) for each in (air, roads)]
    intervals = Intervals.calibrate(nets[1], roads)
    by_hand = book.half_widths_of(nets[1], roads.train, roads.val.thin(1000), 0.9)
    torch.testing.assert_close(by_hand, intervals.radius)
    coverage, last = intervals.coverage(nets[1], roads.test.thin(500)), models.LastValue(air.test.shape, observed=True)
    measured = {
        "example: MAE / last value's": evaluate(nets[0], air.test).mae / evaluate(last, air.test).mae,
        "example: coverage": Intervals.calibrate(nets[0], air).coverage(nets[0], air.test).covered["all"],
        "traffic: lowest coverage of a step": coverage.covered.min(),
        "traffic: highest coverage of a step": coverage.covered.max(),
        "traffic: mean width": coverage.width["all"],
    }
    verdicts = judge("your_own_data", profile, measured).verdict
    assert verdicts.to_dict() == {name: "met" if "coverage" in name else "MISSED" for name in measured}

    for factor, missed in ((0.5, "traffic: lowest coverage of a step"), (3, "traffic: highest coverage of a step")):
        covered = replace(intervals, radius=factor * intervals.radius).coverage(nets[1], roads.test.thin(100)).covered
        assert judge("07_your_own_data", profile, measured | {missed: covered["all"]}).verdict[missed] == "MISSED"
