"""The exercise sheets, task by task. test_grading.py takes them through nbgrader."""

import json
import re
from pathlib import Path

import pytest

from stlab.course import expect

NOTEBOOKS = Path(__file__).parents[2] / "notebooks"
SHEETS = sorted(path.stem for path in NOTEBOOKS.glob("solutions/*.ipynb"))

# sheet: task: (a piece of the solution, what a student might plausibly write in its place)
WRONG = {
    "00_foundations": {
        "blend": ("((y - b) * (a - b)).sum() / (a - b).square().sum()", "(y * a).sum() / (y * (a + b)).sum()"),
        "loss": ("(forecast[mask] - y[mask]).abs().mean()", "((forecast - y).abs() * mask).sum() / mask.sum()"),
        "average": ("dim=1", "dim=0"),
        "windows": ("both[:, history:]", "both[:, history - 1 : -1]"),
        "shuffle": ("[order][:, order]", "[order]"),
    },
    "01_stnn": {
        "rollout": ("rest + theta**k * (z - rest)", "theta**k * z + k * b"),
        "dynamics": ("graph @ now", "graph.T @ now"),
        "auc": ("weights.abs()", "weights"),
        "leak": ("past.amax(dim=0)", "series.amax(dim=0)"),
        "cut": ("cut[places], cut[:, places] = 0, 0", "cut[places] = 0"),
    },
    "02_hyperst": {
        "gradient": (".sum(dim=0)", ".mean(dim=0)"),
        "fold": ("z[:, :, None]", "z[:, None, :]"),
        "pool": ("torch.eye(len(w))[:, :, None] * w", "w.expand(len(w), -1, -1)"),
        "units": ("known.mean", "new.mean"),
        "blind": ("table[name].mean()", "0"),
    },
    "03_msdr": {
        "clap": ("(shares * torch.arange(1, len(shares) + 1)).sum()", "len(shares)"),
        "recall": ("softmax(dim=1)", "softmax(dim=-1)"),
        "hops": ("2 * graph @ terms[-1] - terms[-2]", "graph @ terms[-1]"),
        "schedule": ('optimiser.param_groups[0]["weight_decay"] = decay', "pass"),
        "alike": ("[*copy.encoder, *copy.decoder]", "copy.encoder"),
    },
    "04_autost": {
        "count": ("layers + 1", "layers - 1"),
        "derive": ("logit > 0", "logit > 0.5"),
        "merge": ("(1, 1, 1, 1)", "(0, 2, 0, 2)"),
        "turns": ("optimiser.zero_grad()", "logit.grad = None"),
        "narrow": (", wiring.skips", ""),
    },
    "05_himnet": {
        "teacher": ("tau * (1 - p) / p", "(1 - p) / p"),
        "graph": ("dim=-1", "dim=-2"),
        "pooled": ('"bni,kio->bnko", u, pool)', '"bni,bnkio->bnko", u, pool.repeat(4, 5, 1, 1, 1))'),
        "forcing": ("teacher[:, t]", "teacher[:, t - 1]"),
        "swap": ("copy.place[:] = net.place[order]", "copy.place[order] = net.place"),
    },
}


def cells(sheet, folder="solutions"):
    notebook = json.loads((NOTEBOOKS / folder / f"{sheet}.ipynb").read_text(encoding="utf-8"))
    return {cell["metadata"]["nbgrader"]["grade_id"]: cell for cell in notebook["cells"]}


def attempt(sheet, task, change=lambda answer: answer, then=""):
    """Run one task with nothing before it but the imports."""
    source, names = {key: "".join(cell["source"]) for key, cell in cells(sheet).items()}, {}
    for code in (source["imports"], source.get(f"{task}-given", ""), change(source[f"{task}-answer"]), then):
        exec(code, names)
    exec(source[f"{task}-check"], names)


def test_every_task_has_a_wrong_answer_here_a_time_and_a_hint():
    assert list(WRONG) == SHEETS
    for sheet in SHEETS:
        assert [key.removesuffix("-check") for key in cells(sheet) if key.endswith("-check")] == list(WRONG[sheet])
        for task in [*WRONG[sheet], "open"]:
            assert re.search(r"(?s)\*\d+ minutes.*<details>", "".join(cells(sheet)[f"{task}-text"]["source"]))


@pytest.mark.parametrize(("sheet", "task"), [(sheet, task) for sheet in WRONG for task in WRONG[sheet]])
def test_a_task_stands_alone_and_a_plausible_wrong_answer_fails_with_advice(sheet, task, capsys):
    right, wrong = WRONG[sheet][task]
    attempt(sheet, task)
    assert capsys.readouterr().out.endswith("Right.\n")
    with pytest.raises(AssertionError, match=r"\w+ \w+ \w+"):
        attempt(sheet, task, lambda answer: answer.replace(right, wrong))


@pytest.mark.parametrize("sheet", SHEETS)
def test_the_planted_bug_fails_its_check(sheet):
    (task,) = (key.removesuffix("-given") for key in cells(sheet) if key.endswith("-given"))
    suspect, own = (
        re.match(r"def (\w+)", cells(sheet)[f"{task}-{part}"]["source"][0])[1] for part in ("given", "answer")
    )
    with pytest.raises(AssertionError, match="should"):
        attempt(sheet, task, then=f"{own} = {suspect}")


@pytest.mark.parametrize("sheet", SHEETS)
def test_the_students_sheet_is_up_to_date_and_holds_no_solution(sheet):
    source, released = cells(sheet), cells(sheet, "exercises")
    assert list(source) == list(released), "Run: make exercises"
    for key, cell in source.items():
        text, theirs = "".join(cell["source"]), "".join(released[key]["source"])
        if key == "open-answer":
            assert theirs == "*Your answer goes here.*"
        else:
            stub = "# Your code goes here, in place of the next line.\n    raise NotImplementedError"
            assert theirs == re.sub("(?s)### BEGIN SOLUTION.*### END SOLUTION", stub, text), "Run: make exercises"
        assert cell["metadata"]["nbgrader"].items() <= released[key]["metadata"]["nbgrader"].items()


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (None, "forget to return"),
        ([[1, 2]], r"shape \(1, 2\)"),
        ([1, 3], r"3 at \[1\].*be 2. Think"),
        ([1, float("nan")], "nan"),
    ],
)
def test_a_check_says_what_is_wrong(answer, message):
    expect([1, 2.00001], [1, 2], "Think again.")
    with pytest.raises(AssertionError, match=message):
        expect(answer, [1, 2], "Think again.")
