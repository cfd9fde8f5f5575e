"""AutoST through recipes, run folders and the command line, and the chapter's targets."""

import json
import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import torch

from stlab import course, datasets
from stlab.cli import main
from stlab.course.lessons.targets import TARGETS
from stlab.course.table import names
from stlab.errors import InvalidInput, RunFolderError
from stlab.evaluation import evaluate, predict
from stlab.models import Architecture, LastValue, Wiring


@pytest.fixture(scope="module")
def city():
    series = datasets.simulate_city(trip=1, size=4, days=16)
    return replace(series, covariates=pd.DataFrame({"heat": np.sin(np.arange(len(series)))}, series.times))


def tiny(model="autost"):
    plan = course.recipe(model, "own.csv", "demo").with_options(layers=2)
    plan = plan.with_training(steps=4, batch_size=4, validate_every=2)
    return plan.with_search(steps=6, batch_size=4, validate_every=2) if plan.search else plan


def same(one, other):
    torch.testing.assert_close(one.model.state_dict(), other.model.state_dict(), rtol=0, atol=0)


@pytest.mark.parametrize("model", names("grid"))
def test_every_model_trains_opens_and_forecasts_the_frame_that_a_window_would(model, city, tmp_path):
    run = course.train(tiny(model), city, tmp_path / "run")
    opened = course.load_run(tmp_path / "run")
    assert (opened.architecture, opened.evaluate(city).rmse) == (run.architecture, run.evaluate().rmse)
    assert (run.architecture is not None) == model.startswith("autost")
    table = opened.forecast(city[: len(city) - 1])
    assert list(table.index) == [city.times[-1]]
    expected = predict(run.model, run.recipe.split(city).test)[-1]
    np.testing.assert_allclose(table.to_numpy().ravel(), expected.ravel(), atol=1e-3)


def test_a_run_resumes_exactly_from_within_the_search_and_from_within_the_training(city, tmp_path, monkeypatch):
    plan = tiny().with_training(steps=10)
    whole = course.train(plan, city, tmp_path / "whole")
    for cap, searching in ((3, True), (7, False)):
        monkeypatch.setenv("STLAB_MAX_STEPS", str(cap))
        course.train(plan, city, tmp_path / "broken")
        opened = course.load_run(tmp_path / "broken")
        assert (opened.history.step, opened.model.architecture is None) == (cap, searching)
    monkeypatch.delenv("STLAB_MAX_STEPS")
    resumed = course.train(plan, city, tmp_path / "broken")
    same(resumed, whole)
    assert resumed.search.records[-1]["logits"] == whole.search.records[-1]["logits"]


def test_the_derived_network_starts_from_scratch_and_its_file_trains_it_again(city, tmp_path):
    run = course.train(tiny(), city, tmp_path / "run")
    same(run, course.train(tiny().with_architecture(course.read_architecture(run.folder / "architecture.json")), city))
    shutil.rmtree(run.folder / "search")
    same(run, course.load_run(run.folder))


def test_nothing_in_a_run_depends_on_the_test_period(city):
    first = city.times.get_loc(tiny().split(city).test.origins[0]) + 1
    values, weather = city.values.copy(), city.covariates.copy()
    values[first:], weather.iloc[first:] = 1e4, 99
    one, other = (course.train(tiny(), s) for s in (city, replace(city, values=values, covariates=weather)))
    same(one, other)
    assert one.search.records == other.search.records
    assert one.scaler == other.scaler and one.evaluate().rmse != other.evaluate().rmse


def test_a_folder_refuses_other_settings_and_a_forecast_another_grid(city, tmp_path):
    run = course.train(tiny(), city, tmp_path / "run")
    with pytest.raises(RunFolderError, match="gate_lr"):
        course.train(replace(tiny(), gate_lr=1.0), city, tmp_path / "run")
    with pytest.raises(InvalidInput, match=r"grid of \(5, 5\), but the run was trained on \(4, 4\)"):
        run.forecast(datasets.simulate_city(trip=1, size=5))
    with pytest.raises(InvalidInput, match="has none for 2023-12-29"):
        run.forecast(city[:100])


