"""What `stlab inspect`, `train`, `evaluate` and `forecast` do."""

import argparse
import json
import math
import sys
from dataclasses import replace
from pathlib import Path
from typing import Any

from stlab import environment
from stlab.course import (
    FoldRecipe,
    FoldRun,
    GridRecipe,
    GridRun,
    Recipe,
    Run,
    load_run,
    read_architecture,
    recipe,
    train,
)
from stlab.course.sources import find, find_again, resumed_reading
from stlab.data import Series, Table, open_table, write_table
from stlab.errors import InvalidInput, StlabError
from stlab.evaluation import Intervals
from stlab.models import count_parameters
from stlab.training import team
from stlab.training.config import UNSTORED
from stlab.training.folder import RECORD

INTERRUPTED = 130


def _table_options(args: argparse.Namespace) -> dict[str, Any]:
    return {
        name: value for name in args.table_flags if (value := getattr(args, name)) is not None and value is not False
    }


def _noted(found: Series | Table, args: argparse.Namespace) -> Series | Table:
    if isinstance(found, Series) and (given := _table_options(args)):
        raise InvalidInput(
            f"--{min(given).replace('_', '-')} is for reading a file, and {found.name} is in the catalog."
        )
    for note in found.notes if isinstance(found, Table) and team.leads() else ():
        print(f"stlab: note: {note}", file=sys.stderr)
    return found


def _data_for(run: Run | FoldRun | GridRun, args: argparse.Namespace) -> Series:
    found = _noted(find_again(args.data or run.data, run._about, **_table_options(args)), args)
    return found.series if isinstance(found, Table) else found


def inspect_table(args: argparse.Namespace) -> int:
    table = open_table(args.file, **_table_options(args))
    print(json.dumps(table.summary(), indent=1) if args.json else table)
    return 0


def _with_window(plan: Recipe | FoldRecipe | GridRecipe, args: argparse.Namespace) -> Recipe | FoldRecipe | GridRecipe:
    window = {name: value for name in ("history", "horizon") if (value := getattr(args, name)) is not None}
    if isinstance(plan, FoldRecipe):
        window = {name.replace("history", "length"): value for name, value in window.items()}
        return replace(plan, protocol=replace(plan.protocol, **window))
    if isinstance(plan, GridRecipe) and window:
        raise InvalidInput(f"{args.model} forecasts one step from its frames, so it takes no --history or --horizon.")
    return replace(plan, **window)


def _plan(args: argparse.Namespace) -> Recipe | FoldRecipe | GridRecipe:
    profile = args.profile or environment.profile() or "laptop"
    names = ("steps", "seed", "precision", *UNSTORED)
    changes = {name: value for name in names if (value := getattr(args, name)) is not None}
    plan = _with_window(recipe(args.model, args.data, profile), args)
    if (isinstance(plan, FoldRecipe) or plan.training is None) and (idle := changes.keys() & UNSTORED):
        raise InvalidInput(f"{args.model} is not trained in batches, so --{min(idle)} does not apply to it.")
    if isinstance(plan, FoldRecipe) and changes.pop("precision", "float32") != "float32":
        raise InvalidInput(f"{args.model} fits its states in float32 only: half precision would round them away.")
    if plan.training is not None:
        plan = plan.with_training(**changes)
    elif args.steps is not None:
        raise InvalidInput(f"{args.model} is not trained in steps, so --steps does not apply to it.")
    if args.architecture is not None or args.search_steps is not None:
        if not isinstance(plan, GridRecipe):
            raise InvalidInput(f"--architecture and --search-steps are for autost, not for {args.model}.")
        if args.architecture is not None:
            plan = plan.with_architecture(read_architecture(args.architecture))
        if args.search_steps is not None:
            plan = plan.with_search(steps=args.search_steps)
    return plan.with_options(without=args.without) if args.without else plan


def train_run(args: argparse.Namespace) -> int:
    plan = _plan(args)
    with team.joined(args.device):
        data = _noted(find(args.data, **resumed_reading(args.out) | _table_options(args)), args)
        run = train(plan, data, args.out, device=args.device)
        if team.leads():
            score, resume = f"Score it with: stlab evaluate {args.out}", "The same command resumes it."
            print(f"{run}\nSaved in {args.out}. {score if run.history.complete else resume}")
    return INTERRUPTED if run.history.status == "interrupted" else 0


