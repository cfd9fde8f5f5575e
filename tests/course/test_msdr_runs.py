"""MSDR through recipes, run folders and the command line, and the chapter's targets."""

import json
import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import torch

from stlab import course, datasets
from stlab.cli import main
from stlab.course.lessons.targets import TARGETS, judge
from stlab.data import read_table, split
from stlab.errors import InvalidInput, RunFolderError
from stlab.evaluation import evaluate
from stlab.models import MSDR, HistoricalAverage, LastValue, MSDRConfig
from stlab.training import fit


def tiny(model, steps=4, **options):
    plan = course.recipe(model, "town", "demo").with_options(hidden=4, **options)
    return replace(plan, history=3, horizon=3).with_training(steps=steps, validate_every=steps // 2)


def test_the_data_picks_the_network_unless_one_is_asked_for():
    asked = [
        ("msdr", "pems08"),
        ("msdr-flow", "nyc_bike"),
        ("msdr", "nyc_taxi"),
        ("msdr", "a.csv"),
        ("msdr-demand", "pems08"),
    ]
    assert [course.recipe(*pair).options["network"] for pair in asked] == ["flow"] * 2 + ["demand"] * 3
    with pytest.raises(InvalidInput, match="nyc_bike, nyc_taxi, not for pems08"):
        course.recipe("msdr-demand", "pems08", "paper")


@pytest.mark.parametrize("plan", [tiny("msdr-flow", target="relative"), tiny("msdr-demand")], ids=["flow", "demand"])
def test_a_run_resumes_exactly_and_opens_with_its_graph_and_scale(plan, village, tmp_path, monkeypatch):
    whole = course.train(plan, village, tmp_path / "whole")
    monkeypatch.setenv("STLAB_MAX_STEPS", "2")
    course.train(plan, village, tmp_path / "broken")
    monkeypatch.delenv("STLAB_MAX_STEPS")
    course.train(plan, village, tmp_path / "broken")
    pd.testing.assert_frame_equal(
        course.load_run(tmp_path / "broken").forecast(village), whole.forecast(), check_exact=True
    )


@pytest.mark.parametrize("network", ["flow", "demand"])
def test_a_folder_of_format_1_still_opens_and_resumes(network, root, tmp_path):
    stored, readings = root / "tests/reference/msdr-run-format-1", root / "tests/reference/run-format-1/readings.csv"
    run, series = course.load_run(stored / network), replace(read_table(readings), adjacency=np.array([[0, 2], [0, 0]]))
    np.testing.assert_allclose(run.forecast(readings), pd.read_csv(stored / f"{network}.csv", index_col=0), rtol=1e-4)
    resumed = course.train(run.recipe, series, shutil.copytree(stored / network, tmp_path / "run"))
    assert (run.history.step, resumed.history.step) == (3, 6)


def test_a_flow_folder_refuses_another_graph(village, tmp_path):
    course.train(tiny("msdr"), village, tmp_path)
    with pytest.raises(RunFolderError, match="graph_fingerprint"):
        course.train(tiny("msdr"), replace(village, adjacency=np.triu(village.adjacency)), tmp_path)


def test_nothing_after_the_training_period_reaches_the_graph_or_the_repairs(village):
    values, plan = village.values.copy(), tiny("msdr-demand", target="relative")
    values[-60:, 0] += 500
    trains = (split(series, history=3, horizon=3).train for series in (village, replace(village, values=values)))
    one, other = (plan.build(train.shape).prepare(train).state_dict() for train in trains)
    assert all(tensor.equal(other[name]) for name, tensor in one.items())


def test_the_charge_for_graph_entries_thins_the_graphs(village):
    plans = (
        tiny("msdr-demand", 20, sparsity=weight).with_training(lr_scale={}, validate_every=20) for weight in (0, 1)
    )
    free, charged = (course.train(plan, village).model.graphs().abs().sum() for plan in plans)
    assert charged < 0.3 * free


def test_the_plateau_schedule_acts_in_the_loop(splits):
    plan = tiny("msdr-demand", 12).with_training(schedule="plateau", lr=1e-5, batch_size=999, validate_every=1)
    rates = fit(plan.build(splits.train.shape), splits, plan.training).frame().lr
    assert rates.tolist() == pytest.approx([1e-5] * 7 + [2e-6] * 5)


@pytest.mark.parametrize("precision", ["bfloat16", "float16"])
@pytest.mark.parametrize("model", ["msdr-flow", "msdr-demand"])
def test_mixed_precision_learns_like_float32(model, precision, village):
    plan = tiny(model, 20)
    full, mixed = (
        course.train(plan.with_training(precision=p), village).history.losses for p in ("float32", precision)
    )
    assert full != mixed == pytest.approx(full, rel=0.15)
    assert mixed[1] < mixed[0]


def test_a_sparse_road_graph_gives_the_textbooks_result(msdr_textbook):
    roads = datasets.simulate_town(places=60, weeks=1, minutes=60).series
    train, graph = split(roads, history=3, horizon=3).train, np.triu(roads.adjacency) * np.arange(60)
    fast = tiny("msdr-flow").build(train.shape, graph)
    torch.manual_seed(0)
    for parameter in fast.parameters():
        torch.nn.init.normal_(parameter, std=0.2)
    slow = msdr_textbook.MSDR(train.shape, fast.config, graph)
    slow.load_state_dict(fast.state_dict())
    assert course.compare_forms(slow, fast, train[:2].inputs()).max() < 1e-9


def test_the_command_line_trains_demand(tmp_path, capsys):
    errors = []
    for name in ("msdr", "historical-average"):
        assert main(["train", name, "--data", "riders", "--profile", "demo", "--out", str(tmp_path / name)]) == 0
        capsys.readouterr()
        main(["evaluate", str(tmp_path / name), "--json"])
        errors.append(json.loads(capsys.readouterr().out)["rmse"])
    assert errors[0] < 0.8 * errors[1]


@pytest.mark.parametrize("profile", ["demo", "laptop"])
def test_untrained_models_miss_the_chapters_targets(profile, request):
    if profile != "demo":
        request.getfixturevalue("real_data")
    chapter, echoes = course.start("msdr", profile), split(datasets.load("echoes"), horizon=6)

    def scores(name, baseline):
        series = chapter.load(name)
        train, _, test = chapter.split(series)
        model = course.recipe("msdr", series.name, profile).build(train.shape, series.adjacency).prepare(train)
        return (evaluate(each, test.thin(32)) for each in (model, baseline(train.shape)))

    def on_echoes(**changes):
        plain = MSDRConfig(network="plain", attention="place", place_bias=False, target="level")
        config = replace(plain, hidden=8, layers=1, lags=6)
        torch.manual_seed(0)
        return evaluate(MSDR(echoes.train.shape, replace(config, **changes)), echoes.test, batch_size=256).mae

    (flow, last), (taxis, average) = scores("pems08", LastValue), scores("nyc_taxi", HistoricalAverage)
    measured = {
        "echoes: highest MAE / K = 1's": on_echoes() / on_echoes(lags=1),
        "echoes: highest MAE / simple relations'": on_echoes() / on_echoes(relation="simple"),
        "flow: test MAE": flow.mae,
        "flow: MAE / last value's": flow.mae / last.mae,
        "taxis: test RMSE": taxis.rmse,
        "taxis: RMSE / historical average's": taxis.rmse / average.rmse,
    }
    assert (judge("msdr", profile, measured).verdict == "MISSED").all()


def test_the_chapter_and_its_deep_dive_keep_every_released_target():
    assert TARGETS["03_msdr"] | TARGETS["deep_dives/03_msdr"] == TARGETS["msdr"]


def test_the_recorded_study_has_a_row_per_run_and_several_seeds_of_the_unchanged_model():
    study = course.recorded.study("msdr_changes")
    assert not study.duplicated(["data", "model", "seed"]).any()
    assert study[study.model == "MSDR"].data.value_counts().to_dict() == {"pems08": 5, "nyc_bike": 3, "nyc_taxi": 3}
    assert study[study.model.str.contains("relations|K = ")].model.value_counts().to_list() == [3] * 5


def test_the_recorded_queue_study_has_three_seeds_of_each_length_and_both_scores():
    study = course.recorded.study("msdr_queue")
    assert list(study.columns) == ["lags", "seed", "mae", "clean_mae"]  # the chapter renames them in this order
    assert study.groupby("lags").seed.nunique().to_dict() == {1: 3, 4: 3}
    assert (study.clean_mae > study.mae).all()  # copied readings are the easy ones
