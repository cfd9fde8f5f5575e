"""Which columns hold the place, the channel and the readings."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from stlab.data.table.dates import is_clock, is_date
from stlab.data.table.names import CHANNELS, COUNTER, LATITUDE, LONGITUDE, PARTS, PLACE, SURELY_PLACE, plain
from stlab.data.table.numbers import is_text
from stlab.data.table.options import Options
from stlab.data.table.sheet import Sheet, some
from stlab.errors import InvalidInput

MOST_KEY_COLUMNS = 50


class Roles(NamedTuple):
    """Column numbers. A wide table has no `place`. `position` is a long table's latitude and longitude."""

    place: int | None
    channel: int | None
    values: list[int]
    position: list[int]


def _repeats(*codes: np.ndarray) -> int:
    return int(pd.DataFrame(dict(enumerate(codes))).duplicated().sum())


def _keys(sheet: Sheet, free: list[int], moments: np.ndarray, options: Options) -> tuple[int | None, int | None]:
    """The place and the channel of a long table: the columns that tell apart the rows of one time."""
    rows, times = len(moments), moments.max() + 1
    repeating = times <= 0.75 * rows
    channel = sheet.find(options.channel) if options.channel else None
    if channel is None and repeating:
        channel = next((n for n in free if plain(sheet.header[n]) in CHANNELS and is_text(sheet, n, options)), None)
    if options.place:
        return sheet.find(options.place), channel

    candidates, others = [], [moments] if channel is None else [moments, sheet.coded(channel)[0]]
    for n in (n for n in free if n != channel):
        name, cells = plain(sheet.header[n]), sheet.columns[n]
        known, text = bool(name and PLACE.fullmatch(name)), is_text(sheet, n, options)
        if not (known or (repeating and (text or len(free) <= MOST_KEY_COLUMNS))):
            continue
        codes, distinct = sheet.coded(n) if known else pd.factorize(cells, use_na_sentinel=False)  # 007 is not 7
        left, dense = _repeats(*others, codes), len(distinct) * times <= 1.5 * rows
        whole = not pd.api.types.is_float_dtype(cells)
        if (
            repeating
            and left < _repeats(*others) / 2
            and len(distinct) < rows
            and (known or text or (dense and whole and not left))
        ):
            candidates.append((not known, not text, left, n))
        elif (
            known
            and len(distinct) < rows
            and (text or (whole and SURELY_PLACE.fullmatch(name) and 2 * len(distinct) <= rows))
        ):
            candidates.append((True, True, rows, n))
    if candidates:
        place = min(candidates)[-1]
        if not PLACE.fullmatch(plain(sheet.header[place])):
            sheet.notes.append(
                f"The column {sheet.header[place]!r} was taken for the place. If not, use --place or --time."
            )
        return place, channel
    return channel, None  # with nothing else to tell rows apart, a "variable" is the place


def _why_not_readings(sheet: Sheet, n: int, before_time: bool, wall: pd.DatetimeIndex, options: Options) -> str | None:
    name, cells = plain(sheet.header[n]), sheet.columns[n]
    if sheet.mostly(n, lambda cell: is_date(cell) or is_clock(cell)):
        return "further times"
    if is_text(sheet, n, options):
        return "text"
    if not sheet.header[n] and not sheet.sample(n):
        return ""
    if not pd.api.types.is_numeric_dtype(cells) or not (COUNTER.fullmatch(name) or name in PARTS):
        return None
    numbers = cells.to_numpy(dtype=float, na_value=np.nan)
    if name in PARTS:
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
        codes = sheet.coded(place)[0]
        found = [sheet.named(names) for names in (LATITUDE, LONGITUDE)]
        position = [n for n in found if n is not None and n in free] if None not in found else []
    for n in [] if chosen else [n for n in free if n not in position]:
        reason = _why_not_readings(sheet, n, bool(time) and n < min(time), wall, options)
        if reason is None and place is not None:
            name = plain(sheet.header[n])
            about_place = name in ("elevation", "altitude") or (name and PLACE.fullmatch(name))
            about_place = about_place or (len(codes) > 3 * (codes.max() + 1) and sheet.columns[n].nunique() > 1)
            if about_place and sheet.columns[n].groupby(codes).nunique().max() == 1:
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
