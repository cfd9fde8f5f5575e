"""Reading a user's readings from a wide CSV file. What is not certain is refused, never guessed."""

import codecs
import csv
import io
import re
from pathlib import Path

import numpy as np
import pandas as pd

from stlab.data.series import Series
from stlab.errors import DataUnavailable, InvalidInput

MISSING = ("", "nan", "na", "n/a", "#n/a", "null", "none")
_ISO_DATE = r"\d{4}-\d\d-\d\d"


def read_table(path: str | Path) -> Series:
    """Read a header of place names, then a row per time: an ISO 8601 timestamp and one number per place.

    An empty cell, NaN or NA is a missing value; 0 is a real one. Rows may come in any order. The step is the
    most common time between rows, and longer jumps are gaps.
    """
    path = Path(path)
    rows = _rows(path)
    if len(rows) < 3:
        raise InvalidInput(f"{path.name} needs a header and at least two rows of readings.")
    header = rows.pop(min(rows))
    if len(header) < 2 or "" in header[1:]:
        raise InvalidInput(f"{path.name}: the first line must name the time column and then every place.")
    if re.match(_ISO_DATE, header[0]):
        raise InvalidInput(f"{path.name} has no header. Add a first line that names the time column and every place.")
    for line, row in rows.items():
        if len(row) != len(header):
            raise InvalidInput(f"{path.name}, line {line}: found {len(row)} cells, but the header has {len(header)}.")
    cells = pd.DataFrame(list(rows.values()), index=list(rows), columns=header)
    times, values = _times(path, cells.iloc[:, 0]), _numbers(path, cells.iloc[:, 1:])
    order = times.argsort()
    times, values = times[order], values[order, :, None]
    step = pd.Series(times[1:] - times[:-1]).mode()[0]
    return Series(name=path.name, values=values, mask=~np.isnan(values), times=times, step=step, places=(*header[1:],))


def _rows(path: Path) -> dict[int, list[str]]:
    """The rows that are not empty, by line number."""
    try:
        raw = path.read_bytes()
        text = raw.decode("utf-16" if raw[:2] in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE) else "utf-8-sig")
        first = next(iter(text.strip().splitlines()), "")
        separator = max(",;\t", key=lambda mark: len(next(csv.reader([first], delimiter=mark), [])))
        reader = csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True)
        rows = [(reader.line_num, [cell.strip() for cell in row]) for row in reader]
    except OSError as error:
        raise DataUnavailable(f"Cannot read {path}: {error.strerror}.") from error
    except (UnicodeDecodeError, csv.Error) as error:
        raise InvalidInput(f"{path.name} is not CSV text in UTF-8. Save it as 'CSV UTF-8'.") from error
    width = max((i + 1 for _, row in rows for i, cell in enumerate(row) if cell), default=0)
    return {line: row[:width] for line, row in rows if any(row)}  # spreadsheets often add empty columns at the end


def _times(path: Path, cells: pd.Series) -> pd.DatetimeIndex:
    bad = pd.to_datetime(cells, format="ISO8601", errors="coerce", utc=True).isna() | ~cells.str.match(_ISO_DATE)
    for line in cells.index[bad][:1]:
        raise InvalidInput(
            f"{path.name}, line {line}: the first column must hold times like 2024-03-31 08:05, not {cells[line]!r}."
        )
    if len({pd.Timestamp(cell).utcoffset() for cell in cells}) > 1:
        raise InvalidInput(f"{path.name} mixes offsets from UTC. Write all times with the same offset, or with none.")
    times = pd.DatetimeIndex(pd.to_datetime(cells, format="ISO8601")).rename(None)
    for line in cells.index[times.duplicated()][:1]:
        raise InvalidInput(f"{path.name}, line {line}: the time {cells[line]} appears twice. Keep one row per time.")
    return times


def _numbers(path: Path, cells: pd.DataFrame) -> np.ndarray:
    flat = pd.Series(cells.to_numpy().ravel())
    numbers = pd.to_numeric(flat, errors="coerce").to_numpy(dtype=float)
    unread = flat[~(np.abs(numbers) <= np.finfo(np.float32).max)]
    for position in unread.index[~unread.str.lower().isin(MISSING)][:1]:
        row, column = divmod(position, cells.shape[1])
        raise InvalidInput(
            f"{path.name}, line {cells.index[row]}, place {cells.columns[column]!r}: {flat[position]!r} is not a "
            "finite number. Use a decimal point and no thousands marks, and leave missing values empty."
        )
    return numbers.astype(np.float32).reshape(cells.shape)
