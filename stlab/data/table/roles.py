"""Which columns hold the time, the place and the readings."""

import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from stlab.data.table.dates import Stamps, is_clock, is_date, read_dates
from stlab.data.table.header import TIME_NAMES
from stlab.data.table.numbers import is_text
from stlab.data.table.options import Options, ask
from stlab.data.table.sheet import Sheet, plain, some
from stlab.errors import InvalidInput

_PARTS = {
    "year": ("year", "yr", "yyyy", "jahr"),
    "quarter": ("quarter", "qtr"),
    "month": ("month", "mo", "monat"),
    "week": ("week",),
    "day": ("day", "dd", "dy", "tag"),
    "hour": ("hour", "hr", "hh", "stunde"),
    "minute": ("minute", "min"),
    "second": ("second", "sec"),
}
_PLACE = re.compile(
    r"(place|station|sensor|site|location|node|detector|region|zone|area|country|state|city|store|meter|device|cell"
    r"|series|unique|ort|standort|)(id|name|code|no|number|)"
)
_CHANNELS = ("channel", "variable", "parameter", "quantity", "metric", "measure", "pollutant", "element", "indicator")
_COUNTER = re.compile(r"(unnamed\d*|index|idx|level0|row|rownumber|no|nr|id|)")
LATITUDE, LONGITUDE = ("latitude", "lat"), ("longitude", "lon", "lng", "long")
MOST_KEY_COLUMNS = 50


class Roles(NamedTuple):
    """Column numbers. A wide table has no `place`. `position` is a long table's latitude and longitude."""

    place: int | None
    channel: int | None
    values: list[int]
    position: list[int]


def named(sheet: Sheet, names: tuple[str, ...] | set[str]) -> int | None:
    return next((n for n, name in enumerate(sheet.header) if plain(name) in names), None)


def _mostly(sheet: Sheet, column: int, test: Callable[[str], bool]) -> bool:
    if pd.api.types.is_numeric_dtype(sheet.columns[column]):
        return False
    cells = sheet.sample(column)
    return 2 * sum(map(test, cells)) > len(cells)


def time_columns(sheet: Sheet, options: Options) -> list[int]:
    if options.time:
        return [sheet.find(name) for name in options.time]
    everything = range(len(sheet.header))
    parts = {part: n for part, names in _PARTS.items() if (n := named(sheet, names)) is not None}
    if dated := [n for n in everything if _mostly(sheet, n, is_date)]:
        first = min(dated, key=lambda n: plain(sheet.header[n]) not in TIME_NAMES - set(_PARTS))
        if any(":" in cell and not cell.endswith("00:00:00") for cell in sheet.sample(first)):
            return [first]
        clocks = [n for n in everything if n not in dated and _mostly(sheet, n, is_clock)]
        hours = [parts[part] for part in ("hour", "minute") if part in parts and "hour" in parts]
        return [first, *(clocks[:1] or (hours if sheet.columns[first].duplicated().any() else []))]
    if "year" in parts:
        clocks = [n for n in everything if _mostly(sheet, n, is_clock)]
        if "month" not in parts:
            return [parts[part] for part in ("year", "week" if "week" in parts else "quarter") if part in parts]
        chain = [parts["year"]]
        for part in ("month", "day", "hour", "minute", "second"):
            if part not in parts:
                return chain + clocks[:1] * (part == "hour")
            chain.append(parts[part])
        return chain
    if counted := [n for n in everything if plain(sheet.header[n]) in TIME_NAMES]:
        clocks = [n for n in everything if _mostly(sheet, n, is_clock)]
        return [*[n for n in counted if n not in clocks][:1], *clocks[:1]]
    if 2 * sum(map(is_date, sheet.header)) > len(sheet.header):
        raise InvalidInput(f"{sheet.name} has its times along the top. Transpose it, so that each row is one time.")
    if not sheet.header[0] and all(re.fullmatch(r"(1[6-9]|20)\d\d", cell) for cell in sheet.sample(0)):
        return [0]
    raise InvalidInput(
        f"{sheet.name}: found no times in the columns {some(sheet.header)}. Name their column with "
        f"{ask('time', sheet.header[0] or 'COLUMN')}, or give --start and --step."
    )


def read_times(sheet: Sheet, columns: list[int], options: Options) -> Stamps:
    """One column, a date and a time of day, or the year and its smaller parts in falling order."""
    cells = sheet.columns[columns[0]]
    if len(columns) == 1 and pd.api.types.is_datetime64_any_dtype(cells):
        times = pd.DatetimeIndex(cells).as_unit("us").rename(None)
        for row in np.flatnonzero(times.isna())[:1]:
            raise sheet.fail(row, "no time.")
        wall = times.tz_localize(None)
        east = (wall - times.tz_convert(None)) / pd.Timedelta(minutes=1) if times.tz else np.full(len(wall), np.nan)
        return Stamps(wall, np.asarray(east))
    if len(columns) == 1:
        return read_dates(sheet, *sheet.coded(columns[0]), options)

    spelled, second = sheet.text(columns[0]), plain(sheet.header[columns[1]])
    if all(re.fullmatch(r"\d{5}", cell) for cell in spelled):  # a spreadsheet's day numbers
        spelled = list(read_times(sheet, columns[:1], options).wall.strftime("%Y-%m-%d"))
    dated = _mostly(sheet, columns[0], is_date) or len(spelled[0]) > 4
    marks = [" ", ":", ":"] if dated else ["-", "-", " ", ":", ":"]
    marks[0] = "-w" if second in _PARTS["week"] else "-q" if second in _PARTS["quarter"] else marks[0]
    if len(columns) > len(marks) + 1:
        raise InvalidInput(f"{sheet.name}: the time has at most six columns, from the year to the second.")
    spelled = [cell.removesuffix(" 00:00:00") for cell in spelled]
    for mark, column in zip(marks, columns[1:], strict=False):
        codes, texts = sheet.coded(column)
        texts = [text.upper().removeprefix(mark[1:].upper()).removesuffix(".0") for text in texts]
        texts = [" " + t if options.time_format else mark + (t.zfill(2) if t and mark != "-q" else t) for t in texts]
        spelled = [start + texts[code] for start, code in zip(spelled, codes, strict=True)]
    codes, distinct = pd.factorize(np.array(spelled, dtype=object))
    return read_dates(sheet, codes, list(distinct), options)


