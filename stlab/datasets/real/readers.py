"""One reader per file format. They are given files whose checksums have been verified."""

import io
import zipfile
from datetime import date
from fnmatch import fnmatchcase
from pathlib import Path

import numpy as np
import pandas as pd

from stlab.datasets.units import HALF_HOUR
from stlab.errors import DataUnavailable


def read_mat_days(path: Path) -> np.ndarray:
    """A MATLAB file with T (slot, day, place), as (time, place)."""
    from scipy.io import loadmat

    by_slot = loadmat(path)["T"]
    by_day = by_slot.transpose(1, 0, 2)  # (day, slot, place)
    return by_day.reshape(-1, by_day.shape[2])


def read_npz_flow(path: Path) -> np.ndarray:
    """Channel 0, the flow, of a PEMS archive with data (time, place, channel), as (time, place)."""
    with np.load(path, allow_pickle=False) as archive:
        return archive["data"][..., 0]


def read_pandas_hdf(path: Path, group: str) -> pd.DataFrame:
    """A table that an old pandas wrote.

    Today's `read_hdf` fails on these, and may unpickle: h5py does neither.
    """
    import h5py

    with h5py.File(path, "r") as file:
        table = file[group]
        names = []
        for name in table["axis0"][:]:
            names.append(name.decode() if isinstance(name, bytes) else str(name))
        values = table["block0_values"][:]
        times = pd.to_datetime(table["axis1"][:], unit="ns")
    return pd.DataFrame(values, index=times, columns=names)


def read_zipped_hdf(path: Path, member: str, *keys: str) -> list[np.ndarray]:
    """Arrays of the HDF5 file whose name matches `member`, in any folder of a zip archive."""
    import h5py

    with zipfile.ZipFile(path) as archive:
        matches = []
        for name in archive.namelist():
            file_name = name.split("/")[-1]
            if fnmatchcase(file_name, member):
                matches.append(name)
        if not matches:
            raise DataUnavailable(f"{path} holds no {member}.")
        content = io.BytesIO(archive.read(matches[0]))
    with h5py.File(content, "r") as file:
        return [file[key][:] for key in keys]


def slot_times(codes: np.ndarray, step: pd.Timedelta) -> pd.DatetimeIndex:
    """ST-ResNet's files write a time as YYYYMMDDss, where slot 01 begins at midnight."""
    day, slot = np.divmod(codes.astype(np.int64), 100)
    midnight = pd.to_datetime(day.astype(str), format="%Y%m%d")
    return midnight + (slot - 1) * step.to_timedelta64()


def read_meteorology(path: Path) -> pd.DataFrame:
    """Half-hourly weather in ST-ResNet's layout.

    The table has a column for each kind of weather, then the wind and the temperature.
    """
    import h5py

    with h5py.File(path, "r") as file:
        times = slot_times(file["date"][:], HALF_HOUR)
        table = pd.DataFrame(file["Weather"][:], index=times).add_prefix("weather ")
        table = table.assign(wind=file["WindSpeed"][:], temperature=file["Temperature"][:])
    return table[~times.duplicated()]


def read_holidays(path: Path) -> tuple[date, ...]:
    """A date, YYYYMMDD, on each line."""
    lines = path.read_text(encoding="ascii").split()
    return tuple(date.fromisoformat(line) for line in lines)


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
    """The (latitude, longitude) of each of `places`, in their order.

    The file has rows that end in id, latitude and longitude, with or without a header.
    """
    table = pd.read_csv(path, header=None, dtype=str).iloc[:, -3:]
    by_id = table.set_index(table.columns[0])
    return by_id.loc[list(places)].to_numpy(dtype=float)
