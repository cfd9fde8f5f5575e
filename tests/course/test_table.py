"""The table of models, and adding to it: as a contributor, and as a user."""

import json
import os
import re
import shutil
import subprocess
import sys

import pandas as pd
import pytest
import torch
from torch import nn

from stlab import course
from stlab.course import ModelEntry, Preset, table
from stlab.course.entries import NO_TRAINING
from stlab.course.showdown.entrants import BUDGETS, Budget
from stlab.errors import InvalidInput, RunFolderError
from stlab.training import TrainConfig

PRESET = Preset({}, TrainConfig(steps=6, lr=0.01, optimiser="muon", validate_every=2, validation_windows=8))
PRESETS = {"demo": PRESET, "laptop": PRESET, "paper": PRESET}


class Mine(nn.Module):
    def __init__(self, shape):
        super().__init__()
        self.linear = nn.Linear(shape.history, shape.horizon)
        self.places = nn.Embedding(shape.places, shape.horizon)

    def forward(self, inputs):
        return (self.linear(inputs.x.movedim(1, -1)) + self.places.weight[:, None]).movedim(-1, 1)


@pytest.fixture(autouse=True)
def own_table(monkeypatch):
    monkeypatch.setattr(table, "MODELS", dict(table.MODELS))


def python_blocks(page):
    return re.findall(r"(?s)```python\n(.*?)```", page.read_text(encoding="utf-8"))


def test_a_model_that_is_added_as_contributing_says_works_on_the_command_line(root, tmp_path):
    model, imports, row = python_blocks(root / "CONTRIBUTING.md")
    shutil.copytree(root / "stlab", tmp_path / "stlab")
    (tmp_path / "stlab/models/mlp.py").write_text(model)
    file = tmp_path / "stlab/course/table.py"
    file.write_text(file.read_text().replace("ROWS = [\n", f"{imports}\nROWS = [\n{row}"))

    def stlab(command, **variables):
        words = [sys.executable, "-m", "stlab", *command.split()]
        done = subprocess.run(words, cwd=tmp_path, env=os.environ | variables, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout

    train = "train mlp --data town --profile demo --out run"
    assert "capped after 2 steps" in stlab(train, STLAB_MAX_STEPS="2")
    untrained = json.loads(stlab("evaluate run --json"))
    assert "finished after 100 steps" in stlab(train)
    trained = json.loads(stlab("evaluate run --json"))
    assert trained["parameters"] == 2 * 12 * 16 + 16 + 12
    assert trained["mae"] < 0.5 * untrained["mae"]
    stlab("forecast run --out next.csv")
    assert pd.read_csv(tmp_path / "next.csv", index_col=0).shape == (12, 18)


def test_a_users_model_trains_resumes_opens_and_enters_the_showdown(village, tmp_path, monkeypatch):
    course.add_model(ModelEntry("mine", Mine, PRESETS))
    plan = course.recipe("mine", village.name)
    unbroken = course.train(plan, village)
    with monkeypatch.context() as patch:
        patch.setenv("STLAB_MAX_STEPS", "3")
        assert course.train(plan, village, tmp_path / "run").history.status == "capped"
    resumed = course.train(plan, village, tmp_path / "run")
    torch.testing.assert_close(resumed.model.state_dict(), unbroken.model.state_dict(), rtol=0, atol=0)
    assert course.load_run(tmp_path / "run").forecast(village).equals(unbroken.forecast())

    monkeypatch.setitem(BUDGETS, "demo", Budget(2, 4, 2))
    contest = course.Contest(village, "demo")
    contest.enter("mine")
    assert contest.recipe("mine").training.steps == 2
    assert contest.results().table().loc["mine", ["seeds", "parameters"]].tolist() == [2, 12 * 13 + 4 * 12]

    del table.MODELS["mine"]
    with pytest.raises(RunFolderError, match="call course.add_model first"):
        course.load_run(tmp_path / "run")


def test_the_manuals_model_of_your_own_runs(root, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (code,) = [block for block in python_blocks(root / "docs/runs.md") if "add_model" in block]
    variables = {}
    exec(code, variables)
    assert variables["run"].history.status == "finished"
    assert list(variables["contest"].results().table().index) == ["mine"]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"presets": {"demo": PRESET, "laptop": PRESET}}, "a preset for each of demo, laptop, paper"),
        ({"presets": None}, "a preset for each"),
        ({"presets": PRESETS | {"paper": Preset({"hidden": 3})}}, "no training settings for paper"),
        ({"build": nn.Linear(1, 1)}, "a class or a function"),
        ({"name": "../mine"}, "also names folders"),
        ({"name": "himnet"}, "one of the course's models"),
        ({"name": "HimNet"}, "one of the course's models"),
        ({"needs": ["graph"]}, "Unknown need 'graph'"),
    ],
)
def test_an_incomplete_row_is_refused(arguments, cause):
    with pytest.raises(InvalidInput, match=cause):
        course.add_model(ModelEntry(**{"name": "mine", "build": Mine, "presets": PRESETS} | arguments))


def test_a_network_is_never_saved_untrained(village, tmp_path):
    course.add_model(ModelEntry("mine", Mine, NO_TRAINING))
    with pytest.raises(InvalidInput, match="has weights to learn"):
        course.train(course.recipe("mine", village.name), village, tmp_path / "run")
    assert not (tmp_path / "run").exists()

    course.add_model(ModelEntry("mine", Mine, dict.fromkeys(PRESETS, lambda *_: Preset())))
    with pytest.raises(InvalidInput, match="needs training settings"):
        course.recipe("mine", village.name)


def test_changing_a_recipe_leaves_the_table_alone():
    course.recipe("himnet", "town").options["hidden"] = 1
    assert course.recipe("himnet", "town").options["hidden"] == 24


def test_the_manual_names_every_model(root):
    page = (root / "docs/runs.md").read_text(encoding="utf-8")
    assert [name for name in table.MODELS if f"`{name}`" not in page] == []


@pytest.mark.parametrize("name", [file.stem for file in sorted(course.recorded.FOLDER.glob("*.json"))])
def test_a_recorded_study_was_made_with_todays_recipes(name):
    stored = course.recorded.study(name).attrs["recipes"]
    assert stored
    assert course.recorded.todays_recipes(label.split(" on ") for label in stored) == stored
