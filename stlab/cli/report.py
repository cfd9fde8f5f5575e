"""`stlab report`: write one page about a run."""

import argparse
from pathlib import Path

from stlab.cli.shared import add_run_arguments, open_run, report_reading, table_options
from stlab.course import write_report


def add_arguments(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "--out", required=True, type=Path, metavar="FILE.html", help="where to write it"
    )
    add_run_arguments(
        command,
        data="newer readings to forecast from, or the run's own data if it has moved",
        interval="the level of the prediction intervals (default: 90)",
    )


def run(args: argparse.Namespace) -> int:
    trained = open_run(args)
    found = trained.find_data(args.data or None, **table_options(args))
    report_reading(found, args)
    path = write_report(trained, args.out, found, level=args.interval or 0.9)
    print(f"Wrote {path}. Open it in a browser.")
    return 0
