"""The first promise: a program written against a release keeps working."""

import json
from pathlib import Path

import pytest
from surface import broken_calls, broken_commands, broken_promises, describe, describe_commands, describe_parameters

from stlab import course, evaluation, models

SURFACES = sorted(Path(__file__).parent.glob("*/surface.json"))


@pytest.fixture(params=SURFACES, ids=lambda path: path.parent.name)
def released(request):
    return json.loads(request.param.read_text(encoding="utf-8"))


def test_every_released_name_signature_and_flag_still_holds(released):
    assert len(released["names"]) > 300
    assert broken_promises(released, describe()) == []


def test_a_removed_name_is_noticed(released, monkeypatch):
    monkeypatch.setattr(models, "__all__", [name for name in models.__all__ if name != "Ridge"])
    monkeypatch.delattr(course.Chapter, "split")
    monkeypatch.delattr(evaluation.Scores, "mape")
    broken = broken_promises(released, describe())
    assert "stlab.models.Ridge is gone" in broken
    assert "stlab.course.Chapter.split is gone" in broken
    assert "stlab.evaluation.Scores.mape is gone" in broken


@pytest.mark.parametrize(
    ("today", "problem"),
    [
        (lambda a, b=1, *, c=2: None, None),
        (lambda a, b=1, c=2, d=3: None, None),
        (lambda a=0, b=1, *, d=3, c=2: None, None),
        (lambda a, b=1: None, "lost its parameter c"),
        (lambda x, b=1, *, c=2: None, "lost its parameter a"),
        (lambda a, *, b=1, c=2: None, "no longer takes b in position 1"),
        (lambda a, d=3, b=1, *, c=2: None, "no longer takes b in position 1"),
        (lambda a, /, b=1, *, c=2: None, "no longer takes a by name"),
        (lambda a, b=5, *, c=2: None, "changed the default of b from 1 to 5"),
        (lambda a, b, *, c=2: None, "changed the default of b from 1 to None"),
        (lambda a, b=1, *, c=2, d: None, "now requires d"),
    ],
)
def test_a_signature_may_only_grow(today, problem):
    released = describe_parameters(lambda a, b=1, *, c=2: None)
    assert next(broken_calls(released, describe_parameters(today)), None) == problem


def test_a_lost_flag_or_model_is_noticed(released):
    today = describe_commands()
    del today["stlab train: --seed"]
    today["stlab train: argument 1"]["choices"].remove("himnet")
    today["stlab evaluate: --data"]["required"] = True
    assert set(broken_commands(released["commands"], today)) == {
        "stlab train: --seed is gone",
        "stlab train: argument 1 lost some of its choices",
        "stlab evaluate: --data is now required",
    }
