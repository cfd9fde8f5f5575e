"""Peak memory and time of counting one and ten million simulated trips. Needs 1.5 GB of disk. Linux and macOS only."""

import multiprocessing
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from race import peak_memory

from stlab.datasets.real.trips import FlowCounter

BLOCK = 100_000


def write(path: Path, rows: int) -> None:
    """Trips in a month, in Citi Bike's new layout. One block of them is repeated."""
    rng = np.random.default_rng(0)
    start = pd.Timestamp("2024-06-01") + pd.to_timedelta(rng.integers(30 * 86_400, size=BLOCK), unit="s")
    trips = pd.DataFrame(
        {"ride_id": "0123456789ABCDEF", "started_at": start, "ended_at": start + pd.Timedelta("14min")}
    )
    for end in ("start", "end"):
        trips[f"{end}_station_name"] = "W 21 St & 6 Ave"
        trips[f"{end}_lat"], trips[f"{end}_lng"] = rng.uniform((40.68, -74.02), (40.78, -73.95), (BLOCK, 2)).round(6).T
    header, _, block = trips.to_csv(index=False, lineterminator="\n").partition("\n")
    with path.open("w") as file:
        file.writelines([header + "\n"] + [block] * (rows // BLOCK))


def count(path: Path) -> tuple[int, float, float]:
    started, counter = time.perf_counter(), FlowCounter((40.68, -74.02, 40.78, -73.95), (16, 8))
    counter.read([path])
    return int(counter.table().filter(like="outflow").sum().sum()), time.perf_counter() - started, peak_memory()


if __name__ == "__main__":
    peaks = []
    for rows in (10**6, 10**7):
        with tempfile.TemporaryDirectory() as folder, multiprocessing.get_context("spawn").Pool(1) as pool:
            write(Path(folder, "trips.csv"), rows)
            departures, seconds, peak = pool.apply(count, (Path(folder, "trips.csv"),))
        peaks.append(peak)
        print(f"{rows:>10,} rows: {departures:>10,} departures, {seconds:5.1f} s, {peak:.3f} GB at peak", flush=True)
    print(f"Ten times the rows take {peaks[1] / peaks[0]:.2f} times the memory.")
