"""Dates and times of day as people write them.

pandas and dateutil guess between day and month, cell by cell and without a word. Here the whole
column decides.
"""

import re
import unicodedata
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime, timedelta
from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from stlab.tables.options import Options, ask
from stlab.tables.sheet import Sheet, first_row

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
_HOURS_EAST = {
    "z": 0,
    "utc": 0,
    "gmt": 0,
    "wet": 0,
    "west": 1,
    "bst": 1,
    "cet": 1,
    "mez": 1,
    "cest": 2,
    "mesz": 2,
    "eet": 2,
    "eest": 3,
    "est": -5,
    "edt": -4,
    "mst": -7,
    "mdt": -6,
    "pst": -8,
    "pdt": -7,
    "jst": 9,
}

_YEAR = r"(?P<year>\d{4})"
_ANY_YEAR = r"(?P<year>\d{4}|\d\d)"
_MONTH = r"(?P<month>\d\d?)"
_MONTH_NAME = r"(?P<month>[^\W\d]{3,})"
_DAY = r"(?P<day>\d\d?)"
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+)?"
_DATE_PATTERNS = (
    # 2024-01-31
    rf"{_YEAR}[-/.年]\s?{_MONTH}[-/.月]\s?{_DAY}[日.]?(?!\d)",
    # 01/02/2024, which leaves open whether the day or the month comes first
    rf"(?P<first>\d\d?)(?P<mark>[-/.])\s?(?P<second>\d\d?)(?P=mark)\s?{_ANY_YEAR}(?!\d)",
    # 31 jan 2024
    rf"{_DAY}(?:st|nd|rd|th|\.)?[-/ ]?{_MONTH_NAME}\.?,?[-/ ]?{_ANY_YEAR}(?!\d)",
    # jan 31, 2024
    rf"{_MONTH_NAME}\.?[- ]{_DAY}(?:st|nd|rd|th)?,?[- ]{_YEAR}",
    # 2024 jan 31, or 2024 jan
    rf"{_YEAR}[-/ ]{_MONTH_NAME}(?:[-/ ]{_DAY}(?!\d))?",
    # 2024-01, 01/2024 and jan 2024
    rf"{_YEAR}(?:[-/.]|-?m|年){_MONTH}月?$",
    rf"{_MONTH}[-/.]{_YEAR}$",
    rf"{_MONTH_NAME}\.?[-/ ]{_ANY_YEAR}$",
    # 2024-s1 for a half-year, 2024-q1, q1 2024 and 2024-w05
    rf"{_YEAR}-?[sh](?P<half_year>[12])$",
    rf"{_YEAR}[-: ]?q(?P<quarter>[1-4])$",
    rf"q(?P<quarter>[1-4])[-/ ]{_YEAR}$",
    rf"{_YEAR}[- ]?w(?P<week>\d\d?)$",
    # 20240131, 202401 or 2024
    r"(?P<year>(?:1[6-9]|2[01])\d\d)(?:(?P<month>\d\d)(?P<day>\d\d)|(?:(?P<only_month>\d\d))?$)",
)
_DATES = [re.compile(_WEEKDAY + pattern) for pattern in _DATE_PATTERNS]
_CLOCK = re.compile(
    r"(?:[t,_\s-]+|\s+at\s+)?"  # what stands between the date and the time
    r"(?P<hour>\d\d?)(?:[:.h]?(?P<minute>\d\d)(?:[:.]?(?P<second>\d\d(?:[.,]\d+)?))?)?"
    r"\s?(?:(?P<half>[ap])\.?m\.?)?"  # a.m. or p.m.
    r"\s*(?P<zone>[a-z]+)?"
    r"\s?(?:(?P<hours_east>[-+] ?\d\d?):?(?P<minutes_east>\d\d)?)?"
)
_PLAIN_ISO = re.compile(r"[12]\d{3}-\d\d-\d\d([ T]\d\d:\d\d(:\d\d)?)?", re.ASCII)
_NUMBER = re.compile(r"[-+]?\d*[.,]?\d*")


