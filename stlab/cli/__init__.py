"""The program `stlab`."""

import os
import sys
from collections.abc import Sequence

from stlab.cli.arguments import build_parser
from stlab.cli.commands import INTERRUPTED
from stlab.errors import StlabError


def main(argv: Sequence[str] | None = None) -> int:
    args = build_parser().parse_args(argv)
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
