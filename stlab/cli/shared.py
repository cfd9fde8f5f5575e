"""The flags and the steps that several commands share."""

import argparse
import sys
from collections.abc import Collection
from dataclasses import fields
from pathlib import Path
from typing import Any

from stlab.course import load_run
from stlab.course.runs.base import BaseRun
from stlab.course.runs.sources import series_of
from stlab.data import Series
from stlab.errors import InvalidInput
from stlab.tables import Table
from stlab.tables.options import SIDES, Options
from stlab.training import distributed


def note(text: str) -> None:
    print(f"stlab: note: {text}", file=sys.stderr)


def add_device(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "--device", default="auto", help="auto (CUDA if present, else cpu), cpu, cuda[:N] or mps"
    )


def add_table_flags(
    command: argparse.ArgumentParser,
    about: str = "Most tables need none of these.",
    without: Collection[str] = (),
) -> None:
    """A flag for each option of `read_table`."""
    group = command.add_argument_group("reading a table", about)
    names = []
    for option in fields(Options):
        if option.metadata and option.name not in without:
            group.add_argument(f"--{option.name.replace('_', '-')}", **option.metadata)
            names.append(option.name)
    command.set_defaults(table_flags=names)


def add_run_arguments(command: argparse.ArgumentParser, *, data: str, interval: str) -> None:
    """Those of a command that opens a run folder. `data` and `interval` are the help for these."""
    command.add_argument("folder", type=Path, metavar="DIR", help="a run folder")
    command.add_argument("--data", metavar="NAME_OR_FILE", help=data)
    command.add_argument("--interval", type=_percent, metavar="PERCENT", help=interval)
    add_device(command)
    about = "For --data. The defaults are those that the run was trained with."
    add_table_flags(command, about, without=(*SIDES, "directed"))


def _percent(text: str) -> float:
    level = float(text.removesuffix("%"))
    if not 1 < level < 100:
        raise argparse.ArgumentTypeError(
            f"give a percentage between 1 and 100, such as 90, not {text}"
        )
    return level / 100


def table_options(args: argparse.Namespace) -> dict[str, Any]:
    """The options for reading a table that were given."""
    options = {}
    for name in args.table_flags:
        value = getattr(args, name)
        if value is not None and value is not False:
            options[name] = value
    return options


def report_reading(found: Series | Table, args: argparse.Namespace) -> None:
    """Print what the reader assumed about a table. Refuse a table's flags for other data."""
    if isinstance(found, Table):
        if distributed.is_main_process():
            for text in found.notes:
                note(text)
    elif table_options(args):
        flag = min(table_options(args)).replace("_", "-")
        raise InvalidInput(f"--{flag} is for reading a file, and {found.name} is in the catalog.")


def open_run(args: argparse.Namespace) -> BaseRun:
    run = load_run(args.folder, device=args.device)
    if not run.history.complete:
        note(f"this run is not finished (last saved at step {run.history.step}).")
    return run


def data_for(run: BaseRun, args: argparse.Namespace) -> Series:
    """The series of --data, or else the run's own."""
    found = run.find_data(args.data or None, **table_options(args))
    report_reading(found, args)
    return series_of(found)