def _open(args: argparse.Namespace) -> Run | FoldRun | GridRun:
    run = load_run(args.folder, device=args.device)
    if isinstance(run, FoldRun) and args.interval:
        raise InvalidInput("Intervals are calibrated on validation windows, and STNN has none. Use another model.")
    if not run.history.complete:
        print(f"stlab: note: this run is not finished (last saved at step {run.history.step}).", file=sys.stderr)
    return run


def evaluate_run(args: argparse.Namespace) -> int:
    run = _open(args)
    series = _data_for(run, args)
    scores, parameters = run.evaluate(series), count_parameters(run.model)
    scaled = run.evaluate(series, scaled=True) if isinstance(run, FoldRun) else None
    coverage = None
    if args.interval and not isinstance(run, FoldRun):
        splits = run.splits(series)
        coverage = Intervals.calibrate(run.model, splits, args.interval).coverage(run.model, splits.test)
    if not args.json:
        print(f"{run}\n{parameters:,} parameters\n\nTest, all steps pooled: {scores}")
        if scaled:
            print(f"With every series scaled to [0, 1]: MAE {scaled.mae:.4f}, RMSE {scaled.rmse:.4f}")
        print(f"\nEach step alone:\n{scores.by_step().round(scores.decimals).to_string()}")
        if coverage is not None:
            print(f"\nIntervals of {100 * args.interval:g}%:\n{coverage.round(3).to_string()}")
        return 0

    def defined(metrics: dict[str, float]) -> dict[str, float | None]:
        return {name: None if math.isnan(value) else value for name, value in metrics.items()}  # JSON has no NaN

    report: dict[str, object] = {
        **defined(scores.as_dict()),
        "parameters": parameters,
        "count": scores.count,
        "model": run.recipe.model,
        "data": series.name,
        "simulated": series.simulated,
        "status": run.history.status,
        "steps": run.history.step,
        "at_step": {step: defined(scores.at(step).as_dict()) for step in scores.by_step().index},
    }
    if isinstance(run, FoldRun) and scaled:
        report |= {"folds": len(run.forecasts), "scaled": defined({"mae": scaled.mae, "rmse": scaled.rmse})}
    if isinstance(run, GridRun) and run.architecture:
        report["architecture"] = json.loads(run.architecture.to_json())
    if coverage is not None:
        steps = {step: defined(row) for step, row in coverage.to_dict("index").items()}
        report["intervals"] = {"level": args.interval, **steps.pop("all"), "at_step": steps}
    print(json.dumps(report, indent=1))
    return 0


def forecast_run(args: argparse.Namespace) -> int:
    run, out = _open(args), args.out
    inputs = [Path(str(run.data)), Path(args.data or ""), run.folder / RECORD, *run.folder.glob("*.safetensors")]
    if out.is_file() and any(path.is_file() and out.samefile(path) for path in inputs):
        raise InvalidInput(f"{out} is one of this forecast's inputs, and writing to it would destroy it.")
    if out.suffix.lower() != ".csv":
        raise InvalidInput(f"--out must name a .csv file, not {out}.")
    series = _data_for(run, args)
    if args.interval and not isinstance(run, FoldRun):
        try:
            splits = run.splits(None if args.data else series)
        except StlabError as error:
            try:
                splits = run.splits(series)  # --data may be the run's own file, moved
            except StlabError:
                raise InvalidInput(f"Intervals need the data that the run was trained on. {error}") from error
        table = run.forecast(series, intervals=Intervals.calibrate(run.model, splits, args.interval))
    else:
        table = run.forecast(series)
    write_table(table, out)
    first, last = table.index.get_level_values("time")[[0, -1]]
    units = ", ".join(filter(None, run._about["units"])) or "the units of the data"
    print(f"Wrote {out}: {first} to {last}, for the {len(series.places)} places of {series.label}, in {units}")
    return 0