def _repeats(*codes: np.ndarray) -> int:
    return int(pd.DataFrame(dict(enumerate(codes))).duplicated().sum())


def _keys(sheet: Sheet, free: list[int], moments: np.ndarray, options: Options) -> tuple[int | None, int | None]:
    """The place and the channel of a long table: the columns that tell apart the rows of one time."""
    rows, times = len(moments), moments.max() + 1
    repeating = times <= 0.75 * rows
    channel = sheet.find(options.channel) if options.channel else None
    if channel is None and repeating:
        channel = next((n for n in free if plain(sheet.header[n]) in _CHANNELS and is_text(sheet, n, options)), None)
    if options.place:
        return sheet.find(options.place), channel

    candidates, others = [], [moments] if channel is None else [moments, sheet.coded(channel)[0]]
    for n in (n for n in free if n != channel):
        name, cells = plain(sheet.header[n]), sheet.columns[n]
        known, text = bool(name and _PLACE.fullmatch(name)), is_text(sheet, n, options)
        if not (known or (repeating and (text or len(free) <= MOST_KEY_COLUMNS))):
            continue
        codes, distinct = pd.factorize(cells, use_na_sentinel=False)
        left, dense = _repeats(*others, codes), len(distinct) * times <= 1.5 * rows
        whole = not pd.api.types.is_float_dtype(cells)
        if (
            repeating
            and left < _repeats(*others) / 2
            and len(distinct) < rows
            and (known or text or (dense and whole and not left))
        ):
            candidates.append((not known, not text, left, n))
        elif known and ((text and len(distinct) < rows) or (len(distinct) == 1 and name not in ("no", "number"))):
            candidates.append((True, True, rows, n))
    if candidates:
        return min(candidates)[-1], channel
    return channel, None  # with nothing else to tell rows apart, a "variable" is the place


def _why_not_readings(sheet: Sheet, n: int, before_time: bool, wall: pd.DatetimeIndex, options: Options) -> str | None:
    name, cells = plain(sheet.header[n]), sheet.columns[n]
    if _mostly(sheet, n, lambda cell: is_date(cell) or is_clock(cell)):
        return "further times"
    if is_text(sheet, n, options):
        return "text"
    if not sheet.header[n] and not sheet.sample(n):
        return ""
    if not pd.api.types.is_numeric_dtype(cells) or not (_COUNTER.fullmatch(name) or name in _PARTS):
        return None
    numbers = cells.to_numpy(dtype=float, na_value=np.nan)
    if name in _PARTS:
        part = wall.isocalendar().week if name == "week" else getattr(wall, name)
        return "parts of the time" if np.array_equal(numbers, np.asarray(part, dtype=float)) else None
    counts = cells.is_unique and np.ptp(numbers) == len(cells) - 1 and numbers.min() in (0, 1)
    unnamed = name.startswith(("unnamed", "index")) or not name
    leads = before_time and (cells.is_unique or unnamed)
    return "row numbers" if (numbers % 1 == 0).all() and (counts or leads) else None


def find_roles(sheet: Sheet, time: list[int], wall: pd.DatetimeIndex, options: Options) -> Roles:
    chosen = [sheet.find(name) for name in options.values]
    free = [n for n in range(len(sheet.header)) if n not in time and n not in chosen]
    place, channel = _keys(sheet, free, pd.factorize(wall)[0], options)
    free = [n for n in free if n not in (place, channel)]

    position: list[int] = []
    skipped: dict[str, list[str]] = {}
    if place is not None:
        found = [named(sheet, names) for names in (LATITUDE, LONGITUDE)]
        position = [n for n in found if n is not None and n in free] if None not in found else []
    for n in [] if chosen else [n for n in free if n not in position]:
        reason = _why_not_readings(sheet, n, bool(time) and n < min(time), wall, options)
        if reason is None and place is not None:
            name = plain(sheet.header[n])
            about_place = name in ("elevation", "altitude") or (name and _PLACE.fullmatch(name))
            if about_place and sheet.columns[n].groupby(sheet.coded(place)[0]).nunique().max() == 1:
                reason = "facts about the place"
            elif not sheet.sample(n):
                reason = "nothing"
        if reason is None and not sheet.header[n]:
            raise InvalidInput(
                f"{sheet.name}: column {n + 1} has numbers but no name. The header must name every column."
            )
        if reason is not None:
            skipped.setdefault(reason, []).append(sheet.header[n])
        else:
            chosen.append(n)
    sheet.notes += [f"Left out, as they hold {reason}: {some(names)}." for reason, names in skipped.items() if reason]
    if not chosen:
        raise InvalidInput(f"{sheet.name} has no column of numbers among {some(sheet.header)}.")
    return Roles(place, channel, chosen, position if len(position) == 2 else [])
