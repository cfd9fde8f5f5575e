"""Results of studies too long for a chapter. Commands in benchmarks/ write them, and no target reads them."""

import json
import platform
import sys
from pathlib import Path
from typing import Any

import pandas as pd
import torch

from stlab.errors import check_choice
from stlab.files import write_whole

__all__ = ["study"]

FOLDER = Path(__file__).parent


def study(name: str) -> pd.DataFrame:
    """A row per run. `attrs` holds the command that recorded them, and the machine."""
    check_choice("study", name, sorted(file.stem for file in FOLDER.glob("*.json")))
    record = json.loads((FOLDER / f"{name}.json").read_text(encoding="utf-8"))
    runs = pd.DataFrame(record.pop("runs"))
    runs.attrs = record
    return runs


def record(name: str, runs: list[dict[str, Any]]) -> None:
    """Store a study, with the benchmark command that is running."""
    content = {
        "command": " ".join([f"python benchmarks/{Path(sys.argv[0]).name}", *sys.argv[1:]]),
        "machine": f"{platform.machine()}, {torch.get_num_threads()} threads, torch {torch.__version__}",
        "runs": runs,
    }
    write_whole(FOLDER / f"{name}.json", json.dumps(content, indent=1).encode() + b"\n")