class Stamps(NamedTuple):
    """One timestamp per row.

    wall: the time on the clock.
    offsets: its offset from UTC in minutes, or NaN.
    order, weeks: as in the options `date_order` and `weeks`.
    """

    wall: pd.DatetimeIndex
    offsets: np.ndarray
    order: str | None = None
    weeks: str | None = None


class _Parsed(NamedTuple):
    """Like `Stamps`, but with one entry per distinct spelling."""

    times: Sequence[datetime] | pd.DatetimeIndex
    offsets: Sequence[float]
    order: str | None = None


class _BadTime(Exception):
    """A problem with the spelling at `position`. `read_dates` adds the row that has it."""

    def __init__(self, position: int, problem: str) -> None:
        self.position = position
        self.problem = problem


def _tidy(cell: str) -> str:
    return unicodedata.normalize("NFKC", cell).strip().casefold()


def _match_date(text: str) -> re.Match[str] | None:
    """The date with which the text begins."""
    for pattern in _DATES:
        match = pattern.match(text)
        if match:
            return match
    return None


def is_date(cell: str) -> bool:
    """Whether this looks like a date, and not like a number."""
    text = _tidy(cell)
    if _NUMBER.fullmatch(text):
        return False
    match = _match_date(text)
    if match is None:
        return False
    month = match.groupdict().get("month")
    if month and _month_number(month) == 0:
        return False
    rest = text[match.end() :]
    return not rest or _CLOCK.fullmatch(rest) is not None


def is_clock(cell: str) -> bool:
    """Whether this looks like a time of day, and not like a number."""
    text = _tidy(cell)
    match = _CLOCK.fullmatch(text)
    if match is None:
        return False
    return ":" in text or match["half"] is not None


@cache
def _month_number(word: str) -> int:
    """0 if there is no such month."""
    if word.isdigit():
        return int(word)
    fitting = []
    for number, names in enumerate(_MONTHS, start=1):
        if any(name.startswith(word) for name in names.split()):
            fitting.append(number)
    return fitting[0] if len(fitting) == 1 else 0


def _parse_day(parts: dict[str, str], order: str) -> datetime:
    """The day that the groups of a date's pattern name. `order` is "dmy", "mdy" or "ymd"."""
    if "first" in parts:
        numbers = (parts["first"], parts["second"], parts["year"])
        parts = {
            "day": numbers[order.index("d")],
            "month": numbers[order.index("m")],
            "year": numbers[order.index("y")],
        }
    year = int(parts["year"])
    if len(parts["year"]) < 4:
        year += 2000 if year < 50 else 1900

    if "week" in parts:
        return datetime.fromisocalendar(year, int(parts["week"]), 1)
    if "quarter" in parts:
        month = 3 * int(parts["quarter"]) - 2
    elif "half_year" in parts:
        month = 6 * int(parts["half_year"]) - 5
    else:
        month = _month_number(parts.get("month") or parts.get("only_month") or "1")
    day = int(parts.get("day") or 1)
    return datetime(year, month, day)


def _parse_clock(text: str) -> tuple[timedelta, float]:
    """The time since midnight, and the offset from UTC in minutes or NaN."""
    if not text:
        return timedelta(), np.nan
    match = _CLOCK.fullmatch(text)
    if match is None:
        raise ValueError(text)
    zone = match["zone"]
    if zone and zone not in _HOURS_EAST:
        raise ValueError(text)

    hour = int(match["hour"])
    minute = int(match["minute"] or 0)
    second_text = match["second"] or "0"
    second = float(second_text.replace(",", "."))
    most_hours = 13 if match["half"] else 24
    if minute > 59 or second >= 60 or hour + minute / 60 + second / 3600 > most_hours:
        raise ValueError(text)
    if match["half"] == "a":
        hour = hour % 12
    elif match["half"] == "p":
        hour = hour % 12 + 12

    offset = np.nan
    if match["hours_east"]:
        hours_east = match["hours_east"].replace(" ", "")
        sign = -1 if hours_east.startswith("-") else 1
        offset = 60 * int(hours_east) + sign * int(match["minutes_east"] or 0)
    elif zone:
        offset = 60.0 * _HOURS_EAST[zone]
    return timedelta(hours=hour, minutes=minute, seconds=second), offset


