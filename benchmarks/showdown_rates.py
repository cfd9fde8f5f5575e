"""Choose the showdown's learning rates, and STNN's stretch and steps, on the validation windows. Prints a line per try.

From each rate in use it walks by factors of two, with seed 0, until both neighbours are worse.
"""

import argparse
import math
import tempfile
from dataclasses import replace
from functools import cache
from itertools import product

from stlab import course, datasets
from stlab.course.showdown.entrants import task_of
from stlab.course.table import entrants
from stlab.errors import NotFinite
from stlab.evaluation import evaluate


def tune_rate(contest: course.Contest, name: str) -> float:
    plan, series = contest.recipe(name), contest.series
    assert not isinstance(plan, course.FoldRecipe) and plan.training
    windows = (plan.split(series) if isinstance(plan, course.GridRecipe) else contest.splits).val.thin(300)

    @cache
    def error(lr: float) -> float:
        trial = plan.with_training(lr=lr)
        trial = trial.with_search(lr=lr) if isinstance(trial, course.GridRecipe) else trial
        with tempfile.TemporaryDirectory() as folder:
            try:
                run = course.train(trial, series, folder)
            except NotFinite:
                return math.inf
        mae = evaluate(run.model, windows).mae
        print(f"{series.name} {name} lr {lr:g}: {mae:.3f} ({run.history.seconds:.0f} s)", flush=True)
        return mae

    lr = plan.training.lr
    while (best := min((lr, lr / 2, lr * 2), key=error)) != lr:
        lr = best
    return lr


def tune_stnn(contest: course.Contest) -> None:
    plan = contest.recipe("STNN-R")
    assert isinstance(plan, course.FoldRecipe)
    for length, steps in product((3, 6, 12, 24, 72, 168), (10, 50)):  # more would cost more than any network
        trial = replace(plan, protocol=replace(plan.protocol, length=length)).for_tuning(48).with_training(steps=steps)
        with tempfile.TemporaryDirectory() as folder:
            mae = course.train(trial, contest.series, folder).evaluate().mae
        print(f"{contest.series.name} STNN-R length {length}, {steps} steps: {mae:.3f}", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", choices=("pems08", "bikenyc"))
    contest = course.Contest(datasets.load(parser.parse_args().data))
    task = task_of(contest.series)
    tuned = [label for label, row in entrants().items() if getattr(row.showdown, task)]
    print({label: tune_rate(contest, label) for label in tuned})
    tune_stnn(contest)
