"""Train one of the run folders in checkpoints/. It trains in STLAB_HOME, where it resumes, and is then copied."""

import argparse
from pathlib import Path

from stlab import course
from stlab.course.runs.shipped import FOLDER, ship

NAMES = ("himnet-pems08", "msdr-pems08", "msdr-nyc_bike", "msdr-nyc_taxi")


def recipe(name: str) -> course.Recipe:
    """The `laptop` recipe, made wider and longer."""
    model, data = name.split("-")
    plan = course.recipe(model, data).with_training(batch_size=8, validate_every=1000, validation_windows=800)
    if model == "himnet":
        plan = plan.with_options(hidden=48, time_of_day=10, day_of_week=4, mixed=8)
        plan = plan.with_training(optimiser="muonw", weight_decay=0.15)
        return plan.with_training(steps=16_000, lr=0.0025, lr_scale={"place": 8.0})
    if data == "pems08":
        return plan.with_training(steps=4000, lr=0.005)
    plan = plan.with_options(hidden=32)
    return plan.with_training(steps=3000, batch_size=4, lr=0.008, validate_every=300, validation_windows=160)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("name", choices=NAMES)
    parser.add_argument("--out", type=Path, help="a new folder (default: checkpoints/NAME)")
    args = parser.parse_args()
    out = args.out or FOLDER / args.name
    if out.exists():
        parser.error(f"{out} exists. Remove it, or give --out.")
    run = course.train(recipe(args.name), args.name.split("-")[1])
    print(run)
    if not run.history.complete:
        parser.exit(1, "Nothing was copied. The same command resumes.\n")
    ship(run, out)
    print(f"Score it with: stlab evaluate {out}")