def _parse_in_order(
    texts: Sequence[str], matches: Sequence[re.Match[str] | None], order: str
) -> _Parsed:
    """Stops at the first text that is no time."""
    # Days and times of day come again and again, so each is parsed only once.
    days: dict[str, datetime] = {}
    parse_clock = cache(_parse_clock)

    times = []
    offsets = []
    for text, match in zip(texts, matches, strict=True):
        if match is None:
            break
        day_text = match[0]
        try:
            if day_text not in days:
                days[day_text] = _parse_day(match.groupdict(), order)
            since_midnight, offset = parse_clock(text[match.end() :])
            times.append(days[day_text] + since_midnight)
        except (ValueError, OverflowError):
            break
        offsets.append(offset)
    return _Parsed(times, offsets)


def _parse_counts(texts: Sequence[str], notes: list[str]) -> _Parsed | None:
    """Times written as a count of days or seconds."""
    if not all(text and _NUMBER.fullmatch(text) and text[-1].isdigit() for text in texts):
        return None
    counts = np.array([float(text.replace(",", ".")) for text in texts])
    if counts.min() > 10_000 and counts.max() < 80_000:
        notes.append("The times were read as a spreadsheet's day numbers, counted from 1900.")
        times = pd.to_datetime(counts, unit="D", origin="1899-12-30")
        return _Parsed(times.round("s"), [np.nan] * len(texts))
    for unit, word, per_second in (("s", "seconds", 1), ("ms", "milliseconds", 1e3)):
        if counts.min() > 1e8 * per_second and counts.max() < 4e9 * per_second:
            notes.append(f"The times were read as Unix {word}, in UTC.")
            times = pd.to_datetime(counts, unit=unit)
            return _Parsed(times.round("ms"), [0.0] * len(texts))
    return None


def _parse_with_format(cells: Sequence[str], time_format: str) -> _Parsed:
    times = []
    offsets = []
    for position, cell in enumerate(cells):
        try:
            time = datetime.strptime(cell, time_format)
        except (ValueError, re.error) as error:
            problem = f"{cell!r} does not fit the time format {time_format!r}."
            raise _BadTime(position, problem) from error
        offset = time.utcoffset()
        offsets.append(np.nan if offset is None else offset / timedelta(minutes=1))
        times.append(time.replace(tzinfo=None))
    return _Parsed(times, offsets)


def _span(parsed: _Parsed) -> timedelta:
    return max(parsed.times) - min(parsed.times)


