"""The second promise: what users stored with a release opens, and resumes as it would have then."""

import json
import shutil
from pathlib import Path

import pytest

from stlab import course
from stlab.cli import main
from stlab.models import Architecture, Wiring

RELEASE = Path(__file__).parent / "f585dcd"
EXPECTED = json.loads((RELEASE / "expected.json").read_text(encoding="utf-8"))


@pytest.fixture(autouse=True)
def in_a_copy(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(RELEASE, tmp_path / "copy"))


def assert_as_released(run, expected):
    assert (run.history.step, run.history.status) == (expected["step"], expected["status"])
    assert run.history.losses == pytest.approx(expected["losses"], rel=2e-3)
    assert run.evaluate().mae == pytest.approx(expected["mae"], rel=2e-3)
    assert run.forecast().to_numpy().ravel() == pytest.approx(expected["forecast"], rel=2e-3, abs=1e-3)


@pytest.mark.parametrize("name", EXPECTED)
def test_a_released_run_opens_and_resumes(name):
    expected = EXPECTED[name]
    stored = course.load_run(f"runs/{name}", device="cpu")
    assert_as_released(stored, expected["stored"])

    resumed = course.train(stored.recipe, expected["data"], f"runs/{name}", device="cpu")
    assert_as_released(resumed, expected["resumed"])
    assert_as_released(course.load_run(f"runs/{name}", device="cpu"), expected["resumed"])


def test_a_released_architecture_opens_and_trains():
    file = "runs/autost-training/architecture.json"
    architecture = Architecture([Wiring(("sep3", "sep3"), ((0, 1), (0, 2)))])
    assert course.read_architecture(file) == architecture

    recipe = course.load_run("runs/autost-training").recipe.with_architecture(course.read_architecture(file))
    assert course.train(recipe, "flows.csv", "again").architecture == architecture


@pytest.mark.parametrize("name", EXPECTED)
def test_the_command_line_scores_a_released_run(name, capsys):
    assert main(["evaluate", f"runs/{name}", "--json", "--device", "cpu"]) == 0
    report = json.loads(capsys.readouterr().out)
    assert report["mae"] == pytest.approx(EXPECTED[name]["stored"]["mae"], rel=2e-3)
    assert {"rmse", "mape", "correlation", "parameters", "count", "model", "status", "at_step"} <= set(report)
