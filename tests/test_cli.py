import json
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from stlab.cli import main


@pytest.fixture
def stlab(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    ramp = pd.DataFrame({"a": range(1, 101), "b": range(2, 202, 2)}, pd.date_range("2024-01-01", periods=100, freq="h"))
    ramp.to_csv("ramp.csv")
    (ramp[["b", "a"]] + 1000).shift(100, freq="h").tail(12).to_csv("newer.csv")

    def run(line):
        try:
            code = main(line.split())
        except SystemExit as stop:
            code = stop.code
        return code, *capsys.readouterr()

    return run


def test_train_evaluate_and_forecast_by_hand(stlab):
    assert stlab("train last-value --data ramp.csv --out run")[0] == 0
    report = json.loads(stlab("evaluate run --json")[1])
    assert (report["mae"], report["parameters"]) == (pytest.approx(6.5 * 1.5), 0)
    assert report["at_step"]["12"]["mae"] == pytest.approx(18)
    assert "MAE 9.75" in stlab("evaluate run")[1]

    stlab("forecast run --out next.csv")
    assert Path("next.csv").read_text().splitlines()[:2] == ["time,a,b", "2024-01-05 04:00:00,100,200"]
    Path("ramp.csv").rename("moved.csv")
    stlab("forecast run --data newer.csv --out next.csv")
    assert Path("next.csv").read_text().splitlines()[12] == "2024-01-09 19:00:00,1100,1200"
    assert stlab("evaluate run --data moved.csv")[0] == 0


def test_himnet_resumes_when_run_again(stlab, monkeypatch):
    line = "train himnet --data ramp.csv --profile demo --steps 4 --seed 3 --without mixed-pool --out run"
    monkeypatch.setenv("STLAB_MAX_STEPS", "2")
    assert "capped after 2 steps" in stlab(line)[1]
    assert "not finished" in stlab("evaluate run")[2]
    monkeypatch.delenv("STLAB_MAX_STEPS")
    assert "finished after 4 steps" in stlab(line)[1]
    settings = json.loads(Path("run/run.json").read_text())["settings"]
    assert (settings["training"]["seed"], settings["options"]["without"]) == (3, "mixed-pool")


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("train hymnet --data town --out new", "invalid choice"),
        ("train himnet --data pems8 --out new", "Unknown data set 'pems8'"),
        ("train himnet --data pems08 --out new", "STLAB_OFFLINE"),
        ("train himnet --data gone.csv --out new", "gone.csv"),
        ("train himnet --data newer.csv --out new", "too short"),
        ("train himnet --data town --steps 0 --out new", "steps"),
        ("train himnet --data town --seed -1 --out new", "seed"),
        ("train himnet --data town --device tpu --out new", "device"),
        ("train himnet --data town --profile paper --out new", "laptop profile"),
        ("train himnet --data town --without legs --out new", "ablation"),
        ("train gru --data town --without spatial-pool --out new", "cannot take"),
        ("train autost --data ramp.csv --out new", "not a grid"),
        ("train autost --data commuters --horizon 2 --out new", "one step"),
        ("train ridge --data town --timezone UTC --out new", "--timezone is for reading a file"),
        ("inspect ramp.csv --values c", "no column 'c'"),
        ("forecast run --interval 0.9 --out next.csv", "percentage"),
        ("forecast run --interval 99.9 --out next.csv", "too few"),
        ("train hyperst-cnn --data ramp.csv --out new", "form a grid"),
        ("train hyperst --data ramp.csv --profile paper --out new", "laptop profile"),
        ("train ridge --data town --steps 5 --out new", "--steps"),
        ("train ridge --data ramp.csv --out run", "another run"),
        ("evaluate new", "not a run folder"),
        ("forecast run --out ramp.csv", "destroy"),
        ("forecast run --out run/run.json", "destroy"),
        ("forecast run --out next.xlsx", ".csv"),
        ("forecast run --out ramp.csv/next.csv", "Could not write"),
        ("forecast run --data town --out new.csv", "lacks places"),
    ],
)
def test_a_mistake_is_explained_and_changes_nothing(stlab, line, cause):
    def files():
        return {path: path.is_file() and path.read_bytes() for path in Path().rglob("*")}

    stlab("train last-value --data ramp.csv --out run")
    before = files()
    code, out, err = stlab(line)
    assert (code != 0, out) == (True, "")
    assert cause in err
    assert files() == before


def test_the_module_runs_as_a_program():
    assert subprocess.check_output([sys.executable, "-m", "stlab", "--version"], text=True).startswith("stlab 0.")


def test_a_closed_pipe_gives_no_traceback(stlab):
    stlab("train last-value --data ramp.csv --out run")
    command = [sys.executable, "-u", "-m", "stlab", "evaluate", "run", "--json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 1)
