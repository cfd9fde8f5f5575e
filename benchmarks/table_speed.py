"""Time and memory for reading 10,000 and 100,000 times of 500 places. Needs 1 GB of disk.

For the styles plain and european, pandas.read_csv is timed as well. Linux and macOS only.
The style counted has a line for each time and place. Give it --rows 2000, at which it takes 5 GB of memory.
"""

import argparse
import multiprocessing
import tempfile
import time
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import pandas as pd
import xarray
from race import peak_memory

from stlab.data import read_table

PLACES = 500
CSV_STYLES: dict[str, dict[str, Any]] = {
    "plain": {},
    "european": {"sep": ";", "decimal": ",", "date_format": "%d.%m.%Y %H:%M"},
}
WITHOUT_DATES = ("matrix", "counted", "npy", "npz", "hdf5")
STYLES = (*CSV_STYLES, "across", "short-rows", *WITHOUT_DATES, "pandas-hdf5", "netcdf")


def write_pandas_hdf5(path: Path, table: pd.DataFrame) -> None:
    """The layout of `DataFrame.to_hdf`, which itself would need PyTables."""
    with h5py.File(path, "w") as file:
        group = file.create_group("df")
        group.attrs.update(pandas_type="frame", nblocks=1)
        group["axis0"] = group["block0_items"] = table.columns.to_numpy().astype("S")
        group["axis1"] = table.index.as_unit("ns").asi8
        group["axis1"].attrs["kind"] = "datetime64"
        group["block0_values"] = table.to_numpy()
        group["block0_values"].attrs["transposed"] = 1


def write(path: Path, rows: int, style: str) -> None:
    rng = np.random.default_rng(0)
    values = np.where(rng.random((rows, PLACES)) < 0.02, np.nan, rng.uniform(0, 500, (rows, PLACES)).round(2))
    table = pd.DataFrame(values, pd.date_range("2020-01-01", periods=rows, freq="5min")).add_prefix("s")
    if style in CSV_STYLES:
        table.to_csv(path, **CSV_STYLES[style])
    elif style == "across":
        table.T.to_csv(path, chunksize=100)
    elif style == "short-rows":
        path.write_text("".join(line.rstrip(",") + "\n" for line in table.to_csv().splitlines()))
    elif style == "matrix":
        np.savetxt(path, values, fmt="%.2f")
    elif style == "counted":
        table.set_axis(pd.RangeIndex(rows, name="t")).melt(var_name="site", ignore_index=False).to_csv(path)
    elif style in ("npy", "npz"):
        with path.open("wb") as file:
            (np.save if style == "npy" else np.savez)(file, values)
    elif style == "hdf5":
        with h5py.File(path, "w") as store:
            store["data"] = values
    elif style == "pandas-hdf5":
        write_pandas_hdf5(path, table)
    else:
        axes = {"time": table.index, "lat": np.arange(20.0), "lon": np.arange(25.0)}
        xarray.DataArray(values.reshape(rows, 20, 25), axes, name="rain").to_netcdf(path, engine="h5netcdf")


def read(path: Path, style: str, ours: bool) -> tuple[float, float]:
    """CPU seconds, and the growth of the peak memory in GB. pandas is told the format, and reads no dates."""
    before, started = peak_memory(), time.process_time()
    if not ours:
        pd.read_csv(path, **{name: value for name, value in CSV_STYLES[style].items() if name != "date_format"})
    elif style in WITHOUT_DATES:
        read_table(path, start="2020-01-01", step="5min")
    else:
        read_table(path)
    return time.process_time() - started, peak_memory() - before


def measure(style: str, rows: int, repeats: int) -> str:
    """Each call has a process of its own, since the peak of a process never falls."""
    context = multiprocessing.get_context("forkserver")
    with tempfile.TemporaryDirectory() as folder, context.Pool(1, maxtasksperchild=1) as pool:
        path = Path(folder, "table")
        pool.apply(write, (path, rows, style))
        seconds, memory = min(pool.apply(read, (path, style, True)) for _ in range(repeats))
        line = f"{style:<12}{rows:>8,} times: {seconds:.2f} s, {memory:.2f} GB"
        if style in CSV_STYLES:
            theirs, _ = min(pool.apply(read, (path, style, False)) for _ in range(repeats))
            line += f"; pandas {theirs:.2f} s ({seconds / theirs:.2f} times)"
    return line


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--style", choices=STYLES, nargs="+", default=["plain"])
    parser.add_argument("--rows", type=int, default=10_000, help="the smaller size; the other is ten times that")
    parser.add_argument("--repeats", type=int, default=2, help="the fastest of so many reads counts")
    args = parser.parse_args()
    multiprocessing.set_forkserver_preload(["h5py", "h5netcdf", "xarray", "stlab.tables"])
    for style in args.style:
        for rows in (args.rows, 10 * args.rows):
            print(measure(style, rows, args.repeats), flush=True)
