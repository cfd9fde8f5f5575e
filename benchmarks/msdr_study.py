"""MSDR's laptop recipes on real data: several seeds, one change at a time, and the LSTM and DCRNN as equals.

Takes about an hour on two cores, as two jobs of one thread. The runs are kept in STLAB_HOME, so it resumes.
"""

from dataclasses import replace
from itertools import product
from typing import Any

from in_pairs import in_pairs

from stlab import datasets
from stlab.course import Recipe, recipe, recorded, train
from stlab.data import split
from stlab.evaluation import evaluate

SEEDS = {"pems08": 5, "nyc_bike": 3, "nyc_taxi": 3}
CHANGES: dict[str, dict[str, Any]] = {
    "simple relations": {"relation": "simple"},
    "data-based relations": {"relation": "data"},
    **{f"K = {lags}": {"lags": lags} for lags in (1, 2, 8)},
    "attention per place": {"attention": "place"},
    "one bias for all": {"place_bias": False},
    "no adaptive graph": {"rank": 0},
    # The MSDR cell without graph convolution: our reduction, for which the authors report no score.
    # Copies of the released chapter read this label, so it stays.
    "the slides' model": {"network": "plain", "attention": "place", "place_bias": False},
    "target: change": {"target": "change"},
    "target: relative": {"target": "relative"},
}
Job = tuple[str, str, Recipe]


def jobs() -> list[Job]:
    found = []
    for data, seeds in SEEDS.items():
        plan = recipe("msdr", data)
        found += [(data, "MSDR", plan.with_training(seed=seed)) for seed in range(seeds)]
    flow = recipe("msdr", "pems08")
    for name, options in CHANGES.items():
        plan = flow.with_options(**options)
        # One place's scorer has few weights, and no need of the lower rate.
        plan = plan.with_training(lr_scale={}) if "attention" in options else plan
        seeds = 3 if options.keys() & {"relation", "lags"} else 1  # the paper's own two ablations
        found += [("pems08", name, plan.with_training(seed=seed)) for seed in range(seeds)]
    relative = flow.with_options(target="relative").with_training(loss="relative")
    found.append(("pems08", "target and loss: relative", relative))
    for data in SEEDS:
        found += [(data, name, plan) for name in ("DCRNN", "LSTM") for plan in equals(name.lower(), data)]
    return found


def equals(model: str, data: str) -> list[Recipe]:
    """A baseline with MSDR's inputs, width, batches and loss, at its own rate, with either target."""
    msdr, own = recipe("msdr", data), recipe(model, data)
    plan = replace(own, training=msdr.training).with_training(lr=0.04, lr_scale={})
    plan = plan.with_options(hidden=[msdr.options["hidden"]], calendar="none")
    return [plan.with_options(predict_change=change) for change in (False, True)]


def measure(data: str, name: str, plan: Recipe) -> dict[str, Any]:
    series = datasets.load(data)
    assert plan.training is not None
    run = train(plan, series)
    if not run.history.complete:
        raise RuntimeError(f"{run}. Nothing was recorded.")
    scores, validation = run.evaluate(), evaluate(run.model, split(series, plan.shares).val.thin(200))
    errors = {"val_mae": validation.mae, **scores.as_dict()}
    row = {"data": data, "model": name, "seed": plan.training.seed} | {k: round(v, 4) for k, v in errors.items()}
    print(row, run.history, flush=True)
    return row


def main() -> None:
    rows = in_pairs(measure, jobs())
    best: dict[tuple[str, str, int], dict[str, Any]] = {}
    for row in rows:  # of a baseline's two targets, the validation windows choose
        key = row["data"], row["model"], row["seed"]
        best[key] = min(best.get(key, row), row, key=lambda each: each["val_mae"])
    recorded.record("msdr_changes", list(best.values()), product(("msdr", "dcrnn", "lstm"), SEEDS))


if __name__ == "__main__":
    main()
