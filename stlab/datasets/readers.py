"""One reader per file format. They are given files whose checksums have been verified."""

import io
import zipfile
from datetime import date
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from stlab.data import Series
from stlab.data.clock import Step
from stlab.errors import DataUnavailable


def to_series(
    name: str, table: pd.DataFrame, step: Step, quantity: tuple[str, str], zero_is_missing: bool = False, **extras: Any
) -> Series:
    """From a time-by-place table and a (channel, unit). The mask is made here, once, from the raw numbers."""
    values = np.array(table.to_numpy()[..., None], dtype=np.float32, order="C")
    return Series(
        name=name,
        values=values,
        mask=np.isfinite(values) & ~(zero_is_missing & (values == 0)),
        times=pd.DatetimeIndex(table.index).rename(None),
        step=step,
        places=tuple(map(str, table.columns)),
        channels=quantity[:1],
        units=quantity[1:],
        **extras,
    )


def read_mat_days(path: Path) -> np.ndarray:
    """A MATLAB file with T (slot, day, place), as (time, place)."""
    from scipy.io import loadmat

    cube = loadmat(path)["T"]
    return cube.transpose(1, 0, 2).reshape(-1, cube.shape[2])


def read_npz_flow(path: Path) -> np.ndarray:
    """Channel 0, the flow, of a PEMS archive with data (time, place, channel), as (time, place)."""
    with np.load(path, allow_pickle=False) as archive:
        return archive["data"][..., 0]


def read_pandas_hdf(path: Path, group: str) -> pd.DataFrame:
    """A table that an old pandas wrote. Today's `read_hdf` fails on these, and may unpickle: h5py does neither."""
    import h5py

    with h5py.File(path, "r") as file:
        table = file[group]
        names = [name.decode() if isinstance(name, bytes) else str(name) for name in table["axis0"][:]]
        return pd.DataFrame(table["block0_values"][:], pd.to_datetime(table["axis1"][:], unit="ns"), names)


def read_zipped_hdf(path: Path, member: str, *keys: str) -> list[np.ndarray]:
    """Arrays of the HDF5 file whose name matches `member`, in whichever folder of a zip archive it lies."""
    import h5py

    with zipfile.ZipFile(path) as archive:
        found = [name for name in archive.namelist() if fnmatchcase(name.rpartition("/")[2], member)]
        if not found:
            raise DataUnavailable(f"{path} holds no {member}.")
        with h5py.File(io.BytesIO(archive.read(found[0])), "r") as file:
            return [file[key][:] for key in keys]


def slot_times(codes: np.ndarray, step: pd.Timedelta) -> pd.DatetimeIndex:
    """ST-ResNet's files write a time as YYYYMMDDss, where slot 01 begins at midnight."""
    day, slot = np.divmod(codes.astype(np.int64), 100)
    return pd.to_datetime(day.astype(str), format="%Y%m%d") + (slot - 1) * step.to_timedelta64()


def read_meteorology(path: Path) -> pd.DataFrame:
    """Half-hourly weather in ST-ResNet's layout: a column for each of its kinds, then the wind and the temperature."""
    import h5py

    with h5py.File(path, "r") as file:
        times = slot_times(file["date"][:], pd.Timedelta(minutes=30))
        table = pd.DataFrame(file["Weather"][:], times).add_prefix("weather ")
        table = table.assign(wind=file["WindSpeed"][:], temperature=file["Temperature"][:])
    return table[~times.duplicated()]


def read_holidays(path: Path) -> tuple[date, ...]:
    """A date, YYYYMMDD, on each line."""
    return tuple(map(date.fromisoformat, path.read_text(encoding="ascii").split()))


def read_r_tables(path: Path) -> dict[str, pd.DataFrame]:
    """The data frames in an R data file, by name. The format is parsed; nothing in it is run."""
    import rdata

    tables = rdata.read_rda(path, default_encoding="ascii")
    return {str(name): table.rename(columns=str) for name, table in tables.items()}


def read_links(path: Path) -> list[tuple[str, str, float]]:
    """Rows of from, to and length, with or without a header."""
    rows = pd.read_csv(path, header=None, dtype=str).itertuples(index=False)
    return [(source, target, float(length)) for source, target, length in rows if source != "from"]


def read_locations(path: Path, places: tuple[str, ...]) -> np.ndarray:
    """Rows that end in id, latitude and longitude, with or without a header, put in the order of `places`."""
    table = pd.read_csv(path, header=None, dtype=str).iloc[:, -3:]
    return table.set_index(table.columns[0]).loc[list(places)].to_numpy(dtype=float)
