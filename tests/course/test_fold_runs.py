"""STNN's runs: the backtest is the plain fit, it resumes exactly, and it forecasts only from what it has fitted."""

import json
import shutil
from dataclasses import replace
from itertools import count

import numpy as np
import pandas as pd
import pytest
import torch
from sklearn.metrics import roc_auc_score

from stlab import course, datasets
from stlab.cli import main
from stlab.course import load_run, recipe, train
from stlab.course.lessons.targets import judge
from stlab.course.runs import backtest
from stlab.course.table import names
from stlab.data import RollingOrigin
from stlab.environment import PROFILES
from stlab.errors import InvalidInput, RunFolderError
from stlab.evaluation import score_folds
from stlab.models import STNN, STNNConfig
from stlab.tables import read_table
from stlab.training import descend, folder
from stlab.training.descent import Descent

WORLD = datasets.simulate_network(places=4, steps=30)


def small(model="stnn-r"):
    return replace(recipe(model, "x"), protocol=RollingOrigin(length=10, horizon=2, folds=4)).with_training(steps=3)


@pytest.fixture
def in_pairs(monkeypatch):
    monkeypatch.setattr(backtest, "FLOATS_PER_GROUP", 1)


def assert_same(one, other):
    assert torch.equal(one.forecasts, other.forecasts)
    torch.testing.assert_close(one.model.state_dict(), other.model.state_dict(), atol=0, rtol=0)
    assert replace(one.history, seconds=0) == replace(other.history, seconds=0)


@pytest.mark.parametrize("model", names("folds"))
def test_a_run_in_groups_equals_one_fit_of_all_folds(model, in_pairs):
    plan = small(model)
    folds = plan.protocol.cut(WORLD)
    net = plan.build(folds.past(), plan.relations(WORLD))
    descend(net, plan.training, device="cpu")
    run = train(plan, WORLD, device="cpu")
    torch.testing.assert_close(run.forecasts, folds.past().inverse(net.roll_out(2)))
    loaded = load_run(run.folder)
    assert (loaded.recipe, loaded.history.step, loaded.history.status) == (plan, 9, "finished")
    assert loaded.evaluate(WORLD).as_dict() == run.evaluate().as_dict()


def test_no_fold_sees_its_future():
    changed = replace(WORLD, values=np.concatenate([WORLD.values[:-4], 100 + WORLD.values[-4:]]))
    one, other = (train(small(), series).forecasts for series in (WORLD, changed))
    assert torch.equal(one[:3], other[:3])
    assert not torch.equal(one[3], other[3])


