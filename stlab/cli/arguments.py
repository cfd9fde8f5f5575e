"""The commands' flags and help."""

import argparse
from dataclasses import fields
from pathlib import Path

from stlab import __version__
from stlab.cli.commands import evaluate_run, forecast_run, inspect_table, train_run
from stlab.course.dispatch import ALL_MODELS
from stlab.course.recipes import PROFILES
from stlab.data.table.options import SIDES, Options
from stlab.datasets import CATALOG
from stlab.training.config import PRECISIONS


def _table_flags(command: argparse.ArgumentParser, about: str, without: tuple[str, ...] = ()) -> None:
    group = command.add_argument_group("reading a table", about)
    names = [option.name for option in fields(Options) if option.metadata and option.name not in without]
    for option in (option for option in fields(Options) if option.name in names):
        group.add_argument(f"--{option.name.replace('_', '-')}", **option.metadata)
    command.set_defaults(table_flags=names)


def _percent(text: str) -> float:
    level = float(text.removesuffix("%"))
    if not 1 < level < 100:
        raise argparse.ArgumentTypeError(f"give a percentage between 1 and 100, such as 90, not {text}")
    return level / 100


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="stlab", description="Train, score and use the models of the stlab course.")
    parser.add_argument("--version", action="version", version=f"stlab {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    look = commands.add_parser("inspect", help="say how a table is read")
    look.add_argument("file", type=Path, metavar="FILE", help="CSV, TSV, xlsx or Parquet")
    look.set_defaults(action=inspect_table)

    fit = commands.add_parser("train", help="train a model into a run folder; run again, it resumes")
    fit.add_argument("model", choices=ALL_MODELS, metavar="MODEL", help=", ".join(ALL_MODELS))
    fit.add_argument("--data", required=True, metavar="NAME_OR_FILE", help=f"{', '.join(CATALOG)}, or a table's file")
    fit.add_argument("--out", required=True, type=Path, metavar="DIR", help="the run folder")
    fit.add_argument("--profile", choices=PROFILES, help="size and schedule (default: STLAB_PROFILE, else laptop)")
    fit.add_argument("--steps", type=int, help="the number of updates (default: the profile's)")
    fit.add_argument("--history", type=int, help="the steps that a forecast reads (default: the data set's, else 12)")
    fit.add_argument("--horizon", type=int, help="the steps to forecast (default: the data set's, else 12; STNN: 5)")
    fit.add_argument("--seed", type=int, help="decides the first weights and the batches (default: 0)")
    fit.add_argument("--precision", choices=PRECISIONS, help="default: float32")
    fit.add_argument("--accumulate", type=int, metavar="N", help="save memory: work through each batch in N parts")
    fit.add_argument("--recompute", action="store_true", default=None, help="save memory: compute activations twice")
    fit.add_argument("--without", metavar="PART", help="a HimNet ablation, such as spatial-pool; or AutoST's external")
    fit.add_argument("--search-steps", type=int, help="the length of AutoST's search; --steps is the training after it")
    fit.add_argument("--architecture", type=Path, metavar="FILE", help="train this AutoST architecture, with no search")

    score = commands.add_parser("evaluate", help="score a run on its test windows or folds")
    score.add_argument("--data", metavar="NAME_OR_FILE", help="the run's own data, if it has moved")

    ahead = commands.add_parser("forecast", help="write the steps that follow the end of the data")
    ahead.add_argument("--out", required=True, type=Path, metavar="FILE.csv", help="where to write them")
    ahead.add_argument("--data", metavar="NAME_OR_FILE", help="newer readings of the same places")

    score.add_argument("--interval", type=_percent, metavar="PERCENT", help="also measure such intervals' coverage")
    ahead.add_argument("--interval", type=_percent, metavar="PERCENT", help="add prediction intervals, such as 90")
    for command in (look, score):
        command.add_argument("--json", action="store_true", help="print JSON")
    for command in (score, ahead):
        command.add_argument("folder", type=Path, metavar="DIR", help="a run folder")
    for command, action in ((fit, train_run), (score, evaluate_run), (ahead, forecast_run)):
        command.add_argument("--device", default="auto", help="auto (CUDA if present, else cpu), cpu, cuda[:N] or mps")
        command.set_defaults(action=action)
    for command in (look, fit):
        _table_flags(command, "Most tables need none of these.")
    for command in (score, ahead):
        _table_flags(command, "For --data. The defaults are those that the run was trained with.", (*SIDES, "directed"))
    return parser