@pytest.mark.parametrize("precision", ["bfloat16", "float16"])
def test_mixed_precision_learns_like_float32(precision, city):
    full, mixed = (course.train(tiny().with_training(precision=p), city) for p in ("float32", precision))
    assert full.search.losses != mixed.search.losses == pytest.approx(full.search.losses, rel=0.1)


@pytest.mark.parametrize("stage", ["searching", "training"])
def test_a_folder_of_format_1_still_opens_and_resumes(stage, root, tmp_path):
    stored = root / "tests/reference/autost-run-format-1"
    run, flows = course.load_run(stored / stage), stored / "flows.csv"
    np.testing.assert_allclose(run.forecast(flows), pd.read_csv(stored / f"{stage}.csv", index_col=0), rtol=1e-4)
    resumed = course.train(run.recipe, flows, shutil.copytree(stored / stage, tmp_path / "run"))
    assert not run.history.complete and (resumed.search.step, resumed.history.step) == (4, 8)


def test_an_architecture_of_format_1_still_opens(root):
    found = course.read_architecture(root / "tests/reference/autost-run-format-1/training/architecture.json")
    assert found == Architecture([Wiring(("sep3", "sep5"), ((0, 1), (0, 2), (1, 2)))])


def test_the_command_line_searches_retrains_and_refuses_what_is_no_grid(root, tmp_path, capsys):
    def command(*words):
        status = main([str(word) for word in words])
        return status, "".join(capsys.readouterr())

    train = "train", "autost", "--profile", "demo", "--steps", 2
    assert command(*train, "--data", "commuters", "--search-steps", 2, "--out", tmp_path / "a")[0] == 0
    file = tmp_path / "a/architecture.json"
    assert command(*train, "--data", "commuters", "--architecture", file, "--out", tmp_path / "b")[0] == 0
    one, other = (json.loads(command("evaluate", tmp_path / name, "--json")[1]) for name in "ab")
    assert one == other and one["architecture"] == json.loads(file.read_text())
    assert command("forecast", tmp_path / "b", "--out", tmp_path / "next.csv")[0] == 0
    assert list(pd.read_csv(tmp_path / "next.csv"))[1:3] == ["r0c0:departures", "r0c0:arrivals"]

    status, said = command(*train, "--data", "town", "--out", tmp_path / "c")
    assert status == 1 and "not a grid" in said and not (tmp_path / "c").exists()
    status, said = command("train", "deepstn", "--data", "commuters", "--architecture", file, "--out", tmp_path / "c")
    assert status == 1 and "is fixed" in said


@pytest.mark.parametrize("profile", ["demo", "laptop"])
def test_untrained_models_miss_the_targets_on_the_bicycles(profile, request):
    if profile != "demo":
        request.getfixturevalue("real_data")
    bikes = course.start("04_autost", profile).load("bikenyc")

    def untrained_rmse(model_name):
        plan = course.recipe(model_name, bikes.name, profile)
        if plan.search:
            plan = plan.with_architecture(plan.build(train.shape, bikes.grid).derive())
        return evaluate(plan.build(train.shape, bikes.grid).prepare(train), test).rmse

    train, _, test = course.recipe("autost", bikes.name, profile).split(bikes)
    last_value, rmse = evaluate(LastValue(train.shape), test).rmse, untrained_rmse("autost")
    measured = [
        ("04_autost", "bikes: test RMSE", rmse),
        ("04_autost", "bikes: RMSE / last value's", rmse / last_value),
        ("deep_dives/04_autost", "fixed ST-ResNet / last value", untrained_rmse("st-resnet") / last_value),
        ("deep_dives/04_autost", "searched ST-ResNet / last value", untrained_rmse("autost-resnet") / last_value),
    ]
    for lesson, name, value in measured:
        assert value > getattr(TARGETS[lesson][name], profile), name


def test_the_chapter_keeps_the_released_bounds():
    released, today = TARGETS["autost"], TARGETS["04_autost"]
    assert list(released.values()) == list(today.values())[1:]


def test_the_recorded_fixed_networks_are_as_large_as_the_searched_ones():
    study = course.recorded.study("autost_architectures").set_index(["model", "seed"]).sort_index()
    assert len(study.loc["autost"]) == 5 and study.loc["random"].architecture.nunique() == 10
    np.testing.assert_allclose(study.loc["equal size"].parameters, study.loc["autost"].parameters, rtol=0.03)
