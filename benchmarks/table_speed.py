"""Reading 10,000 and 100,000 rows of 500 places, against pandas.read_csv. Needs 0.4 GB of disk.

Linux and macOS only.
"""

import argparse
import multiprocessing
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from race import peak_memory

from stlab.data import read_table

STYLES = {
    "plain": {},
    "european": {"sep": ";", "decimal": ",", "date_format": "%d.%m.%Y %H:%M"},
}


def write(path: Path, rows: int, style: str) -> None:
    rng = np.random.default_rng(0)
    values = np.where(rng.random((rows, 500)) < 0.02, np.nan, rng.uniform(0, 500, (rows, 500)).round(2))
    pd.DataFrame(values, pd.date_range("2020-01-01", periods=rows, freq="5min")).add_prefix("s").to_csv(
        path, **STYLES[style]
    )


def read(path: Path, style: str, ours: bool) -> tuple[float, float]:
    """Seconds, and the growth of the peak memory in GB. pandas is told the format, and reads no dates."""
    before, started = peak_memory(), time.perf_counter()
    if ours:
        read_table(path)
    else:
        pd.read_csv(path, **{name: value for name, value in STYLES[style].items() if name != "date_format"})
    return time.perf_counter() - started, peak_memory() - before


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--style", choices=STYLES, default="plain")
    style, context = parser.parse_args().style, multiprocessing.get_context("spawn")
    for rows in (10_000, 100_000):
        with tempfile.TemporaryDirectory() as folder, context.Pool(1, maxtasksperchild=1) as pool:
            pool.apply(write, (path := Path(folder, "table.csv"), rows, style))
            (theirs, _), (ours, memory) = (
                min(pool.apply(read, (path, style, who)) for _ in range(2)) for who in (False, True)
            )
        print(f"{rows:>7,} rows: pandas {theirs:.2f} s, ours {ours:.2f} s ({ours / theirs:.2f} times), {memory:.2f} GB")
