"""Results of studies too long for a chapter. Commands in benchmarks/ write them, and no target reads them."""

import json
from pathlib import Path

import pandas as pd

from stlab.errors import check_choice

__all__ = ["study"]

FOLDER = Path(__file__).parent


def study(name: str) -> pd.DataFrame:
    """A row per run. `attrs` holds the command that recorded them, and the machine."""
    check_choice("study", name, sorted(file.stem for file in FOLDER.glob("*.json")))
    record = json.loads((FOLDER / f"{name}.json").read_text(encoding="utf-8"))
    runs = pd.DataFrame(record.pop("runs"))
    runs.attrs = record
    return runs
