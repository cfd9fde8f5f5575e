"""Dates and times of day as people write them.

pandas and dateutil guess between day and month, cell by cell and without a word. Here the whole column decides.
"""

import re
import unicodedata
from collections.abc import Sequence
from contextlib import suppress
from datetime import date, datetime, timedelta
from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from stlab.data.table.options import Options, ask
from stlab.data.table.sheet import Sheet

_MONTHS = (  # English, German, French, Spanish
    "january januar janvier enero jänner",
    "february februar février febrero",
    "march märz mars marzo mrz",
    "april avril abril",
    "may mai mayo",
    "june juni juin junio",
    "july juli juillet julio",
    "august août agosto",
    "september septembre septiembre",
    "october oktober octobre octubre",
    "november novembre noviembre",
    "december dezember décembre diciembre",
)
_HOURS_EAST = {"z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "bst": 1, "cet": 1, "mez": 1, "cest": 2, "mesz": 2}
_HOURS_EAST |= {"eet": 2, "eest": 3, "est": -5, "edt": -4, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7, "jst": 9}

_Y, _YY, _M, _NAME, _D = r"(?P<y>\d{4})", r"(?P<y>\d{4}|\d\d)", r"(?P<m>\d\d?)", r"(?P<m>[^\W\d]{3,})", r"(?P<d>\d\d?)"
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+)?"
_DATES = [
    re.compile(rf"{_WEEKDAY}{pattern}")
    for pattern in (
        rf"{_Y}[-/.年]\s?{_M}[-/.月]\s?{_D}[日.]?(?!\d)",
        rf"(?P<a>\d\d?)(?P<mark>[-/.])\s?(?P<b>\d\d?)(?P=mark)\s?{_YY}(?!\d)",
        rf"{_D}(?:st|nd|rd|th|\.)?[-/ ]?{_NAME}\.?,?[-/ ]?{_YY}(?!\d)",
        rf"{_NAME}\.?[- ]{_D}(?:st|nd|rd|th)?,?[- ]{_Y}",
        rf"{_Y}[-/ ]{_NAME}(?:[-/ ]{_D}(?!\d))?",
        rf"{_Y}(?:[-/.]|m|年){_M}月?$",
        rf"{_M}[-/.]{_Y}$",
        rf"{_NAME}\.?[-/ ]{_YY}$",
        rf"{_Y}[- ]?q(?P<q>[1-4])$",
        rf"q(?P<q>[1-4])[-/ ]{_Y}$",
        rf"{_Y}[- ]?w(?P<w>\d\d?)$",
        r"(?P<y>(?:1[6-9]|2[01])\d\d)(?:(?P<m>\d\d)(?P<d>\d\d)|(?:(?P<n>\d\d))?$)",
    )
]
_CLOCK = re.compile(
    r"(?:[t,_\s-]+|\s+at\s+)?(?P<h>\d\d?)(?:[:.h]?(?P<m>\d\d)(?:[:.]?(?P<s>\d\d(?:[.,]\d+)?))?)?\s?(?:(?P<half>[ap])\.?m\.?)?"
    r"\s*(?P<zone>[a-z]+)?\s?(?:(?P<east>[-+] ?\d\d?):?(?P<minutes>\d\d)?)?"
)
_PLAIN_ISO = re.compile(r"[12]\d{3}-\d\d-\d\d([ T]\d\d:\d\d(:\d\d)?)?", re.ASCII)
_NUMBER = re.compile(r"[-+]?\d*[.,]?\d*")


class Stamps(NamedTuple):
    """Per row: the time on the clock, and its offset from UTC in minutes, or NaN. `order` is as in `date_order`."""

    wall: pd.DatetimeIndex
    offsets: np.ndarray
    order: str | None = None


def _tidy(cell: str) -> str:
    return unicodedata.normalize("NFKC", cell).strip().casefold()


def _match(text: str) -> re.Match[str] | None:
    return next((match for pattern in _DATES if (match := pattern.match(text))), None)