def test_a_run_capped_at_every_step_ends_like_an_unbroken_one(tmp_path, monkeypatch, in_pairs):
    whole = train(small(), WORLD, tmp_path / "whole", device="cpu")
    for cap in range(1, 10):
        monkeypatch.setenv("STLAB_MAX_STEPS", str(cap))
        broken = train(small(), WORLD, tmp_path / "broken", device="cpu")
        assert (broken.history.step, broken.evaluate().count) == (cap, 8 * (1, 3, 4)[(cap - 1) // 3])
        monkeypatch.setattr(backtest, "FLOATS_PER_GROUP", 10**9)  # a run keeps the groups that it began with
    assert_same(whole, broken)
    assert {file.name for file in broken.folder.iterdir()} - {".lock"} == {"run.json", "weights-9.safetensors"}


@pytest.mark.parametrize("seconds", [0, 1e9])
def test_an_interrupt_at_any_step_loses_nothing_but_time(tmp_path, monkeypatch, in_pairs, seconds):
    monkeypatch.setattr(backtest, "SAVE_EVERY_SECONDS", seconds)
    whole, steps = train(small(), WORLD, tmp_path / "whole", device="cpu"), Descent.steps
    for at in range(1, 10):

        def interrupted(self, history, at=at):
            for _ in steps(self, history):
                if history.step == at:
                    raise KeyboardInterrupt
                yield

        with monkeypatch.context() as patch:
            patch.setattr(Descent, "steps", interrupted)
            assert train(small(), WORLD, tmp_path / str(at), device="cpu").history.status == "interrupted"
        assert_same(whole, train(small(), WORLD, tmp_path / str(at), device="cpu"))


def test_a_full_disk_at_any_write_leaves_a_run_that_resumes(tmp_path, monkeypatch, in_pairs):
    monkeypatch.setattr(backtest, "SAVE_EVERY_SECONDS", 0)
    whole, write = train(small(), WORLD, tmp_path / "whole", device="cpu"), folder.overwrite
    for at in range(20):

        def failing(path, content, at=at, calls=count()):  # noqa: B008
            if next(calls) == at:
                raise OSError(28, "No space left on device")
            write(path, content)

        with monkeypatch.context() as patch, pytest.raises(RunFolderError, match="No space"):
            patch.setattr(folder, "overwrite", failing)
            train(small(), WORLD, tmp_path / str(at), device="cpu")
        assert_same(whole, train(small(), WORLD, tmp_path / str(at), device="cpu"))


def test_another_graph_or_model_may_not_use_the_folder(tmp_path):
    train(small(), WORLD, tmp_path)
    for plan, series in ((small(), replace(WORLD, adjacency=WORLD.adjacency.T)), (recipe("last-value", "x"), WORLD)):
        with pytest.raises(RunFolderError, match="another run"):
            train(plan, series, tmp_path)


def test_newer_readings_are_fitted_afresh_and_matched_by_name():
    old = train(small(), WORLD[:25])
    shuffled = replace(WORLD, values=WORLD.values[:, ::-1], places=WORLD.places[::-1], adjacency=None)
    pd.testing.assert_frame_equal(load_run(old.folder).forecast(shuffled), train(small(), WORLD).forecast(), atol=1e-5)
    assert old.forecast().index[0] == WORLD.times[25]
    with pytest.raises(InvalidInput, match="last 10 steps"):
        old.forecast(WORLD[:9])
    with pytest.raises(InvalidInput, match="no reading"):
        old.forecast(replace(WORLD, mask=~WORLD.mask))


@pytest.mark.parametrize("model", names("folds"))
def test_constant_isolated_and_empty_places(model):
    values, mask = WORLD.values.copy(), WORLD.mask.copy()
    values[:, 0], mask[:, 1], mask[22:27, 2] = 7.5, False, False
    run = train(
        small(model), replace(WORLD, values=values, mask=mask, adjacency=WORLD.adjacency * [[1], [1], [1], [0]])
    )
    table = run.forecast()
    assert table["0"].tolist() == [7.5, 7.5]
    assert table.isna().any().tolist() == [False, True, False, False]
    assert run.evaluate(scaled=True).count == 8 + 3 + 8


def test_a_stored_folder_still_opens_and_resumes(root, tmp_path):
    stored = root / "tests" / "reference" / "stnn-run-format-1"
    readings = root / "tests" / "reference" / "run-format-1" / "readings.csv"
    series = read_table(readings)
    run = load_run(stored / "run")
    np.testing.assert_allclose(run.forecast(series), pd.read_csv(stored / "forecast.csv", index_col=0), rtol=1e-4)
    series = replace(series, adjacency=1 - np.eye(len(series.places)))
    resumed = train(run.recipe, series, shutil.copytree(stored / "run", tmp_path / "run"))
    assert (run.history.step, resumed.history.step) == (3, 6)
    torch.testing.assert_close(resumed.forecasts, train(run.recipe, series).forecasts, rtol=1e-4, atol=1e-4)


def test_the_commands_on_a_users_file_and_on_months(tmp_path, capsys):
    file, out, ahead = tmp_path / "mine.csv", str(tmp_path / "run"), tmp_path / "next.csv"
    WORLD.frame().to_csv(file)
    for extra, message in (
        (["stnn", "--horizon", "0"], "horizon"),
        (["stnn-d", "--precision", "float16"], "float32 only"),
    ):
        assert main(["train", *extra, "--data", str(file), "--out", out]) == 1
        assert message in capsys.readouterr().err
    assert main(["train", "stnn-d", "--data", str(file), "--out", out, "--steps", "5", "--seed", "2"]) == 0
    capsys.readouterr()
    assert main(["evaluate", out, "--json"]) == 0
    report = json.loads(capsys.readouterr().out)
    assert (report["parameters"], report["folds"], report["count"]) == (25 * 4 * 2 + 8 + 2 + 2 + 16, 1, 20)
    assert report["scaled"]["rmse"] == load_run(out).evaluate(scaled=True).rmse != report["rmse"]
    assert main(["train", "stnn-r", "--data", "ocean", "--out", out + "2", "--steps", "2"]) == 0
    assert main(["forecast", out + "2", "--out", str(ahead)]) == 0
    assert pd.read_csv(ahead)["time"].tolist() == [f"2015-0{month}-01" for month in range(1, 6)]


@pytest.mark.parametrize("profile", PROFILES)
@pytest.mark.parametrize("warm", [False, True])
def test_unfitted_models_miss_the_chapters_targets(profile, warm, request, monkeypatch):
    if profile != "demo":
        request.getfixturevalue("real_data")
    chapter, measured = course.start("stnn", profile), {}

    def unfitted(model, series):
        plan = recipe(model, series.name).with_options(warm_start=warm)
        folds = plan.protocol.cut(series)
        past = folds.past(plan.scaling)
        return past.inverse(plan.build(past, plan.relations(series)).roll_out(folds.horizon)), folds

    rod = datasets.load("heat")
    for model in names("folds"):
        measured[f"heat: {model.upper()}'s MAE"] = score_folds(*unfitted(model, rod)).mae
    monkeypatch.setattr(
        course.lessons.fold_baselines, "descend", lambda *_, **__: None
    )  # the networks are in no target
    for key, name in (("flu", "google_flu"), ("sea", "pacific_sst")):
        forecasts, folds = unfitted("stnn-r", chapter.load(name))
        rivals = course.rival_forecasts(folds)
        for rival in ("mean", "last value", "autoregression"):
            ours, theirs = (score_folds(made, folds, scaled=True).rmse for made in (forecasts, rivals[rival]))
            measured[f"{key}: STNN-R's RMSE / {rival}'s"] = ours / theirs

    world, others = datasets.simulate_network(), ~np.eye(20, dtype=bool)
    x = torch.tensor(world.values[None])
    gamma = STNN(x, x == x, None, STNNConfig(variant="discover", warm_start=warm)).gamma[0].detach().numpy()
    measured["planted graph: lowest AUC"] = roc_auc_score(world.adjacency[others], gamma[others])
    x, kept = torch.tensor(rod.values[None, :100]), torch.ones(1, 100, 41, 1, dtype=torch.bool)
    kept[:, 10:70, 15:24] = False
    filled = STNN(x, kept, recipe("stnn", "heat").relations(rod), STNNConfig(warm_start=warm)).reconstruct()
    lines = pd.DataFrame(x.where(kept, torch.nan)[0, ..., 0].numpy()).interpolate().to_numpy()[None, ..., None]
    measured["gaps: MAE / interpolation's"] = (filled - x)[~kept].abs().mean() / abs(lines - x.numpy())[~kept].mean()
    table = judge("stnn", profile, measured)
    # On real flu the warm start alone, by drawing the last value to the mean, meets the bounds. The chapter shows it.
    excused = table.index.str.startswith("flu") & warm & (profile != "demo")
    assert (table.verdict[~excused] == "MISSED").all(), table.to_string()
