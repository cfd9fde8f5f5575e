"""Made-up files on which forecasts or scores once went wrong without a warning, through the commands."""

import json
import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from stlab import course
from stlab.cli import main

CASES = Path(__file__).parents[1] / "cases" / "forecasts"
EXPECTED = json.loads((CASES / "expected.json").read_text(encoding="utf-8"))
BASELINES = ["last-value", "last-observed", "historical-average", "historical-inertia", "seasonal-mean"]
REGRESSIONS = ["ridge", "linear", "seasonal-autoregression"]
NETWORKS = ["stid", "gru", "graph-gru", "hyperst", "hyperst-dcgru", "msdr", "himnet"]


@pytest.fixture
def stlab(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(CASES, tmp_path / "cases"))

    def run(line, status=0):
        assert main(line.split()) == status, capsys.readouterr().err
        out, err = capsys.readouterr()
        return json.loads(out) if "--json" in line else out + err

    return run


def train(stlab, model, file, more="", steps=4):
    schedule = "" if model in BASELINES + REGRESSIONS else f"--profile demo --steps {steps}"
    return stlab(f"train {model} --data {file} --out {model} {schedule} {more}")


def forecast(stlab, model, more=""):
    said = stlab(f"forecast {model} --out next.csv {more}")
    return pd.read_csv("next.csv", index_col=0, parse_dates=True), said


@pytest.mark.parametrize("model", [*BASELINES, *REGRESSIONS, *NETWORKS, "stnn"])
def test_a_silent_place_is_forecast_at_its_own_size_and_is_named(stlab, model):
    expected = EXPECTED["place_stops_reporting.csv"]
    train(stlab, model, "place_stops_reporting.csv")
    table, said = forecast(stlab, model)
    for place, (lowest, highest) in expected["ranges"].items():
        assert table[place].between(0.8 * lowest, 1.2 * highest).all()
    assert all(words in said for words in expected["silent"]) and "Aldwick" not in said
    if model.startswith("last"):
        assert table.iloc[0][["Aldwick", "Corvale"]].to_dict() == expected["last readings"]
    if model in ("last-value", "historical-average", "historical-inertia"):
        assert (table["Brenmoor"] == pd.read_csv("place_stops_reporting.csv")["Brenmoor"].dropna().iloc[-1]).all()


@pytest.mark.parametrize("model", [*REGRESSIONS, *NETWORKS, "stnn", "stnn-r"])
def test_counts_get_no_negative_forecast_or_bound(stlab, model):
    least = EXPECTED["counts_go_negative.csv"]["least"]
    train(stlab, model, "counts_go_negative.csv", steps=20)
    if model.startswith("stnn"):
        assert course.load_run(model).forecasts.min() >= least
        assert forecast(stlab, model)[0].min().min() >= least
    else:
        table, _ = forecast(stlab, model, "--interval 90")
        assert table["low"].min() == least and (table["forecast"] >= table["low"]).all()


def test_the_last_value_is_exact_for_a_small_place_beside_a_huge_one(stlab):
    train(stlab, "last-value", "small_place_beside_huge.csv")
    table, _ = forecast(stlab, "last-value")
    assert table.drop_duplicates().to_dict("records") == [EXPECTED["small_place_beside_huge.csv"]["last row"]]


@pytest.mark.parametrize("model", ["last-value", "ridge", "stid", "himnet"])
def test_a_small_place_has_intervals_of_its_own_size(stlab, model):
    train(stlab, model, "small_place_beside_huge.csv")
    table, _ = forecast(stlab, model, "--interval 90")
    assert table[table["place"] != "Aldwick"]["high"].max() < 200


def test_a_short_table_is_refused_and_the_suggested_windows_score_honestly(stlab):
    refusal = stlab("train seasonal-mean --data short_noise_leaks.csv --out run", 1)
    assert "too short" in refusal and "share no target" in refusal
    train(stlab, "seasonal-mean", "short_noise_leaks.csv", re.search(r"--history \d+ --horizon \d+", refusal)[0])
    assert stlab("evaluate seasonal-mean --json")["mae"] > EXPECTED["short_noise_leaks.csv"]["least honest mae"]


def test_evaluate_shows_the_baselines_and_says_that_the_network_loses(stlab):
    winner = EXPECTED["network_loses_unsaid.csv"]["beaten by"]
    stlab("train stid --data network_loses_unsaid.csv --steps 300 --out stid")
    report = stlab("evaluate stid --json")
    assert report["beaten_by"][0] == winner
    assert f"stid loses to the baseline {winner}" in stlab("evaluate stid")

    # The last value's error, from pandas alone.
    readings = pd.read_csv("network_loses_unsaid.csv", index_col=0).to_numpy()
    origins = course.load_run("stid").splits().test.starts + 11
    errors = [np.abs(readings[origins + step] - readings[origins]).mean() for step in range(1, 13)]
    assert report["baselines"][winner]["mae"] == pytest.approx(np.mean(errors), rel=1e-5)
    assert report["baselines"][winner]["at_step"]["12"]["mae"] == pytest.approx(errors[-1], rel=1e-5)

    for name, scores in report["baselines"].items():
        train(stlab, name, "network_loses_unsaid.csv")
        assert stlab(f"evaluate {name} --json")["mae"] == pytest.approx(scores["mae"])
    assert "last-value beats the simple baselines" in stlab("evaluate last-value")


@pytest.mark.parametrize("flag", ["", "--fill-gaps"])
@pytest.mark.parametrize("model", ["last-observed", "seasonal-mean", "stid", "stnn"])
def test_working_days_are_forecast_for_working_days(stlab, model, flag):
    expected = EXPECTED["weekdays_only.csv"]
    working_days = list(pd.bdate_range(expected["first"], periods=expected["rows"]))
    train(stlab, model, "weekdays_only.csv", f"--horizon 12 {flag}")
    table, _ = forecast(stlab, model)
    assert list(table.index) == working_days
    if model != "stnn":  # twelve rows are too few to show the reader that weekends are off
        pd.read_csv("weekdays_only.csv").tail(12).to_csv("newer.csv", index=False)
        pd.testing.assert_frame_equal(forecast(stlab, model, "--data newer.csv")[0], table)


@pytest.mark.parametrize("model", ["last-value", "stnn"])
def test_a_value_that_is_zero_but_for_rounding_counts_as_zero_in_the_mape(stlab, model):
    text = Path("rounding_dust_in_target.csv").read_text()
    dust = EXPECTED["rounding_dust_in_target.csv"]["dust"]
    assert dust in text
    train(stlab, model, "rounding_dust_in_target.csv")
    with_dust = stlab(f"evaluate {model} --json")
    shutil.rmtree(model)

    Path("zero.csv").write_text(text.replace(dust, "0"))
    train(stlab, model, "zero.csv")
    assert with_dust["mape"] == pytest.approx(stlab(f"evaluate {model} --json")["mape"], rel=1e-4)
    assert max(scores["mape"] for scores in with_dust["baselines"].values()) < 1000


@pytest.mark.parametrize("model", ["last-value", "ridge", "hyperst", "msdr"])
def test_a_channel_that_is_empty_in_training_is_left_out_with_a_note(stlab, model):
    expected = EXPECTED["channel_empty_in_training.csv"]
    note = f"Left out '{expected['left out']}'"
    assert note in train(stlab, model, "channel_empty_in_training.csv")
    assert note in stlab(f"evaluate {model} --json")["notes"][0]
    table, said = forecast(stlab, model)
    assert list(table.columns) == expected["columns"] and table.notna().all().all() and note in said