def is_date(cell: str) -> bool:
    """Whether this looks like a date, and not like a number."""
    if _NUMBER.fullmatch(text := _tidy(cell)) or not (match := _match(text)):
        return False
    month, rest = match.groupdict().get("m") or "1", text[match.end() :]
    return bool(_month(month)) and (not rest or _CLOCK.fullmatch(rest) is not None)


def is_clock(cell: str) -> bool:
    return bool((match := _CLOCK.fullmatch(text := _tidy(cell))) and (":" in text or match["half"]))


@cache
def _month(word: str) -> int:
    """0 if there is no such month."""
    if word.isdigit():
        return int(word)
    fits = [n for n, names in enumerate(_MONTHS, 1) if any(name.startswith(word) for name in names.split())]
    return fits[0] if len(fits) == 1 else 0


def _day(parts: dict[str, str], order: str) -> datetime:
    if "a" in parts:
        parts = dict(zip(order, (parts["a"], parts["b"], parts["y"]), strict=True))
    year = int(parts["y"])
    year += 0 if len(parts["y"]) == 4 else 2000 if year < 50 else 1900
    if "w" in parts:
        return datetime.combine(date.fromisocalendar(year, int(parts["w"]), 1), datetime.min.time())
    month = 3 * int(parts["q"]) - 2 if "q" in parts else _month(parts.get("m") or parts.get("n") or "1")
    return datetime(year, month, int(parts.get("d") or 1))


def _clock(text: str) -> tuple[timedelta, float]:
    if not text:
        return timedelta(), np.nan
    if not (match := _CLOCK.fullmatch(text)) or (match["zone"] or "z") not in _HOURS_EAST:
        raise ValueError(text)
    hour, minute, second = int(match["h"]), int(match["m"] or 0), float((match["s"] or "0").replace(",", "."))
    if minute > 59 or second >= 60 or hour + minute / 60 + second / 3600 > (13 if match["half"] else 24):
        raise ValueError(text)
    if match["half"]:
        hour = hour % 12 + 12 * (match["half"] == "p")
    offset = 60.0 * _HOURS_EAST[match["zone"]] if match["zone"] else np.nan
    if east := (match["east"] or "").replace(" ", ""):
        offset = 60 * int(east) + int(east[0] + (match["minutes"] or "0"))
    return timedelta(hours=hour, minutes=minute, seconds=second), offset


def _spelled(texts: Sequence[str], matches: Sequence[re.Match[str] | None], order: str) -> tuple[list, list[float]]:
    """Stops at the first text that is no time."""
    days: dict[str, datetime] = {}
    times, offsets, clock = [], [], cache(_clock)
    for text, match in zip(texts, matches, strict=True):
        try:
            if match is None:
                break
            if match[0] not in days:
                days[match[0]] = _day(match.groupdict(), order)
            within, offset = clock(text[match.end() :])
            times.append(days[match[0]] + within)
        except (ValueError, OverflowError):
            break
        offsets.append(offset)
    return times, offsets


def _counted(texts: Sequence[str], notes: list[str]) -> tuple[pd.DatetimeIndex, float] | None:
    """Times written as a count of days or seconds."""
    if not all(text and _NUMBER.fullmatch(text) and text[-1].isdigit() for text in texts):
        return None
    counts = np.array([float(text.replace(",", ".")) for text in texts])
    if ((counts > 10_000) & (counts < 80_000)).all():
        notes.append("The times were read as a spreadsheet's day numbers, counted from 1900.")
        return pd.to_datetime(counts, unit="D", origin="1899-12-30").round("s"), np.nan
    for unit, word, scale in (("s", "seconds", 1), ("ms", "milliseconds", 1e3)):
        if ((counts > 1e8 * scale) & (counts < 4e9 * scale)).all():
            notes.append(f"The times were read as Unix {word}, in UTC.")
            return pd.to_datetime(counts, unit=unit).round("ms"), 0.0
    return None


