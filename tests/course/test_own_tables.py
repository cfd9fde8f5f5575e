"""A user's table through the commands, from inspect to forecast."""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from stlab import course
from stlab.cli import main
from stlab.data import read_table
from stlab.errors import InvalidInput


@pytest.fixture
def stlab(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(line, status=0):
        assert main(line.split()) == status, capsys.readouterr().err
        out, err = capsys.readouterr()
        return err if status else json.loads(out) if "--json" in line else out + err

    return run


def waves(periods, freq, names=("=1+1", "007", "c")):
    noise = np.random.default_rng(0).normal(size=(periods, len(names)))
    values = 20 + 10 * np.sin(np.arange(periods)[:, None] * np.pi / 6 + np.arange(len(names))) + noise
    return pd.DataFrame(values.round(2), pd.date_range("2020-01-01", periods=periods, freq=freq, name="time"), names)


@pytest.mark.parametrize("freq", ["10s", "ME"])
@pytest.mark.parametrize("model", ["stnn", "stnn-r", "hyperst", "hyperst-dcgru", "msdr", "msdr-flow", "himnet", "stid"])
def test_every_model_trains_on_a_long_table_with_channels_and_holes(stlab, model, freq):
    table = waves(84, freq)
    rows = table[:-4].melt(var_name="site", value_name="flow", ignore_index=False).assign(speed=lambda t: 50 - t.flow)
    rows.sample(frac=0.9, random_state=0).to_csv("long.csv", sep=";", decimal=",")
    stlab(f"train {model} --data long.csv --profile demo --steps 2 --history 6 --horizon 4 --out run")
    assert stlab("evaluate run --json")["mae"] < 20
    stlab("forecast run --out next.csv")
    forecast = read_table("next.csv", channel_mark=":")
    assert (forecast.places, forecast.channels) == (("007", "=1+1", "c"), ("flow", "speed"))
    assert list(forecast.times) == list(table.index[-4:]) and forecast.mask.all()
    assert ",=" not in Path("next.csv").read_text()


def test_autost_trains_on_a_long_table_of_cells(stlab):
    table = waves(400, "h", [f"r{row}c{column}" for row in range(2) for column in range(2)])
    table.melt(var_name="cell", ignore_index=False).to_csv("grid.csv")
    stlab("train autost --data grid.csv --profile demo --steps 2 --search-steps 2 --out run")
    stlab("forecast run --interval 80 --out next.csv")
    assert pd.read_csv("next.csv").place.tolist() == list(table.columns)


@pytest.mark.parametrize(
    ("file", "steps", "places", "first"),
    [("beijing_aqi36/pm25_ground.txt", 8759, 36, "2015-05-01 00:00"), ("google_flu/World.csv", 659, 29, "2015-08-16")],
)
def test_real_files_need_no_option(stlab, real_data, file, steps, places, first):
    oracle = pd.read_csv(shutil.copy(real_data / file, "mine.txt"), index_col=0)
    report = stlab("inspect mine.txt --json")
    assert [report[key] for key in ("steps", "places", "missing", "sum")] == [
        *(steps, places, oracle.isna().sum().sum(), oracle.sum().sum())
    ]
    stlab("train ridge --data mine.txt --out run")
    assert stlab("evaluate run --json")["correlation"] > 0.6
    stlab("forecast run --out next.csv")
    forecast = pd.read_csv("next.csv", index_col=0, parse_dates=True)
    assert (list(forecast.columns), forecast.index[0], len(forecast)) == (list(oracle.columns), pd.Timestamp(first), 12)
    assert forecast.iloc[0].median() == pytest.approx(oracle.iloc[-1].median(), rel=0.2)


def test_newer_readings_are_matched_by_name_and_read_as_the_first_were(stlab):
    table = waves(400, "h")
    spelled = table.set_axis(table.index.strftime("%d/%m/%Y %H:%M"))
    spelled[:350].to_csv("old.csv")
    stlab("train linear --data old.csv --out run")
    for name, part in {"a": spelled, "b": spelled.iloc[:, ::-1], "c": spelled.iloc[:, 1:].assign(d=1)}.items():
        part[30:60].to_csv(f"{name}.csv")
    assert "--date-order" in stlab("inspect a.csv", 1)
    for name in "ab":
        stlab(f"forecast run --data {name}.csv --out {name}-next.csv")
    assert Path("a-next.csv").read_text() == Path("b-next.csv").read_text()
    assert Path("a-next.csv").read_text().splitlines()[1].startswith("2020-01-03 12:00:00")
    assert "lacks places: '=1+1'; and it has unknown places: 'd'" in stlab("forecast run --data c.csv --out x.csv", 1)


def test_channels_zones_and_absent_rows_in_newer_readings():
    table = waves(200, "h").tz_localize("Asia/Tokyo")
    both = pd.concat({"flow": table, "speed": 2 * table}, axis=1).swaplevel(axis=1)
    run = course.train(course.recipe("stid", "mine", "demo").with_training(steps=5), read_table(both))
    pd.testing.assert_frame_equal(run.forecast(read_table(both.iloc[:, ::-1].tz_convert("UTC"))), run.forecast())
    blank = both.copy()
    blank.iloc[[-12, -3]] = np.nan
    pd.testing.assert_frame_equal(run.forecast(read_table(blank.dropna())), run.forecast(read_table(blank)))
    with pytest.raises(InvalidInput, match="run's channels"):
        run.forecast(read_table(both.rename(columns={"speed": "pace"})))


def test_options_are_remembered_notes_are_printed_and_intervals_are_written(stlab):
    table = waves(600, "h").drop(pd.date_range("2020-01-01 05:00", periods=60, freq="10h"))
    Path("t.csv").write_text("Our counts\n" + table.to_csv())
    assert "--fill-gaps" in stlab("train linear --data t.csv --out run", 1)
    assert "note: Skipped 1 row" in stlab("train linear --data t.csv --fill-gaps --units cars --out run")
    assert 0.8 < stlab("evaluate run --interval 90 --json")["intervals"]["covered"] < 0.97
    assert "in cars" in stlab("forecast run --interval 90 --out next.csv")
    forecast = pd.read_csv("next.csv", dtype={"place": str})
    assert forecast.place.tolist() == ["'=1+1", "007", "c"] * 12
    assert ((forecast.low < forecast.forecast) & (forecast.forecast < forecast.high)).all()
    Path("t.csv").rename("moved.csv")
    stlab("forecast run --data moved.csv --interval 90 --out again.csv")
    assert Path("again.csv").read_text() == Path("next.csv").read_text()
    table[:99].to_csv("other.csv")
    assert "Intervals need the data" in stlab("forecast run --data other.csv --interval 90 --out x.csv", 1)


@pytest.mark.parametrize("model", ["graph-gru", "stnn"])
def test_the_graph_from_correlations_does_not_see_the_test_period(model):
    def graph(table):
        run = course.train(course.recipe(model, "mine", "demo").with_training(steps=1), read_table(table))
        return (run.model.relations.weights if model == "stnn" else run.model.graph).tolist()

    table = waves(100, "h")
    late, early = table.copy(), table.copy()
    late.iloc[-20:, 0], early.iloc[:20, 0] = 500 * table.iloc[-20:, 2], 5 * table.iloc[:20, 2]
    assert graph(late) == graph(table) != graph(early)


def test_the_seasonal_mean_of_months_is_by_the_month_of_the_year():
    table = waves(120, "MS")
    run = course.train(replace(course.recipe("seasonal-mean", "mine"), history=1), read_table(table))
    known = table[: len(run.splits().train.period)]
    np.testing.assert_allclose(run.forecast(), known.groupby(known.index.month).mean(), rtol=1e-5)


def test_a_stored_run_on_weeks_keeps_its_daily_calendar_and_its_reading(root, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(root / "tests/reference/weekly-run-format-1", tmp_path / "copy"))
    stored = pd.read_csv("forecast.csv", index_col=0)
    np.testing.assert_allclose(course.load_run("run").forecast(), stored, rtol=1e-5)
    assert main(["evaluate", "run"]) == 0
    assert main(["train", "himnet", "--data", "weeks.csv", "--profile", "demo", "--steps", "4", "--out", "run"]) == 0
    assert course.load_run("run").history.complete


def test_a_newer_file_inherits_neither_the_start_nor_another_unit(stlab):
    table = waves(100, "h")
    table.to_csv("bare.csv", index=False)
    table[50:].to_csv("newer.csv", index=False)
    stlab("train linear --data bare.csv --start 2020-01-01 --step 1h --units kW --out run")
    assert "2020-01-05 04:00" in stlab("forecast run --out a.csv")
    assert "--start" in stlab("forecast run --data newer.csv --out b.csv", 1)
    assert "is in MW" in stlab("forecast run --data bare.csv --units MW --out b.csv", 1)
    stlab("forecast run --data newer.csv --start 2020-01-03T02:00 --out b.csv")
    assert Path("a.csv").read_text() == Path("b.csv").read_text()
