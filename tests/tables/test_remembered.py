"""A run reads files as it read its first one: a run of release f585dcd too, which wrote `released/`."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from stlab import course, environment
from stlab.cli import main
from stlab.tables import open_table

CASES = Path(__file__).parents[1] / "cases" / "reading"
RELEASED = json.loads((CASES / "released" / "expected.json").read_text(encoding="utf-8"))


@pytest.fixture(autouse=True)
def in_a_copy(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(CASES, tmp_path / "copy"))


def assert_as_released(run, expected):
    forecast = run.forecast()
    assert (run.history.step, list(forecast.columns)) == (expected["step"], expected["columns"])
    assert forecast.index[0].isoformat() == expected["first_time"]
    assert forecast.iloc[0].tolist() == pytest.approx(expected["forecast"], rel=2e-3)
    assert run.evaluate().mae == pytest.approx(expected["mae"], rel=2e-3)


@pytest.mark.parametrize("name", RELEASED)
def test_a_released_run_keeps_the_reading_that_today_would_differ(name):
    expected, folder = RELEASED[name], f"released/{Path(name).stem}"
    stored = course.load_run(folder)
    today = open_table(name, **expected["options"])
    assert today.series.fingerprint() != stored.find_data().series.fingerprint()
    assert_as_released(stored, expected["stored"])
    assert stored.evaluate(today).mae == stored.evaluate().mae

    assert_as_released(course.train(stored.recipe, today, folder), expected["resumed"])
    assert_as_released(course.load_run(folder), expected["resumed"])


def test_a_released_run_resumes_from_its_file_and_is_found_at_home():
    name, expected = "total_column.csv", RELEASED["total_column.csv"]
    recipe = course.load_run("released/total_column").recipe
    assert_as_released(course.train(recipe, name, "released/total_column"), expected["resumed"])

    shutil.copytree("released/total_column", environment.home() / "runs" / "gru-total_column-0")
    assert_as_released(course.train(recipe, name), expected["resumed"])


def forecast_after(train_flags, newer, *flags):
    assert main(f"train last-value --history 2 --horizon 1 --out run {train_flags}".split()) == 0
    assert main(["evaluate", "run"]) == 0
    assert main(["forecast", "run", "--data", newer, "--out", "f.csv", *flags]) == 0
    return pd.read_csv("f.csv", index_col="time")


def test_a_run_remembers_its_weeks():
    rows = [f"{area},2027,{week},5\n" for area in ("Aldwick", "Brenmoor", "Corvale") for week in (1, 2)]
    Path("newer.csv").write_text("AREA,YEAR,WEEK,VISITS\n" + "".join(rows))
    assert forecast_after("--data epi_weeks_with_week_53.csv", "newer.csv").index[0] == "2027-01-17"  # a Sunday


def test_a_run_remembers_what_it_left_out_and_leaves_out_no_more():
    table = pd.read_csv("long_with_constant_code.csv").assign(rain=lambda rows: rows.index % 4)
    table.to_csv("first.csv", index=False)
    table.assign(rain=0, METHOD_CODE=table.index + 0.5).to_csv("newer.csv", index=False)
    assert list(forecast_after("--data first.csv", "newer.csv").columns[:2]) == ["Aldwick:ozone", "Aldwick:rain"]


@pytest.mark.parametrize("flags", [(), ("--interval", "50")])
def test_an_empty_place_is_not_counted_as_forecast(capsys, flags):
    pd.read_csv("total_column.csv").assign(Sea=np.nan).to_csv("t.csv", index=False)
    forecast_after("--data t.csv", "t.csv", *flags)
    assert "for 3 of the 4 places" in capsys.readouterr().out


def test_a_run_remembers_its_keys():
    forecast = forecast_after("--data long_with_two_keys.csv --place area --place reason", "long_with_two_keys.csv")
    assert forecast.shape == (1, 6) and "Aldwick, work" in forecast


def test_a_run_remembers_its_array_but_a_newer_one_needs_a_start(capsys):
    values = np.arange(120.0).reshape(3, 40)
    np.savez("first.npz", flow=values, other=-values)
    np.savez("newer.npz", flow=values[:, :5] + 1000, other=values)
    flags = "--data first.npz --array flow --axes place time --start 2020-01-01 --step 1d"
    forecast = forecast_after(flags, "newer.npz", "--start", "2021-01-01")
    assert (forecast.index[0], forecast.iloc[0].tolist()) == ("2021-01-06", [1004, 1044, 1084])
    assert main(["forecast", "run", "--data", "newer.npz", "--out", "f.csv"]) == 1
    assert "has no times" in capsys.readouterr().err