def read_dates(sheet: Sheet, codes: np.ndarray, cells: Sequence[str], options: Options) -> Stamps:
    """`cells` are the distinct spellings, and `codes` gives each row's."""

    def fail(position: int, problem: str) -> Exception:
        return sheet.fail(int(np.argmax(codes == position)), problem)

    def stamps(times: Sequence[datetime] | pd.DatetimeIndex, offsets: Sequence[float], order: str | None) -> Stamps:
        wall, east = pd.DatetimeIndex(times, dtype="datetime64[us]"), np.array(offsets, float)
        oldest, newest = int(wall.argmin()), int(wall.argmax())
        if wall[newest].year - wall[oldest].year > 90 and str(wall[oldest].year) not in cells[oldest]:
            raise fail(
                newest, f"{cells[newest]!r} has a year of two digits, and its century is unclear. Write all four."
            )
        if len(set(east[east <= 0])) > 2 and len(set((east + 60 * wall.hour + wall.minute) % 1440)) == 1:
            sheet.notes.append(f"Times such as {cells[0]!r} were read as spans, and placed at their start.")
            east[:] = np.nan
        return Stamps(wall[codes], east[codes], order)

    if options.time_format:
        parsed = []
        for position, cell in enumerate(cells):
            try:
                parsed.append(datetime.strptime(cell, options.time_format))
            except (ValueError, re.error) as error:
                raise fail(position, f"{cell!r} does not fit the time format {options.time_format!r}.") from error
        east = [np.nan if (offset := time.utcoffset()) is None else offset / timedelta(minutes=1) for time in parsed]
        return stamps([time.replace(tzinfo=None) for time in parsed], east, None)

    if all(map(_PLAIN_ISO.fullmatch, cells)):
        with suppress(ValueError):  # the slower way below says which cell is wrong
            return stamps(pd.DatetimeIndex(np.array(cells, "datetime64[us]")), [np.nan] * len(cells), None)

    texts = [_tidy(cell) for cell in cells]
    matches = [_match(text) for text in texts]
    open_ones = [(n, match) for n, match in enumerate(matches) if match and "a" in match.re.groupindex]
    dotted = all(match["mark"] == "." for _, match in open_ones)
    orders = ["dmy", "mdy"] if open_ones else ["dmy"]
    readings = {order: _spelled(texts, matches, order) for order in orders}
    whole = [order for order in orders if len(readings[order][0]) == len(texts)]
    if not whole:
        if counted := _counted(texts, sheet.notes):
            return stamps(counted[0], [counted[1]] * len(texts), None)
        position = max(len(times) for times, _ in readings.values())
        problem = f"cannot read {cells[position]!r} as a time like the others." if cells[position] else "no time."
        raise fail(position, f"{problem} Correct it, or name the column or spelling with --time or --time-format.")

    if open_ones and all(len(match["y"]) == 2 for _, match in open_ones):
        year_first = _spelled(texts, matches, "ymd")[0]
        spans = [max(readings[order][0]) - min(readings[order][0]) for order in whole[: 1 if dotted else 2]]
        if len(year_first) == len(texts) and 2 * (max(year_first) - min(year_first)) < min(spans):
            position, match = open_ones[0]
            pattern = match["mark"].join(["%y", "%m", "%d"])
            problem = (
                f"{cells[position]!r} may start or end with its year. Spell it out: {ask('time_format', pattern)}."
            )
            raise fail(position, problem)
    order = options.date_order if len(whole) > 1 and options.date_order else whole[0]
    differ = [n for n, match in open_ones if int(match["a"]) != int(match["b"])]
    if len(whole) > 1 and differ and not (dotted or options.date_order):
        problem = f"{cells[differ[0]]!r} may have the day or the month first, and no other date tells."
        raise fail(differ[0], f"{problem} Say which: {ask('date_order', 'dmy')}, or mdy.")
    return stamps(*readings[order], order if differ else None)
