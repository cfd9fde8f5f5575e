"""Opening a file or an object. A file's kind is told by its content, not by its name."""

import gzip
import io
import re
import zipfile
import zlib
from contextlib import ExitStack
from pathlib import Path
from typing import IO, Any, TypeAlias, cast

import numpy as np
import pandas as pd

from stlab.errors import DataUnavailable, InvalidInput, StlabError
from stlab.tables import arrays, formats, hdf5, limits, netcdf
from stlab.tables.headings import ROWS_BELOW, has_times_across
from stlab.tables.layout import Readings
from stlab.tables.options import Options, SideTable
from stlab.tables.sheet import LEVELS, Sheet, as_typed, some
from stlab.tables.text import read_text
from stlab.tables.workbook import read_workbook

Source: TypeAlias = SideTable | pd.Series | np.ndarray | Any  # the last is for xarray's objects

# The bytes with which each kind of file begins.
_GZIP = b"\x1f\x8b"
_ZIP = b"PK\x03\x04"
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_PARQUET = b"PAR1"
_NPY = b"\x93NUMPY"
_HDF5 = b"\x89HDF\r\n\x1a\n"
_NETCDF_3 = (b"CDF\x01", b"CDF\x02")

# What comes with the data in a download.
_ABOUT_THE_DATA = re.compile(r"(.*/)?(read.?me|licen[cs]e|md5|sha\d|metadata_|\.)[^/]*", re.I)


def _from_frame(name: str, frame: pd.DataFrame, options: Options, timed: bool) -> Sheet:
    """The index counts as columns.

    If it only numbers the rows, it is dropped later, like any such column.
    """
    if frame.empty or frame.columns.nlevels > 2:
        raise InvalidInput(
            f"{name} must have rows, and columns named by place or by (place, channel)."
        )
    header = []
    columns = []
    default_index = isinstance(frame.index, pd.RangeIndex) and not frame.index.name
    if not default_index:
        for level in range(frame.index.nlevels):
            labels = frame.index.get_level_values(level)
            header.append(as_typed(labels.name))
            columns.append(pd.Series(labels))
    for label, cells in frame.items():
        parts = label if isinstance(label, tuple) else (label,)
        texts = [as_typed(part) for part in parts]
        header.append(LEVELS.join(text for text in texts if text))
        columns.append(cells.reset_index(drop=True))

    for column, cells in enumerate(columns):
        if isinstance(cells.dtype, pd.PeriodDtype):
            columns[column] = cells.dt.start_time
        elif cells.dtype == object and not cells[:100].map(pd.api.types.is_scalar).all():
            columns[column] = cells.map(str)  # lists and the like
        elif cells.dtype == object or isinstance(cells.dtype, pd.CategoricalDtype):
            columns[column] = cells.astype(object).infer_objects()
        elif pd.api.types.is_complex_dtype(cells):
            raise InvalidInput(f"{name}: the column {header[column]!r} holds complex numbers.")
    sheet = Sheet(name=name, header=header, columns=columns, lines=np.arange(1, len(frame) + 1))

    sheet.across = options.across
    has_steps = timed or options.start is not None
    if has_steps and not options.across and has_times_across(header, [], options):
        tops = [[as_typed(cell) for cell in cells.iloc[:ROWS_BELOW]] for cells in columns]
        sheet.across = has_times_across(header, list(zip(*tops, strict=True)), options)
    return sheet


def _read_parquet(name: str, raw: bytes) -> pd.DataFrame:
    try:
        return pd.read_parquet(io.BytesIO(raw))
    except ImportError as error:
        raise StlabError(f"Reading {name} needs pyarrow: pip install pyarrow") from error
    except (ValueError, OSError, NotImplementedError) as error:
        raise InvalidInput(f"{name} is a damaged Parquet file ({error}).") from error


def _files_in(archive: zipfile.ZipFile) -> list[str]:
    """Without folders, and without what macOS adds."""
    entries = archive.namelist()
    return [entry for entry in entries if not entry.endswith("/") and "__MACOSX" not in entry]


def _read_hdf5(
    name: str, source: Path | IO[bytes], options: Options, timed: bool
) -> Sheet | Readings:
    import h5py

    with h5py.File(source, "r") as file:
        stored, frames = hdf5.list_contents(name, file)
        key = hdf5.choose_frame(name, frames, options)
        if key is not None:
            return _from_frame(name, hdf5.read_frame(name, file[key], stored), options, timed)
        if not hdf5.is_netcdf(file, stored):
            return arrays.read_arrays(name, stored, options)
        group = hdf5.choose_group(name, file, stored, options)

    # xarray loads the coordinates, and any text, as soon as it opens a file.
    for array in stored.values():
        if len(array.shape) == 1 or array.dtype.kind == "S":
            limits.check_cells(name, array.shape, arrays.SMALLER, array.dtype.itemsize)
    if group:
        options = options.without("array")
    return netcdf.read_netcdf(name, source, True, options, group)


def _unpacked(name: str, file: IO[bytes]) -> IO[bytes]:
    """A compressed file in memory, since HDF5 and NetCDF are not read from start to end."""
    content = io.BytesIO()
    while piece := file.read(2**24):
        if content.tell() + len(piece) > limits.MOST_BYTES:
            raise InvalidInput(f"{name} unpacks to over {limits.MOST_BYTES:,} bytes, the limit.")
        content.write(piece)
    content.seek(0)
    return content


