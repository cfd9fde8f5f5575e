"""`stlab forecast`: write the steps that follow the end of the data."""

import argparse
from pathlib import Path

import pandas as pd

from stlab.cli.shared import add_run_arguments, data_for, note, open_run
from stlab.course.runs.base import BaseRun
from stlab.course.runs.forecasts import column_names
from stlab.data import Series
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
    num_forecast = _count_places(table, trained.readings(series))
    how_many = "the" if num_forecast == len(series.places) else f"{num_forecast} of the"
    print(
        f"Wrote {args.out}: {times[0]} to {times[-1]}, "
        f"for {how_many} {len(series.places)} places of {series.label}, in {units}"
    )
    return 0


def _count_places(table: pd.DataFrame, readings: Series) -> int:
    """A place that the run has left out is not in the table."""
    if "place" in table.index.names:
        return len(table.index.unique("place"))
    names = pd.Index(column_names(readings.places, readings.channels))
    written = names.isin(table.columns).reshape(len(readings.places), -1)
    return int(written.any(axis=1).sum())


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
