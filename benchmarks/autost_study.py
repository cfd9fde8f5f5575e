"""AutoST's laptop recipe on BikeNYC: searched against fixed and random architectures, the backbones, width and depth.

Takes about half an hour on two cores, as two jobs of one thread. The runs are kept in STLAB_HOME, so it resumes.
"""

from dataclasses import replace
from typing import Any

from in_pairs import in_pairs

from stlab import datasets
from stlab.course import GridRecipe, recipe, recorded, train
from stlab.course.table import names
from stlab.evaluation import evaluate
from stlab.models import Architecture, count_parameters

DATA, SEEDS = "bikenyc", 5
Job = tuple[str, GridRecipe]


def plan(model: str, seed: int = 0, **options: Any) -> GridRecipe:
    found = recipe(model, DATA)
    assert isinstance(found, GridRecipe)
    return found.with_options(**options).with_training(seed=seed)


def jobs() -> list[Job]:
    found = [("autost", plan("autost", seed)) for seed in range(SEEDS)]
    for seed in range(SEEDS):  # three times as long, with slower gates
        longer = plan("autost", seed).with_search(steps=1200, validate_every=600)
        found.append(("long search", replace(longer, gate_lr=0.005)))
    for seed in range(2 * SEEDS):  # a search costs about one more training, so its budget buys two draws
        base = plan("autost", seed)
        found.append(("random", base.with_architecture(Architecture.random(base.config.layers, seed=seed))))
    others = ("autost-resnet", "st-resnet", "autost-3dnet", "st-3dnet", "deepstn-convplus")
    found += [(model, plan(model)) for model in others]
    found += [(f"{model}-ne", plan(model, without="external")) for model in ("autost", "deepstn")]
    found += [("width", plan("autost", width=width)) for width in (48, 16, 8)]
    found += [("layers", plan("autost", layers=layers)) for layers in (8, 6, 2)]
    return found + [("deepstn", plan("deepstn", seed)) for seed in range(SEEDS)]


def equal_in_size(parameters: int, seed: int) -> Job:
    """The fixed network whose width brings it nearest to so many parameters."""
    series, plans = datasets.load(DATA), [plan("deepstn", seed, width=width) for width in range(8, 65)]
    shape = plans[0].split(series).train.shape
    return "equal size", min(plans, key=lambda each: abs(count_parameters(each.build(shape, series.grid)) - parameters))


def measure(name: str, settings: GridRecipe) -> dict[str, Any]:
    series = datasets.load(DATA)
    run = train(settings, series)
    if not run.history.complete:
        raise RuntimeError(f"{run}. Nothing was recorded.")
    row = {
        "model": name,
        "seed": settings.training.seed,
        "width": settings.config.width,
        "layers": settings.config.layers,
        "parameters": count_parameters(run.model),
        "architecture": str(run.architecture or "fixed"),
        "search_seconds": round(run.search.seconds) if run.search else 0,
        "training_seconds": round(run.history.seconds),
        "val_rmse": round(evaluate(run.model, settings.split(series).val).rmse, 4),
        "rmse": round(run.evaluate().rmse, 4),
    }
    print(row, flush=True)
    return row


def main() -> None:
    rows = in_pairs(measure, jobs())
    equals = [equal_in_size(row["parameters"], row["seed"]) for row in rows if row["model"] == "autost"]
    rows += in_pairs(measure, equals)
    recorded.record("autost_architectures", rows, [(model, DATA) for model in names("grid")])


if __name__ == "__main__":
    main()