def _parse_any_spelling(cells: Sequence[str], date_order: str | None, notes: list[str]) -> _Parsed:
    """Try both orders of day and month, and keep the one that fits the whole column."""
    texts = [_tidy(cell) for cell in cells]
    matches = [_match_date(text) for text in texts]
    ambiguous = {}  # dates such as 01/02/2024, by their position
    for position, match in enumerate(matches):
        if match and "first" in match.re.groupindex:
            ambiguous[position] = match

    orders = ["dmy", "mdy"] if ambiguous else ["dmy"]
    attempts = {order: _parse_in_order(texts, matches, order) for order in orders}
    fitting = [order for order in orders if len(attempts[order].times) == len(texts)]
    if not fitting:
        counted = _parse_counts(texts, notes)
        if counted is not None:
            return counted
        position = max(len(attempt.times) for attempt in attempts.values())
        problem = "no time."
        if cells[position]:
            problem = f"cannot read {cells[position]!r} as a time like the others."
        advice = "Correct it, or name the column or spelling with --time or --time-format."
        if all(re.fullmatch(r"-?\d+", text) for text in texts) and position == 0:
            problem = f"the times are whole numbers such as {cells[0]!r}, and no dates."
            advice = (
                "If they count steps, say when the smallest is and how long a step is, as in "
                "--start 2024-01-01 --step 1d (start=, step=). Otherwise name the column or "
                "spelling with --time or --time-format, or give --across."
            )
        raise _BadTime(position, f"{problem} {advice}")

    # Dates with dots, such as 01.02.2024, have the day first unless the column says otherwise.
    dotted = all(match["mark"] == "." for match in ambiguous.values())
    likely = fitting[:1] if dotted else fitting

    # 24/01/31 may begin with its year. The sign of that is a far shorter span of time.
    if ambiguous and all(len(match["year"]) == 2 for match in ambiguous.values()):
        year_first = _parse_in_order(texts, matches, "ymd")
        shortest_span = min(_span(attempts[order]) for order in likely)
        if len(year_first.times) == len(texts) and 2 * _span(year_first) < shortest_span:
            position = min(ambiguous)
            pattern = ambiguous[position]["mark"].join(["%y", "%m", "%d"])
            problem = (
                f"{cells[position]!r} may start or end with its year. "
                f"Spell it out: {ask('time_format', pattern)}."
            )
            raise _BadTime(position, problem)

    order_matters = []  # it does not for 01/01/2024
    for position, match in ambiguous.items():
        if int(match["first"]) != int(match["second"]):
            order_matters.append(position)

    order = fitting[0]
    if len(fitting) > 1 and date_order:
        order = date_order
    elif len(likely) > 1 and order_matters:
        position = order_matters[0]
        problem = (
            f"{cells[position]!r} may have the day or the month first, and no other date tells. "
            f"Say which: {ask('date_order', 'dmy')}, or mdy."
        )
        raise _BadTime(position, problem)
    chosen = attempts[order]
    return _Parsed(chosen.times, chosen.offsets, order if order_matters else None)


def _parse(cells: Sequence[str], options: Options, notes: list[str]) -> _Parsed:
    if options.time_format:
        return _parse_with_format(cells, options.time_format)
    if all(map(_PLAIN_ISO.fullmatch, cells)):
        with suppress(ValueError):  # the slower way below says which cell is wrong
            times = pd.DatetimeIndex(np.array(cells, dtype="datetime64[us]"))
            return _Parsed(times, [np.nan] * len(cells))
    return _parse_any_spelling(cells, options.date_order, notes)


def _are_spans(wall: pd.DatetimeIndex, offsets: np.ndarray) -> bool:
    """Whether the times are like 08:00-09:00, whose end was taken for an offset from UTC."""
    western_offsets = set(offsets[offsets <= 0])
    if len(western_offsets) <= 2:
        return False
    start_minus_end = (60 * wall.hour + wall.minute + offsets) % 1440  # in minutes
    return len(set(start_minus_end)) == 1


def read_dates(sheet: Sheet, codes: np.ndarray, cells: Sequence[str], options: Options) -> Stamps:
    """`cells` are the distinct spellings, and `codes` gives each row's."""
    try:
        parsed = _parse(cells, options, sheet.notes)
    except _BadTime as error:
        row = first_row(codes == error.position)
        raise sheet.fail(row, error.problem) from error.__cause__
    wall = pd.DatetimeIndex(parsed.times, dtype="datetime64[us]")
    offsets = np.array(parsed.offsets, dtype=float)

    oldest = int(wall.argmin())
    newest = int(wall.argmax())
    oldest_year = wall[oldest].year
    if wall[newest].year - oldest_year > 90 and str(oldest_year) not in cells[oldest]:
        problem = (
            f"{cells[newest]!r} has a year of two digits, and its century is unclear. "
            "Write all four."
        )
        raise sheet.fail(first_row(codes == newest), problem)

    if _are_spans(wall, offsets):
        sheet.notes.append(
            f"Times such as {cells[0]!r} were read as spans, and placed at their start."
        )
        offsets[:] = np.nan
    return Stamps(wall[codes], offsets[codes], parsed.order)
