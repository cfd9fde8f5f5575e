"""The safeguards for a user's own data: who gets them, and that every kind of run keeps them."""

import json
import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import torch

from stlab import course, datasets
from stlab.cli import main
from stlab.data import split
from stlab.errors import InvalidInput, RunFolderError
from stlab.evaluation import Intervals, evaluate, predict
from stlab.tables import open_table, read_table

CELLS = ["r0c0", "r0c1", "r1c0", "r1c1"]


def counts(steps=160, freq="D", seed=0):
    """Four cells of very different size, with a weekly cycle. The first is often 0."""
    cycle = 1 + 0.9 * np.sin(np.arange(steps) * 2 * np.pi / 7)
    values = np.random.default_rng(seed).poisson(cycle[:, None] * [0.5, 30, 2000, 1e6])
    return pd.DataFrame(values.astype(float), pd.date_range("2023-01-02", periods=steps, freq=freq), CELLS)


def plan(model, steps=4, **changes):
    recipe = course.recipe(model, "mine", "demo")
    if recipe.training is not None:
        recipe = recipe.with_training(steps=steps)
    if model.startswith("autost"):
        recipe = recipe.with_search(steps=2)
    elif not isinstance(recipe, course.GridRecipe):
        recipe = recipe.with_window(history=None if model == "stnn" else 7, horizon=3)
    return replace(recipe, **changes)


def record(run):
    return json.loads((run.folder / "run.json").read_text())


