"""Reading trip records in the style of Citi Bike's files, a chunk at a time."""

import codecs
import csv
import gzip
import io
import re
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator
from itertools import islice, product
from operator import itemgetter
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from stlab.errors import DataUnavailable, InvalidInput

# Each column's name since February 2021, and its name before. Case, spaces and underscores do not
# matter.
COLUMNS = {
    "started_at": "starttime",
    "ended_at": "stoptime",
    "start_lat": "start station latitude",
    "start_lng": "start station longitude",
    "end_lat": "end station latitude",
    "end_lng": "end station longitude",
}
TIME_COLUMNS = ["started_at", "ended_at"]
POSITION_COLUMNS = ["start_lat", "start_lng", "end_lat", "end_lng"]

_SEPARATORS = ",;\t|"
_TITLE_LINES = 20  # the header must be among so many first lines
_UTC_OFFSET = r"(?<=\d)\s?(?:Z|UTC|[+-]\d\d:?\d\d)$"
_CLOCK_FORMATS = ("%H:%M:%S", "%H:%M", "%H:%M:%S.%f", "%I:%M:%S %p", "%I:%M %p")

# The first two bytes of a file tell how it is packed.
_ZIP_START = b"PK"
_GZIP_START = b"\x1f\x8b"


class _Header(NamedTuple):
    separator: str
    width: int  # the number of columns
    positions: list[int]  # of our six columns
    line_number: int


def read_trips(
    path: Path, rows: int, day_first: bool, advance: Callable[[int], object]
) -> Iterator[tuple[pd.DataFrame, int]]:
    """Chunks of a CSV file, a .gz of one, or a .zip of several.

    A chunk has the six `COLUMNS`, with NaN for what cannot be read. Each comes with its count of
    rows of the wrong length. `advance` is told of the bytes that were used.
    """
    try:
        with path.open("rb") as raw:
            bytes_reported = 0
            for name, stream in _csv_streams(path, raw):
                for chunk in _read_chunks(name, stream, rows, day_first):
                    bytes_used = max(raw.tell(), bytes_reported)
                    advance(bytes_used - bytes_reported)
                    bytes_reported = bytes_used
                    yield chunk
    except (zipfile.BadZipFile, gzip.BadGzipFile, EOFError, zlib.error, RuntimeError) as error:
        raise InvalidInput(f"{path.name} is cut off, damaged or locked: {error}.") from error
    except OSError as error:
        raise DataUnavailable(f"Cannot read {path}: {error.strerror}.") from error


def _csv_streams(path: Path, raw: io.BufferedReader) -> Iterator[tuple[str, Any]]:
    """The name and the unpacked bytes of each CSV file in `raw`."""
    first_bytes = raw.peek(2)[:2]
    if first_bytes == _GZIP_START:
        with gzip.open(raw) as stream:
            yield path.name, stream
    elif first_bytes == _ZIP_START:
        with zipfile.ZipFile(raw) as archive:
            names = [name for name in archive.namelist() if _is_visible_csv(name)]
            if not names:
                raise InvalidInput(
                    f"{path.name} holds no .csv file. Unpack it, or save the sheet as CSV."
                )
            for name in names:
                with archive.open(name) as member:
                    yield f"{path.name}: {name}", member
    else:
        yield path.name, raw


def _is_visible_csv(name: str) -> bool:
    hidden = Path(name).name.startswith(".")
    return name.lower().endswith(".csv") and not hidden


def _plain_name(name: str) -> str:
    return re.sub(r"[\s_]", "", name).lower()


def _find_columns(cells: list[str]) -> dict[str, list[int]]:
    """For each of our columns, the positions of the cells that hold its new or its old name."""
    names = [_plain_name(cell) for cell in cells]
    positions = {}
    for column, old_name in COLUMNS.items():
        spellings = (_plain_name(column), _plain_name(old_name))
        positions[column] = [index for index, name in enumerate(names) if name in spellings]
    return positions


def _read_header(name: str, text: io.TextIOWrapper) -> _Header:
    """Read on to the first line that names all our columns, with any of the separators."""
    fewest_missing = list(COLUMNS)
    for line_number in range(1, _TITLE_LINES + 1):
        line = text.readline(10_000)
        for separator in _SEPARATORS:
            reader = csv.reader([line], delimiter=separator, skipinitialspace=True)
            cells = next(reader, [])
            found = _find_columns(cells)
            missing = [column for column in COLUMNS if not found[column]]
            if not missing:
                positions = _single_positions(name, found)
                return _Header(separator, len(cells), positions, line_number)
            if len(missing) < len(fewest_missing):
                fewest_missing = missing
    wanted = ", ".join(f"{column} (or {COLUMNS[column]})" for column in fewest_missing)
    raise InvalidInput(f"{name} lacks the columns {wanted}.")


