"""The commands `stlab train`, `stlab evaluate` and `stlab forecast`."""

import argparse
import json
import math
import os
import sys
from collections.abc import Sequence
from pathlib import Path

from stlab import __version__, environment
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
from stlab.course.dispatch import ALL_MODELS
from stlab.course.recipes import PROFILES
from stlab.course.sources import open_data
from stlab.datasets import CATALOG
from stlab.errors import InvalidInput, StlabError
from stlab.files import write_whole
from stlab.models import count_parameters
from stlab.training.config import PRECISIONS
from stlab.training.folder import RECORD

INTERRUPTED = 130


def _train(args: argparse.Namespace) -> int:
    profile = args.profile or environment.profile() or "laptop"
    changes = {name: value for name in ("steps", "seed", "precision") if (value := getattr(args, name)) is not None}
    plan: Recipe | FoldRecipe | GridRecipe = recipe(args.model, args.data, profile)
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
    run = train(
        plan.with_options(without=args.without) if args.without else plan, args.data, args.out, device=args.device
    )
    print(run)
    if run.history.complete:
        print(f"Saved in {args.out}. Score it with: stlab evaluate {args.out}")
    else:
        print(f"Saved in {args.out}. The same command resumes it.")
    return INTERRUPTED if run.history.status == "interrupted" else 0


def _open(args: argparse.Namespace) -> Run | FoldRun | GridRun:
    run = load_run(args.folder, device=args.device)
    if not run.history.complete:
        print(f"stlab: note: this run is not finished (last saved at step {run.history.step}).", file=sys.stderr)
    return run


def _evaluate(args: argparse.Namespace) -> int:
    run = _open(args)
    series = open_data(args.data or run.data)
    scores, parameters = run.evaluate(series), count_parameters(run.model)
    scaled = run.evaluate(series, scaled=True) if isinstance(run, FoldRun) else None
    if not args.json:
        print(f"{run}\n{parameters:,} parameters\n\nTest, all steps pooled: {scores}")
        if scaled:
            print(f"With every series scaled to [0, 1]: MAE {scaled.mae:.4f}, RMSE {scaled.rmse:.4f}")
        print(f"\nEach step alone:\n{scores.by_step().round(scores.decimals).to_string()}")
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
    print(json.dumps(report, indent=1))
    return 0


def _forecast(args: argparse.Namespace) -> int:
    run, out = _open(args), args.out
    inputs = [Path(str(run.data)), Path(args.data or ""), run.folder / RECORD, *run.folder.glob("*.safetensors")]
    if out.is_file() and any(path.is_file() and out.samefile(path) for path in inputs):
        raise InvalidInput(f"{out} is one of this forecast's inputs, and writing to it would destroy it.")
    if out.suffix.lower() != ".csv":
        raise InvalidInput(f"--out must name a .csv file, not {out}.")
    series = open_data(args.data or run.data)
    table = run.forecast(series)
    try:
        out.parent.mkdir(parents=True, exist_ok=True)
        write_whole(out, table.to_csv(float_format="%.7g", lineterminator="\n").encode())
    except OSError as error:
        raise StlabError(f"Could not write {out}: {error.strerror}.") from error
    print(f"Wrote {out}: {table.index[0]} to {table.index[-1]}, for the {len(series.places)} places of {series.label}")
    return 0


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="stlab", description="Train, score and use the models of the stlab course.")
    parser.add_argument("--version", action="version", version=f"stlab {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    fit = commands.add_parser("train", help="train a model into a run folder; run again, it resumes")
    fit.add_argument("model", choices=ALL_MODELS, metavar="MODEL", help=", ".join(ALL_MODELS))
    fit.add_argument("--data", required=True, metavar="NAME_OR_FILE", help=f"{', '.join(CATALOG)}, or a CSV file")
    fit.add_argument("--out", required=True, type=Path, metavar="DIR", help="the run folder")
    fit.add_argument("--profile", choices=PROFILES, help="size and schedule (default: STLAB_PROFILE, else laptop)")
    fit.add_argument("--steps", type=int, help="the number of updates (default: the profile's)")
    fit.add_argument("--seed", type=int, help="decides the first weights and the batches (default: 0)")
    fit.add_argument("--precision", choices=PRECISIONS, help="default: float32")
    fit.add_argument("--without", metavar="PART", help="a HimNet ablation, such as spatial-pool; or AutoST's external")
    fit.add_argument("--search-steps", type=int, help="the length of AutoST's search; --steps is the training after it")
    fit.add_argument("--architecture", type=Path, metavar="FILE", help="train this AutoST architecture, with no search")

    score = commands.add_parser("evaluate", help="score a run on its test windows or folds")
    score.add_argument("--json", action="store_true", help="print JSON")
    score.add_argument("--data", metavar="NAME_OR_FILE", help="the run's own data, if it has moved")

    ahead = commands.add_parser("forecast", help="write the steps that follow the end of the data")
    ahead.add_argument("--out", required=True, type=Path, metavar="FILE.csv", help="where to write them")
    ahead.add_argument("--data", metavar="NAME_OR_FILE", help="newer readings of the same places")

    for command in (score, ahead):
        command.add_argument("folder", type=Path, metavar="DIR", help="a run folder")
    for command, action in ((fit, _train), (score, _evaluate), (ahead, _forecast)):
        command.add_argument("--device", default="auto", help="auto (CUDA if present, else cpu), cpu, cuda[:N] or mps")
        command.set_defaults(action=action)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    args = _parser().parse_args(argv)
    try:
        return args.action(args)
    except StlabError as error:
        print(f"stlab: error: {error}", file=sys.stderr)
        return 1
    except BrokenPipeError:  # the reader, such as `head`, has had enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except KeyboardInterrupt:
        print("stlab: interrupted", file=sys.stderr)
        return INTERRUPTED
