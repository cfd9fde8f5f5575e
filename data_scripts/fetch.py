"""Download data sets and verify their checksums and sizes. With no name, the sets that the laptop profile needs."""

import argparse
import sys

from stlab import datasets
from stlab.course.lessons.chapter import laptop_sets
from stlab.errors import StlabError


def main() -> int:
    real = [name for name, card in datasets.CATALOG.items() if card.sources[0]]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(real))
    parser.add_argument("--all", action="store_true", help="every set, over 330 MB")
    parser.add_argument("--list", action="store_true", help="print the cards and fetch nothing")
    args = parser.parse_args()

    failed = False
    for name in args.names or (real if args.all or args.list else laptop_sets()):
        try:
            if args.list:
                print(f"{datasets.card(name)}\n")
                continue
            series = datasets.load(name)
            print(f"verified {series}")
            if name == "los_loop" and datasets.freeways(series) is None:
                print("The sensors' freeways cannot be had. The lessons run without them.")
        except StlabError as error:
            print(f"FAILED {name}: {error}", file=sys.stderr)
            failed = True
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
