"""The program `stlab`.

Importing torch takes seconds. So the rest of the package is imported only once a command has been
named, and `stlab --help` answers at once.
"""

import argparse
import os
import sys
from collections.abc import Collection, Sequence
from importlib import import_module

from stlab import __version__

INTERRUPTED = 130
# Each command is a module of this folder, with the functions `add_arguments` and `run`.
COMMANDS = {
    "inspect": "say how a table is read",
    "train": "train a model into a run folder; run again, it resumes",
    "evaluate": "score a run on its test windows or folds",
    "forecast": "write the steps that follow the end of the data",
    "report": "write one web page on a run: its data, its scores and its forecast",
    "doctor": "describe this installation, and try each paper's model on its device",
}


def build_parser(wanted: Collection[str] = COMMANDS) -> argparse.ArgumentParser:
    """The parser, with the arguments of the `wanted` commands."""
    parser = argparse.ArgumentParser(
        prog="stlab", description="Train, score and use the models of the stlab course."
    )
    parser.add_argument("--version", action="version", version=f"stlab {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for name, about in COMMANDS.items():
        command = commands.add_parser(name, help=about)
        if name in wanted:
            module = import_module(f"stlab.cli.{name}")
            module.add_arguments(command)
            command.set_defaults(action=module.run)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    words = sys.argv[1:] if argv is None else argv
    try:
        args = build_parser(wanted=words).parse_args(words)
        return _run(args)
    except BrokenPipeError:  # the reader, such as `head`, has had enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except KeyboardInterrupt:
        print("stlab: interrupted", file=sys.stderr)
        return INTERRUPTED


def _run(args: argparse.Namespace) -> int:
    from stlab.errors import StlabError

    try:
        return args.action(args)
    except StlabError as error:
        print(f"stlab: error: {error}", file=sys.stderr)
        return 1