def _start_of(file: IO[bytes]) -> bytes:
    start = file.read(2**16)
    file.seek(0)
    return start


def _is_hdf5(start: bytes) -> bool:
    """A writer may put 512 bytes of its own first, or twice that, and so on.

    MATLAB does, but its arrays have their axes in reverse.
    """
    offsets = [0, *(512 * 2**power for power in range(7))]
    has_signature = any(start.startswith(_HDF5, offset) for offset in offsets)
    return has_signature and not start.startswith(b"MATLAB")


def _only_table(name: str, files: list[str], notes: list[str]) -> str:
    """The one file of a zip archive that is not about the others."""
    formats.refuse_other_archives(name, files)
    if len(files) == 1:
        return files[0]
    tables = [file for file in files if not _ABOUT_THE_DATA.fullmatch(file)]
    if len(tables) != 1:
        raise InvalidInput(
            f"{name} is a zip archive of {len(files)} files, {some(files)}. "
            "Unpack it, and give the one with the readings."
        )
    notes.append(f"Read {tables[0]!r}, of the {len(files)} files in the archive.")
    return tables[0]


def _read_file(
    name: str, path: Path, stack: ExitStack, options: Options, timed: bool, notes: list[str]
) -> Sheet | Readings:
    formats.refuse_other_folders(name, path)
    file: IO[bytes] = stack.enter_context(path.open("rb"))
    on_disk = file if file.seekable() else None
    if on_disk is None:  # a pipe
        file = io.BytesIO(file.read())
    if _start_of(file).startswith(_GZIP):
        file = cast(IO[bytes], stack.enter_context(gzip.GzipFile(fileobj=file)))
    if _start_of(file).startswith(_ZIP):
        archive = zipfile.ZipFile(file if file is on_disk else _unpacked(name, file))
        files = _files_in(archive)
        if any(entry.startswith("xl/workbook") and entry.endswith(".xml") for entry in files):
            file.seek(0)
            return read_workbook(name, file.read(), options, timed)
        if files and all(entry.endswith(".npy") for entry in files):
            formats.refuse_other_arrays(name, files)
            return arrays.read_arrays(name, arrays.list_npz(name, archive, files), options)
        file = stack.enter_context(archive.open(_only_table(name, files, notes)))

    start = _start_of(file)
    if start.startswith(_NPY):
        return arrays.read_arrays(name, arrays.list_npy(name, file), options)
    is_hdf5 = _is_hdf5(start)
    if is_hdf5 or start.startswith(_NETCDF_3):
        source = path if file is on_disk else _unpacked(name, file)
        try:
            if is_hdf5:
                return _read_hdf5(name, source, options, timed)
            return netcdf.read_netcdf(name, source, False, options)
        except StlabError:
            raise
        except Exception as error:  # h5py, scipy and xarray each have errors of their own
            kind = "HDF5" if is_hdf5 else "NetCDF"
            raise InvalidInput(
                f"{name} begins as {kind}, but cannot be read. Is it cut off? ({error!r})"
            ) from error

    if start.startswith(_OLD_EXCEL):
        raise InvalidInput(
            f"{name} is an old .xls workbook, or has a password. "
            "Save it as a plain .xlsx or as CSV."
        )
    if start.startswith(_PARQUET):
        return _from_frame(name, _read_parquet(name, file.read()), options, timed)
    if options.edition > 1:
        formats.refuse_other_formats(name, start)
    return read_text(name, file.read(), options, timed)


def _open(source: Source, options: Options, timed: bool) -> Sheet | Readings:
    name = options.name or "table"
    if isinstance(source, pd.Series | pd.DataFrame):
        return _from_frame(name, pd.DataFrame(source), options, timed)
    if type(source).__module__.startswith("xarray."):
        if options.edition > 1 and hasattr(source, "coords"):  # a Variable has none
            return netcdf.read_xarray(name, source, options)
        source = np.asarray(source)
    if not isinstance(source, str | Path):
        array = np.asanyarray(source)
        stored = arrays.Stored(array.shape, array.dtype, lambda: array)
        return arrays.read_arrays(name, {"data": stored}, options)

    path = Path(source).expanduser()
    name = options.name or path.name
    notes: list[str] = []
    try:
        with ExitStack() as stack:
            found = _read_file(name, path, stack, options, timed, notes)
    except (gzip.BadGzipFile, zipfile.BadZipFile, EOFError, zlib.error, RuntimeError) as error:
        raise InvalidInput(f"{name} is cut off, damaged or locked ({error}).") from error
    except OSError as error:
        raise DataUnavailable(f"Cannot read {path}: {error.strerror}.") from error
    sheet = found if isinstance(found, Sheet) else found.sheet
    sheet.notes[:0] = notes
    return found


def open_source(source: Source, options: Options) -> Sheet | Readings:
    """A table's cells. An array needs no further study, and comes as its readings."""
    return _open(source, options, timed=options.start is None)


def open_sheet(source: SideTable, options: Options) -> Sheet:
    """A table about the places, which has no times."""
    problem = f"{options.name} is an array, but must be a table that names its places."
    try:
        found = _open(source, options, timed=False)
    except arrays.NoTimes as error:
        raise InvalidInput(problem) from error
    if not isinstance(found, Sheet):
        raise InvalidInput(problem)
    return found
