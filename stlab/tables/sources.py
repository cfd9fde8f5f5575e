"""From a file or a DataFrame to a sheet. A file's kind is told by its content, not by its name."""

import gzip
import io
import zipfile
import zlib
from pathlib import Path

import numpy as np
import pandas as pd

from stlab.errors import DataUnavailable, InvalidInput, StlabError
from stlab.tables.options import Options, SideTable
from stlab.tables.sheet import LEVELS, Sheet, as_typed
from stlab.tables.text import read_text
from stlab.tables.workbook import read_workbook

# The bytes with which each kind of file begins.
_GZIP = b"\x1f\x8b"
_ZIP = b"PK\x03\x04"
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_PARQUET = b"PAR1"


def _from_frame(name: str, frame: pd.DataFrame) -> Sheet:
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
    return Sheet(name=name, header=header, columns=columns, lines=np.arange(1, len(frame) + 1))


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


def open_sheet(source: SideTable | pd.Series, options: Options, timed: bool) -> Sheet:
    if isinstance(source, pd.Series | pd.DataFrame):
        return _from_frame(options.name or "table", pd.DataFrame(source))
    path = Path(source).expanduser()
    name = options.name or path.name
    try:
        raw = path.read_bytes()
        if raw.startswith(_GZIP):
            raw = gzip.decompress(raw)
        if raw.startswith(_ZIP):
            archive = zipfile.ZipFile(io.BytesIO(raw))
            files = _files_in(archive)
            if len(files) != 1:  # a workbook is a zip archive of many files
                return read_workbook(name, raw, options, timed)
            raw = archive.read(files[0])
    except (gzip.BadGzipFile, zipfile.BadZipFile, EOFError, zlib.error, RuntimeError) as error:
        raise InvalidInput(f"{name} is cut off, damaged or locked ({error}).") from error
    except OSError as error:
        raise DataUnavailable(f"Cannot read {path}: {error.strerror}.") from error

    if raw.startswith(_OLD_EXCEL):
        raise InvalidInput(
            f"{name} is an old .xls workbook, or has a password. "
            "Save it as a plain .xlsx or as CSV."
        )
    if raw.startswith(_PARQUET):
        return _from_frame(name, _read_parquet(name, raw))
    return read_text(name, raw, options, timed)
