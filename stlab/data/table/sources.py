"""From a file or a DataFrame to a sheet. A file's kind is told by its content, not by its name."""

import gzip
import io
import zipfile
import zlib
from pathlib import Path

import numpy as np
import pandas as pd

from stlab.data.table.options import Options, SideTable
from stlab.data.table.sheet import LEVELS, Sheet, as_typed
from stlab.data.table.text import read_text
from stlab.data.table.workbook import read_workbook
from stlab.errors import DataUnavailable, InvalidInput, StlabError


def _from_frame(name: str, frame: pd.DataFrame) -> Sheet:
    """The index counts as columns. If it only numbers the rows, it is dropped later, like any such column."""
    if frame.empty or frame.columns.nlevels > 2:
        raise InvalidInput(f"{name} must have rows, and columns named by place or by (place, channel).")
    levels = [frame.index.get_level_values(n) for n in range(frame.index.nlevels)]
    levels = [] if isinstance(frame.index, pd.RangeIndex) and not frame.index.name else levels
    labels = [label if isinstance(label, tuple) else (label,) for label in frame.columns]
    header = [as_typed(level.name) for level in levels] + [
        LEVELS.join(filter(None, map(as_typed, each))) for each in labels
    ]
    columns = [pd.Series(level) for level in levels] + [cells.reset_index(drop=True) for _, cells in frame.items()]
    for n, cells in enumerate(columns):
        if isinstance(cells.dtype, pd.PeriodDtype):
            columns[n] = cells.dt.start_time
        elif cells.dtype == object and not cells[:100].map(pd.api.types.is_scalar).all():
            columns[n] = cells.map(str)  # lists and the like
        elif cells.dtype == object or isinstance(cells.dtype, pd.CategoricalDtype):
            columns[n] = cells.astype(object).infer_objects()
        elif pd.api.types.is_complex_dtype(cells):
            raise InvalidInput(f"{name}: the column {header[n]!r} holds complex numbers.")
    return Sheet(name=name, header=header, columns=columns, lines=np.arange(1, len(frame) + 1))


def _parquet(name: str, raw: bytes) -> pd.DataFrame:
    try:
        return pd.read_parquet(io.BytesIO(raw))
    except ImportError as error:
        raise StlabError(f"Reading {name} needs pyarrow: pip install pyarrow") from error
    except (ValueError, OSError, NotImplementedError) as error:
        raise InvalidInput(f"{name} is a damaged Parquet file ({error}).") from error


def open_sheet(source: SideTable | pd.Series, options: Options, timed: bool) -> Sheet:
    if isinstance(source, pd.Series | pd.DataFrame):
        return _from_frame(options.name or "table", pd.DataFrame(source))
    path = Path(source).expanduser()
    name = options.name or path.name
    try:
        raw = path.read_bytes()
        raw = gzip.decompress(raw) if raw.startswith(b"\x1f\x8b") else raw
        if raw.startswith(b"PK\x03\x04"):
            archive = zipfile.ZipFile(io.BytesIO(raw))
            files = [file for file in archive.namelist() if not file.endswith("/") and "__MACOSX" not in file]
            if len(files) != 1:
                return read_workbook(name, raw, options, timed)
            raw = archive.read(files[0])
    except (gzip.BadGzipFile, zipfile.BadZipFile, EOFError, zlib.error, RuntimeError) as error:
        raise InvalidInput(f"{name} is cut off, damaged or locked ({error}).") from error
    except OSError as error:
        raise DataUnavailable(f"Cannot read {path}: {error.strerror}.") from error
    if raw.startswith(b"\xd0\xcf\x11\xe0"):
        raise InvalidInput(f"{name} is an old .xls workbook, or has a password. Save it as a plain .xlsx or as CSV.")
    return _from_frame(name, _parquet(name, raw)) if raw.startswith(b"PAR1") else read_text(name, raw, options, timed)
