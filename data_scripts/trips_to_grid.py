"""Turn trip records (Citi Bike style CSV, .gz or .zip) into a grid's inflow and outflow, for `stlab train autost`."""

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path

from stlab.datasets.real.trips import FlowCounter
from stlab.errors import InvalidInput, StlabError
from stlab.files import write_whole


def convert(args: argparse.Namespace) -> None:
    out = args.out
    if out.suffix.lower() != ".csv":
        raise InvalidInput(f"--out must name a .csv file, not {out}.")
    if out.exists() and any(file.exists() and out.samefile(file) for file in args.files):
        raise InvalidInput(f"{out} is one of the trip files, and writing to it would destroy it.")
    if out.exists() and not args.overwrite:
        raise InvalidInput(f"{out} exists. Choose another name, or add --overwrite.")
    counter = FlowCounter(tuple(args.bounds), tuple(args.grid), args.minutes)
    counter.read(args.files, day_first=args.day_first)
    table = counter.table()
    try:
        out.parent.mkdir(parents=True, exist_ok=True)
        write_whole(out, table.to_csv(date_format="%Y-%m-%d %H:%M", lineterminator="\n").encode())
    except OSError as error:
        raise StlabError(f"Could not write {out}: {error.strerror}.") from error

    print(f"Read {counter.rows:,} rows, and kept {counter.rows - counter.dropped.total():,}.")
    for what, reasons in (("Rows dropped", counter.dropped), ("Single ends left out", counter.ends_left_out)):
        for reason, count in sorted((+reasons).items()):
            print(f"{what}, {reason}: {count:,}")
    days = table.index.normalize().unique()
    absent = (days[-1] - days[0]).days + 1 - len(days)
    print(f"Wrote {out}: {len(table):,} steps from {days[0]:%Y-%m-%d} to {days[-1]:%Y-%m-%d}", end="")
    print(f", but for {absent:,} days without trips." if absent else ".")


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="+", type=Path, metavar="FILE", help="trip records, in any order")
    edges = ("SOUTH", "WEST", "NORTH", "EAST")
    parser.add_argument("--bounds", required=True, nargs=4, type=float, metavar=edges, help="in degrees")
    parser.add_argument("--grid", nargs=2, type=int, default=(16, 8), metavar=("ROWS", "COLUMNS"), help="default: 16 8")
    parser.add_argument("--minutes", type=int, default=60, help="the length of a step (default: 60)")
    parser.add_argument("--day-first", action="store_true", help="4/1/2014 is 4 January, and not Citi Bike's 1 April")
    parser.add_argument("--out", required=True, type=Path, metavar="FILE.csv", help="where to write the flows")
    parser.add_argument("--overwrite", action="store_true", help="replace --out if it exists")
    try:
        convert(parser.parse_args(argv))
    except StlabError as error:
        print(f"trips_to_grid: error: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("trips_to_grid: interrupted. Nothing was written.", file=sys.stderr)
        return 130
    return 0


if __name__ == "__main__":
    sys.exit(main())