def _single_positions(name: str, found: dict[str, list[int]]) -> list[int]:
    """The one position of each column."""
    for column, positions in found.items():
        if len(positions) > 1:
            raise InvalidInput(f"{name} has more than one column for {column}. Keep one.")
    return [positions[0] for positions in found.values()]


def _without_blanks(records: Iterable[list[str]]) -> Iterator[list[str]]:
    for record in records:
        only_spaces = len(record) == 1 and not record[0].strip()
        if any(record) and not only_spaces:
            yield record


def _read_chunks(
    name: str, stream: Any, rows: int, day_first: bool
) -> Iterator[tuple[pd.DataFrame, int]]:
    """The trips of one CSV file, `rows` at a time, and the count of rows of the wrong length."""
    # Our six columns are ASCII, so the encoding of the stations' names does not matter.
    is_utf16 = stream.peek(2)[:2] in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
    encoding = "utf-16" if is_utf16 else "utf-8-sig"
    text = io.TextIOWrapper(stream, encoding, errors="replace", newline="")
    header = _read_header(name, text)
    pick_our_cells = itemgetter(*header.positions)

    # The csv module, unlike pandas, lets us see a row whose cells have slipped.
    reader = csv.reader(text, delimiter=header.separator, skipinitialspace=True, strict=True)
    records = _without_blanks(reader)
    try:
        while True:
            good_rows = []
            wrong_length = 0
            for record in islice(records, rows):
                if len(record) == header.width:
                    good_rows.append(pick_our_cells(record))
                else:
                    wrong_length += 1
            if not good_rows and not wrong_length:
                break
            yield _parse_trips(name, good_rows, day_first), wrong_length
    except csv.Error as error:
        line_number = header.line_number + reader.line_num
        raise InvalidInput(
            f"{name}, line {line_number}: {error}. "
            "A quotation mark is out of place there or before it."
        ) from error
    text.detach()  # or it would close the file, which is the caller's


def _parse_trips(name: str, rows: list[tuple[str, ...]], day_first: bool) -> pd.DataFrame:
    cells = pd.DataFrame(rows, columns=list(COLUMNS), dtype=object)
    trips = {}
    for column in TIME_COLUMNS:
        trips[column] = _parse_times(name, cells[column], day_first)
    for column in POSITION_COLUMNS:
        trips[column] = _parse_degrees(cells[column])
    return pd.DataFrame(trips)


def _parse_degrees(cells: pd.Series) -> pd.Series:
    try:
        return cells.astype(float)
    except ValueError:
        with_decimal_points = cells.str.replace(",", ".")
        return pd.to_numeric(with_decimal_points, errors="coerce").astype(float)


def _parse_times(name: str, cells: pd.Series, day_first: bool) -> pd.Series:
    """By the clock as written: an offset from UTC is ignored. A date without a time is not read."""
    times = pd.Series(np.datetime64("NaT", "s"), index=cells.index)
    cells = cells.str.strip()
    has_clock = cells.str.contains(":", regex=False).astype(bool)
    cells = cells[has_clock]

    year_first = cells.str.match(r"\d{4}\D").astype(bool)
    iso_texts = cells[year_first].str.replace(_UTC_OFFSET, "", regex=True)
    times[iso_texts.index] = _to_times(iso_texts, "ISO8601")

    if day_first:
        order = "%d/%m"
        wrong_order = "%m/%d"
        advice = "month comes first. Leave out --day-first."
    else:
        order = "%m/%d"
        wrong_order = "%d/%m"
        advice = "day comes first. Add --day-first."

    # Each format is tried on the texts that no earlier one could read. The wrong order comes last,
    # and is tried only so that we can point it out.
    date_formats = ["%d.%m.%Y", f"{order}/%Y", f"{order}/%y"]
    wrong_formats = [f"{wrong_order}/%Y", f"{wrong_order}/%y"]
    unread = cells[~year_first]
    for date_format, clock_format in product(date_formats + wrong_formats, _CLOCK_FORMATS):
        if unread.empty:
            break
        parsed = _to_times(unread, f"{date_format} {clock_format}")
        if date_format in wrong_formats and parsed.notna().any():
            example = unread[parsed.notna()].iloc[0]
            raise InvalidInput(f"{name} has the time {example!r}, in which the {advice}")
        times[unread.index] = parsed
        unread = unread[parsed.isna()]
    return times


def _to_times(texts: pd.Series, time_format: str) -> pd.Series:
    """Times in whole seconds, and NaT for a text that does not fit the format."""
    times = pd.to_datetime(texts, format=time_format, errors="coerce", utc=True)
    times = times.dt.tz_localize(None)
    return times.dt.floor("s").astype("datetime64[s]")
