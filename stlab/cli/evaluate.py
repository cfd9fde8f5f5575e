"""`stlab evaluate`: score a run and the simple baselines on its test windows or folds."""

import argparse
import json
import math
from typing import Any

import pandas as pd

from stlab.cli.shared import add_run_arguments, data_for, note, open_run
from stlab.course.runs.base import BaseRun
from stlab.data import Series
from stlab.evaluation import Scorecard, Scores
from stlab.models import count_parameters


def add_arguments(command: argparse.ArgumentParser) -> None:
    command.add_argument("--json", action="store_true", help="print JSON")
    add_run_arguments(
        command,
        data="the run's own data, if it has moved",
        interval="also measure such intervals' coverage",
    )


def run(args: argparse.Namespace) -> int:
    trained = open_run(args)
    series = data_for(trained, args)
    card = trained.compare(series)
    scores = card.scores[card.model]
    notes = trained.notes(series)
    for text in notes:
        note(text)
    coverage = None
    if args.interval:
        intervals = trained.calibrate(args.interval, series)
        coverage = intervals.coverage(trained.model, trained.splits(series).test)

    if args.json:
        report = _as_json(trained, series, scores) | _baselines_as_json(card) | {"notes": notes}
        if coverage is not None:
            report["intervals"] = _coverage_as_json(coverage, args.interval)
        print(json.dumps(report, indent=1))
        return 0

    print(f"{trained}\n{count_parameters(trained.model):,} parameters")
    print(f"\nTest, all steps pooled: {scores}")
    scaled = trained.details(series).get("scaled")
    if scaled and None not in scaled.values():
        errors = f"MAE {scaled['mae']:.4f}, RMSE {scaled['rmse']:.4f}"
        print(f"With every series scaled to [0, 1]: {errors}")
    print(f"\nBeside the simple baselines, on the same targets:\n{card}")
    print(f"\nEach step alone:\n{scores.by_step().round(scores.decimals).to_string()}")
    if coverage is not None:
        print(f"\nIntervals of {100 * args.interval:g}%:\n{coverage.round(3).to_string()}")
    return 0


def _defined(metrics: dict[str, float]) -> dict[str, float | None]:
    """JSON has no NaN."""
    return {name: None if math.isnan(value) else value for name, value in metrics.items()}


def _as_json(trained: BaseRun, series: Series, scores: Scores) -> dict[str, Any]:
    return {
        **_defined(scores.as_dict()),
        "parameters": count_parameters(trained.model),
        "count": scores.count,
        "model": trained.recipe.model,
        "data": series.name,
        "simulated": series.simulated,
        "status": trained.history.status,
        "steps": trained.history.step,
        "at_step": _at_each_step(scores),
        **trained.details(series),
    }


def _at_each_step(scores: Scores) -> dict[int, dict[str, float | None]]:
    return {step: _defined(scores.at(step).as_dict()) for step in scores.by_step().index}


def _baselines_as_json(card: Scorecard) -> dict[str, Any]:
    baselines = {}
    for name in card.baselines:
        scores = card.scores[name]
        baselines[name] = {**_defined(scores.as_dict()), "at_step": _at_each_step(scores)}
    return {"baselines": baselines, "beaten_by": card.beaten_by, "verdict": card.verdict}


def _coverage_as_json(coverage: pd.DataFrame, level: float) -> dict[str, Any]:
    rows = {step: _defined(row) for step, row in coverage.to_dict("index").items()}
    overall = rows.pop("all")
    return {"level": level, **overall, "at_step": rows}
