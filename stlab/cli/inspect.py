"""`stlab inspect`: say how a table is read."""

import argparse
import json
from pathlib import Path

from stlab.cli.shared import add_table_flags, table_options
from stlab.tables import open_table


def add_arguments(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "file",
        type=Path,
        metavar="FILE",
        help="CSV, TSV, xlsx, Parquet, .npy, .npz, HDF5 or NetCDF",
    )
    command.add_argument("--json", action="store_true", help="print JSON")
    add_table_flags(command)


def run(args: argparse.Namespace) -> int:
    table = open_table(args.file, **table_options(args))
    print(json.dumps(table.summary(), indent=1) if args.json else table)
    return 0
