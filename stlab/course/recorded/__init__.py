"""Results of studies too long for a lesson.

Commands in benchmarks/ write them, and no target reads them. Each study stores the recipes that it
started from. A test compares those with today's, so that a study cannot go stale unnoticed.
"""

import json
import platform
import subprocess
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import pandas as pd
import torch

from stlab.course.recipes import recipe
from stlab.errors import check_choice
from stlab.files import write_whole
from stlab.training.stored_format import as_stored

__all__ = ["study"]

FOLDER = Path(__file__).parent


def study(name: str) -> pd.DataFrame:
    """A row per run. `attrs` holds the command, the machine, the revision and the recipes."""
    check_choice("study", name, sorted(file.stem for file in FOLDER.glob("*.json")))
    content = json.loads((FOLDER / f"{name}.json").read_text(encoding="utf-8"))
    runs = pd.DataFrame(content.pop("runs"))
    runs.attrs = content
    return runs


def todays_recipes(models_and_data: Iterable[tuple[str, str]]) -> dict[str, Any]:
    """The `laptop` recipes of these pairs, in the form in which a study stores them."""
    return {f"{model} on {data}": as_stored(recipe(model, data)) for model, data in models_and_data}


def record(
    name: str, runs: list[dict[str, Any]], models_and_data: Iterable[tuple[str, str]]
) -> None:
    """Store a study, with the benchmark command that is running and the recipes that it used."""
    command = [f"python benchmarks/{Path(sys.argv[0]).name}", *sys.argv[1:]]
    threads = torch.get_num_threads()
    content = {
        "command": " ".join(command),
        "machine": f"{platform.machine()}, {threads} threads, torch {torch.__version__}",
        "revision": _revision(),
        "recipes": todays_recipes(models_and_data),
        "runs": runs,
    }
    write_whole(FOLDER / f"{name}.json", json.dumps(content, indent=1).encode() + b"\n")


def _revision() -> str:
    try:
        words = ["git", "describe", "--always", "--dirty"]
        return subprocess.check_output(words, cwd=FOLDER, text=True).strip()
    except (OSError, subprocess.CalledProcessError):  # not in a clone
        return "unknown"