def as_release_one_stored_it(recipe, data, out=None):
    """Without safeguards, and without the setting. tests/release has folders from the release itself."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("stlab.course.runs.sources.is_own", lambda found: False)
        return course.train(recipe, data, out)


@pytest.mark.parametrize("model", ["stid", "hyperst", "msdr", "himnet", "stnn", "autost", "st-resnet"])
def test_every_kind_of_run_keeps_each_place_to_itself(model):
    table = counts()
    table.iloc[-9:, 1] = np.nan
    run = course.train(plan(model), read_table(table))
    forecast = run.forecast()
    assert (forecast >= 0).all().all() and (forecast < 3 * table.max()).all().all()
    assert "'r0c1' for 9 steps" in run.notes()[0]

    larger = course.train(plan(model), read_table(table * [1, 1, 1, 1024]))
    if model != "hyperst":  # whose attributes tell it the size of each place
        np.testing.assert_allclose(larger.forecast() / [1, 1, 1, 1024], forecast, rtol=1e-3, atol=1e-3)

    card = run.compare()
    assert card.scores[model].as_dict() == run.evaluate().as_dict()
    assert {scores.count for scores in card.scores.values()} == {run.evaluate().count}
    assert card.by_place().shape == (4, len(card.scores)) and "last-value" in card.baselines
    assert record(run)["format"] == 2
    pd.testing.assert_frame_equal(course.load_run(run.folder).forecast(read_table(table)), forecast)


def test_a_relative_change_has_a_zero_for_each_place():
    series = read_table(counts())
    run = course.train(plan("msdr-flow").with_options(target="relative"), series)
    zero = run.scaler.inverse(run.model.relative.zero)
    assert zero.shape == (4, 1) and (zero.abs() <= run.scaler.negligible).all()
    pd.testing.assert_frame_equal(course.load_run(run.folder).forecast(series), run.forecast())


def test_the_errors_by_place_and_step_are_those_of_the_forecasts():
    run = course.train(plan("ridge"), read_table(counts()))
    test = run.splits().test
    errors = (predict(run.model, test) - test.targets().y).abs()
    card = run.compare()
    np.testing.assert_allclose(card.by_place()["ridge"], errors.mean(dim=(0, 1, 3)), rtol=1e-5)
    np.testing.assert_allclose(card.by_step()["ridge"], errors.mean(dim=(0, 2, 3)), rtol=1e-5)
    tie = course.train(plan("last-observed"), read_table(counts().cumsum())).compare()
    assert tie.beaten_by == [] and "no better than the baseline last-value" in tie.verdict


def test_the_baselines_of_folds_see_what_the_fits_saw():
    table = counts()
    run = course.train(plan("stnn"), read_table(table))
    ends = run.recipe.protocol.cut(read_table(table)).ends
    errors = [(table.iloc[end : end + 3] - table.iloc[end - 1]).abs() for end in ends]
    np.testing.assert_allclose(run.compare().by_place()["last-value"], pd.concat(errors).mean(), rtol=1e-6)


@pytest.mark.parametrize("model", ["stid", "st-resnet"])
def test_intervals_come_from_a_period_that_chose_nothing(model):
    table = counts(300)
    run = course.train(plan(model), read_table(table))
    periods = run.recipe.periods(run.splits().train.series)
    first_target = periods.val.starts[-1] + periods.val.history + periods.val.horizon
    changed = table.copy()
    changed.iloc[first_target : periods.test.starts[0]] *= 9
    other = course.train(plan(model), read_table(changed))

    assert other.history.records == run.history.records
    assert (other.calibrate(0.9).radius > 2 * run.calibrate(0.9).radius).all()
    on_validation = [Intervals.calibrate(each.model, each.splits()).radius for each in (run, other)]
    assert torch.equal(*on_validation)


@pytest.mark.parametrize("model", ["ridge", "st-resnet"])
def test_a_place_that_is_empty_in_training_is_left_out_with_a_note(model):
    table = counts()
    table.iloc[:140, 2] = np.nan
    run = course.train(plan(model), read_table(table))
    kept = ["r0c0", "r0c1", "r1c1"]
    assert list(run.forecast().columns) == kept
    assert list(run.forecast(intervals=run.calibrate(0.8)).index.unique("place")) == kept
    assert "'r1c0', with no reading in the training period" in run.notes()[0]
    assert run.compare().by_place().dropna().index.tolist() == kept
    if model == "ridge":
        pd.testing.assert_frame_equal(run.forecast(read_table(table[kept])), run.forecast())


def test_a_grid_leaves_out_a_channel_that_is_empty_in_training():
    table = pd.concat({"in": counts(), "late": counts()[150:], "out": counts(seed=1)}, axis=1).swaplevel(axis=1)
    run = course.train(plan("st-resnet"), read_table(table))
    assert list(run.forecast().columns[:2]) == ["r0c0:in", "r0c0:out"]
    assert "Left out 'late'" in run.notes()[0] and run.evaluate().count > 0


def test_a_place_without_any_newer_reading_gets_empty_cells():
    run = course.train(plan("linear"), read_table(counts()))
    newer = read_table(counts(20).assign(r0c1=np.nan))
    assert run.forecast(newer).isna().all().tolist() == [False, True, False, False]
    assert run.notes(newer) == ["Silent, with no reading to go on from: 'r0c1'."]


def test_a_runs_model_still_takes_the_windows_of_split():
    table = counts().iloc[:, :3]
    table.iloc[-6::2, 1] = np.nan
    series = read_table(table)
    run = course.train(plan("stid", steps=20), series)
    shared = split(series, history=7, horizon=3).test
    wanted = predict(run.model, replace(shared, scaler=run.scaler))
    for model in (run.model, course.load_run(run.folder).model):
        torch.testing.assert_close(predict(model, shared), wanted, rtol=1e-3, atol=1e-2)
        torch.testing.assert_close(shared.scaler.inverse(model(shared.inputs())), wanted, rtol=1e-3, atol=1e-2)


def test_a_transfer_measures_the_scale_of_the_new_places():
    run = course.train(plan("lstm"), read_table(counts()))
    elsewhere = read_table(1000 * counts().iloc[:, 1:].set_axis(["x", "y", "z"], axis=1))
    moved = run.transfer(elsewhere)
    np.testing.assert_allclose(moved.forecast(), 1000 * run.forecast().iloc[:, 1:], rtol=1e-3)


def test_the_showdown_on_own_data_scores_what_the_run_scores():
    contest = course.Contest(read_table(counts(300)), "demo")
    contest.enter("linear")
    run = course.train(contest.recipe("linear"), contest.series)
    assert contest.splits.test.starts[0] >= run.splits().train.starts[-1] + 12
    assert contest.results().table()["MAE"]["linear"] == pytest.approx(evaluate(run.model, contest.test).mae)


def test_the_catalog_keeps_its_protocol_unless_asked(village):
    recipe = course.recipe("last-value", "town")
    run = course.train(recipe, village)
    assert run.recipe == recipe and record(run)["format"] == 1 and run.notes() == []
    assert run.splits().test.starts.tolist() == split(village).test.starts.tolist()
    assert "last-observed" not in run.compare().baselines  # its test period has no missing value
    assert course.train(replace(recipe, safeguards=True), datasets.load("town")).scaler.per_place
    assert not course.train(plan("ridge", safeguards=False), read_table(counts())).scaler.per_place
    with pytest.raises(InvalidInput, match="True, False or None"):
        replace(recipe, safeguards="yes")


@pytest.mark.parametrize("out", [None, "run"])
def test_a_run_from_before_the_safeguards_resumes_without_them(tmp_path, monkeypatch, out):
    monkeypatch.chdir(tmp_path)
    series = read_table(counts())
    unbroken = as_release_one_stored_it(plan("stid"), series, "unbroken")
    monkeypatch.setenv("STLAB_MAX_STEPS", "2")
    begun = as_release_one_stored_it(plan("stid"), series, out)
    monkeypatch.delenv("STLAB_MAX_STEPS")

    resumed = course.train(plan("stid"), series, out)
    assert resumed.folder == begun.folder and record(resumed)["format"] == 1
    assert resumed.evaluate().mae == unbroken.evaluate().mae
    assert "no safeguards" in resumed.notes()[0]
    assert course.train(plan("stid", steps=5), series).recipe.safeguards
    with pytest.raises(RunFolderError, match="safeguards is None there and True here"):
        course.train(plan("stid", safeguards=True), series, begun.folder)


@pytest.mark.parametrize("fill_gaps", [False, True])
def test_a_run_from_before_working_days_keeps_its_weekends(tmp_path, monkeypatch, capsys, fill_gaps):
    monkeypatch.chdir(tmp_path)
    counts(freq="B").drop(pd.Timestamp("2023-03-08")).to_csv("days.csv")
    table = open_table("days.csv", step="1 day", fill_gaps=fill_gaps)
    table.options.pop("step")  # release 0.1 needed no option to read it so
    recipe = course.recipe("ridge", "days.csv").with_window(history=2, horizon=2)
    begun = as_release_one_stored_it(recipe, table, "run")

    stored = course.load_run("run")
    assert stored.evaluate().mae == begun.evaluate().mae
    assert stored.evaluate(read_table("days.csv", fill_gaps=fill_gaps)).mae == begun.evaluate().mae
    pd.testing.assert_frame_equal(stored.forecast(), begun.forecast())
    command = "train ridge --data days.csv --history 2 --horizon 2 --out run" + " --fill-gaps" * fill_gaps
    assert main(command.split()) == 0, capsys.readouterr().err


def test_a_stored_run_in_format_2_opens_and_resumes(root, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(root / "tests/reference/run-format-2", tmp_path / "copy"))
    run = course.load_run("run")
    stored = pd.read_csv("forecast.csv", index_col=0)
    np.testing.assert_allclose(run.forecast(), stored, rtol=1e-4, atol=1e-5)
    assert list(run.forecast().index.strftime("%F")) == list(stored.index)
    assert run.history.status == "capped"
    assert course.train(run.recipe, "readings.csv", "run").history.complete
