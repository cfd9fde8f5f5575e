"""`stlab forecast`: write the steps that follow the end of the data."""

import argparse
from pathlib import Path

from stlab.cli.shared import add_run_arguments, data_for, note, open_run
from stlab.course.runs.base import BaseRun
from stlab.errors import InvalidInput
from stlab.tables import write_table
from stlab.training.folder import RECORD


def add_arguments(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "--out", required=True, type=Path, metavar="FILE.csv", help="where to write them"
    )
    add_run_arguments(
        command,
        data="newer readings of the same places",
        interval="add prediction intervals, such as 90",
    )


def run(args: argparse.Namespace) -> int:
    trained = open_run(args)
    _check_out(args, trained)
    series = data_for(trained, args)
    intervals = trained.calibrate(args.interval, series) if args.interval else None
    table = trained.forecast(series, intervals=intervals)
    write_table(table, args.out)
    for text in trained.notes(series):
        note(text)

    times = table.index.get_level_values("time")
    units = ", ".join(unit for unit in trained.units if unit) or "the units of the data"
    print(
        f"Wrote {args.out}: {times[0]} to {times[-1]}, "
        f"for the {len(series.places)} places of {series.label}, in {units}"
    )
    return 0


def _check_out(args: argparse.Namespace, trained: BaseRun) -> None:
    inputs = [Path(str(trained.data)), Path(args.data or ""), trained.folder / RECORD]
    inputs += trained.folder.glob("*.safetensors")
    for path in inputs:
        if args.out.is_file() and path.is_file() and args.out.samefile(path):
            raise InvalidInput(
                f"{args.out} is one of this forecast's inputs, and writing to it would destroy it."
            )
    if args.out.suffix.lower() != ".csv":
        raise InvalidInput(f"--out must name a .csv file, not {args.out}.")
