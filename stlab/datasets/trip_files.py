"""Reading trip records in the style of Citi Bike's files, a chunk at a time."""

import codecs
import csv
import gzip
import io
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from itertools import islice
from operator import itemgetter
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from stlab.errors import DataUnavailable, InvalidInput

# Since February 2021: before. Case, spaces and underscores do not matter.
COLUMNS = {
    "started_at": "starttime",
    "ended_at": "stoptime",
    "start_lat": "start station latitude",
    "start_lng": "start station longitude",
    "end_lat": "end station latitude",
    "end_lng": "end station longitude",
}
_SEPARATORS, _TITLE_LINES = ",;\t|", 20
_OFFSET = r"(?<=\d)\s?(?:Z|UTC|[+-]\d\d:?\d\d)$"


def read_trips(
    path: Path, rows: int, day_first: bool, advance: Callable[[int], object]
) -> Iterator[tuple[pd.DataFrame, int]]:
    """Chunks of a CSV file, a .gz of one, or a .zip of several, each with its count of rows of the wrong length.

    A chunk has the six `COLUMNS`, with NaN for what cannot be read. `advance` is told of the bytes that were used.
    """
    try:
        with path.open("rb") as raw:
            done = 0
            for name, stream in _members(path, raw):
                for chunk in _chunks(name, stream, rows, day_first):
                    advance(max(raw.tell() - done, 0))
                    done = max(raw.tell(), done)
                    yield chunk
    except (zipfile.BadZipFile, gzip.BadGzipFile, EOFError, zlib.error, RuntimeError) as error:
        raise InvalidInput(f"{path.name} is cut off, damaged or locked: {error}.") from error
    except OSError as error:
        raise DataUnavailable(f"Cannot read {path}: {error.strerror}.") from error


def _members(path: Path, raw: io.BufferedReader) -> Iterator[tuple[str, Any]]:
    magic = raw.peek(2)[:2]
    if magic != b"PK":
        yield path.name, gzip.open(raw) if magic == b"\x1f\x8b" else raw  # noqa: SIM115
        return
    with zipfile.ZipFile(raw) as archive:
        names = [n for n in archive.namelist() if n.lower().endswith(".csv") and not Path(n).name.startswith(".")]
        if not names:
            raise InvalidInput(f"{path.name} holds no .csv file. Unpack it, or save the sheet as CSV.")
        for name in names:
            with archive.open(name) as member:
                yield f"{path.name}: {name}", member


def _plain(name: str) -> str:
    return re.sub(r"[\s_]", "", name).lower()


def _header(name: str, text: io.TextIOWrapper) -> tuple[str, int, list[int], int]:
    """The separator, the number of columns, the positions of ours, and the header's line."""
    fewest = list(COLUMNS)
    for number in range(1, _TITLE_LINES + 1):
        line = text.readline(10_000)
        for separator in _SEPARATORS:
            cells = [_plain(cell) for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])]
            found = {
                new: [i for i, cell in enumerate(cells) if cell in (_plain(new), _plain(old))]
                for new, old in COLUMNS.items()
            }
            if all(found.values()):
                for twice in [new for new, positions in found.items() if len(positions) > 1]:
                    raise InvalidInput(f"{name} has more than one column for {twice}. Keep one.")
                return separator, len(cells), [positions[0] for positions in found.values()], number
            fewest = min(fewest, [new for new, positions in found.items() if not positions], key=len)
    raise InvalidInput(f"{name} lacks the columns {', '.join(f'{new} (or {COLUMNS[new]})' for new in fewest)}.")


def _chunks(name: str, stream: Any, rows: int, day_first: bool) -> Iterator[tuple[pd.DataFrame, int]]:
    # Our six columns are ASCII, so the encoding of the stations' names does not matter.
    wide = stream.peek(2)[:2] in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
    text = io.TextIOWrapper(stream, "utf-16" if wide else "utf-8-sig", errors="replace", newline="")
    separator, width, positions, before = _header(name, text)
    # The csv module, unlike pandas, lets us see a row whose cells have slipped.
    reader = csv.reader(text, delimiter=separator, skipinitialspace=True, strict=True)
    ours, records = itemgetter(*positions), (row for row in reader if any(row) and (len(row) > 1 or row[0].strip()))
    try:
        while chunk := [ours(row) if len(row) == width else None for row in islice(records, rows)]:
            cells = pd.DataFrame([row for row in chunk if row], columns=list(COLUMNS), dtype=object)
            parsed = {key: _times(name, cells[key], day_first) for key in ("started_at", "ended_at")}
            yield pd.DataFrame(parsed | {key: _degrees(cells[key]) for key in cells.columns[2:]}), chunk.count(None)
    except csv.Error as error:
        raise InvalidInput(
            f"{name}, line {before + reader.line_num}: {error}. A quotation mark is out of place there or before it."
        ) from error
    text.detach()  # or it would close the file, which is the caller's


def _degrees(cells: pd.Series) -> pd.Series:
    try:
        return cells.astype(float)
    except ValueError:
        return pd.to_numeric(cells.str.replace(",", "."), errors="coerce").astype(float)


def _times(name: str, cells: pd.Series, day_first: bool) -> pd.Series:
    """By the clock as written: an offset from UTC is ignored. A date without a time is not read."""
    times, cells = pd.Series(np.datetime64("NaT", "s"), cells.index), cells.str.strip()
    cells = cells[cells.str.contains(":", regex=False).astype(bool)]
    iso = cells.str.match(r"\d{4}\D").astype(bool)

    def read(texts: pd.Series, form: str) -> pd.Series:
        found = pd.to_datetime(texts, format=form, errors="coerce", utc=True).dt.tz_localize(None)
        times[texts.index] = found.dt.floor("s").astype("datetime64[s]")
        return texts[found.isna()]

    read(cells[iso].str.replace(_OFFSET, "", regex=True), "ISO8601")
    rest, clocks = cells[~iso], ("%H:%M:%S", "%H:%M", "%H:%M:%S.%f", "%I:%M:%S %p", "%I:%M %p")
    orders = ("%d/%m", "%m/%d") if day_first else ("%m/%d", "%d/%m")
    for order in ("%d.%m.%Y", f"{orders[0]}/%Y", f"{orders[0]}/%y", f"{orders[1]}/%Y", f"{orders[1]}/%y"):
        for clock in clocks if len(rest) else ():
            left = read(rest, f"{order} {clock}")
            if order.startswith(orders[1]) and len(left) < len(rest):
                raise InvalidInput(
                    f"{name} has the time {rest.drop(left.index).iloc[0]!r}, in which the "
                    f"{'month comes first. Leave out' if day_first else 'day comes first. Add'} --day-first."
                )
            rest = left
    return times
