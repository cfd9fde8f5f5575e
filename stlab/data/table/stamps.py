"""Which columns hold the time, and what time each row has."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from stlab.data import clock
from stlab.data.table.dates import Stamps, is_clock, is_date, read_dates
from stlab.data.table.names import PARTS, STAMPS, TIMES, plain
from stlab.data.table.options import Options
from stlab.data.table.sheet import Sheet, some
from stlab.errors import InvalidInput

_LARGEST = {"year": 9999, "quarter": 4, "month": 12, "week": 53, "day": 31, "hour": 2400, "minute": 59, "second": 59}


def _parts(sheet: Sheet) -> dict[str, int]:
    """The columns that have a part's name and could be one. MO may be Missouri, and min may stand beside max."""
    parts = {}
    for part, names in PARTS.items():
        if (n := sheet.named(names)) is not None and not (
            plain(sheet.header[n]) == "min" and sheet.named(["max"]) is not None
        ):
            numbers = pd.to_numeric(pd.Series(sheet.sample(n), dtype=object), errors="coerce").dropna()
            if ((numbers % 1 == 0) & numbers.between(0, _LARGEST[part])).all():
                parts[part] = n
    if (n := sheet.named(["period"])) is not None and sheet.mostly(n, lambda cell: bool(re.fullmatch(r"M\d\d", cell))):
        parts.setdefault("month", n)
    return parts


def _within_the_day(sheet: Sheet, day: int, parts: dict[str, int]) -> list[int]:
    """Beside dates that never repeat, a time of day counts only if it is named as one: it may be the sunrise."""
    others = [n for n in range(len(sheet.header)) if n != day]
    repeats, named = (
        sheet.columns[day].duplicated().any(),
        [n for n in others if plain(sheet.header[n]) in {*STAMPS, *PARTS["hour"]}],
    )
    if clocks := [n for n in named + others * bool(repeats) if sheet.mostly(n, is_clock)]:
        return clocks[:1]
    if repeats and "hour" in parts:
        return [parts[part] for part in ("hour", "minute") if part in parts]
    return [n for n in named if repeats and all(re.fullmatch(r"\d{1,4}", cell) for cell in sheet.sample(n))][:1]


def time_columns(sheet: Sheet, options: Options) -> list[int]:
    if options.time:
        return [sheet.find(name) for name in options.time]
    parts, everything = _parts(sheet), range(len(sheet.header))
    dated = sorted(
        (n for n in everything if sheet.mostly(n, is_date)), key=lambda n: plain(sheet.header[n]) not in STAMPS
    )
    rival = parts.get("year", sheet.named(["timeperiod"]))
    if dated and rival is not None and plain(sheet.header[dated[0]]) not in TIMES:
        pairs = zip(sheet.columns[rival][:50], sheet.columns[dated[0]][:50], strict=True)
        dated = (
            dated if all(str(year)[-2:] in str(stamp) for year, stamp in pairs) else []
        )  # such as a date of revision
    if dated:
        timed = any(":" in cell and not cell.endswith("00:00:00") for cell in sheet.sample(dated[0]))
        return dated[:1] + ([] if timed else _within_the_day(sheet, dated[0], parts))
    if "year" in parts:
        if "month" not in parts:
            return [parts[part] for part in ("year", "week" if "week" in parts else "quarter") if part in parts]
        if "day" not in parts:
            return [parts["year"], parts["month"]]
        hours = _within_the_day(sheet, parts["day"], parts)
        seconds = [parts["second"]] if "second" in parts and len(hours) == 2 else []
        return [parts["year"], parts["month"], parts["day"], *hours, *seconds]
    if counted := [n for n in everything if plain(sheet.header[n]) in TIMES and not sheet.mostly(n, is_clock)]:
        return counted[:1] + [n for n in _within_the_day(sheet, counted[0], {}) if sheet.mostly(n, is_clock)]
    if 2 * sum(map(is_date, sheet.header)) > len(sheet.header):
        raise InvalidInput(f"{sheet.name} has its times along the top. Transpose it, so that each row is one time.")
    if not sheet.header[0] and all(re.fullmatch(r"(1[6-9]|20)\d\d", cell) for cell in sheet.sample(0)):
        return [0]
    raise InvalidInput(
        f"{sheet.name}: found no times in the columns {some(sheet.header, 12)}. Name their column with --time (time=), "
        "or if there is none, give --start and --step."
    )


def _as_named(sheet: Sheet, column: int, texts: list[str]) -> list[str]:
    """202405 is a month, unless its column is called week. And 2001/02 is one, unless it is called year."""
    name, pairs = plain(sheet.header[column]), [re.fullmatch(r"(\d{4})[-/]?(\d\d)", text) for text in texts]
    found = [(pair[1], pair[2]) for pair in pairs if pair]
    if len(found) == len(texts) and name in (*PARTS["week"], "yearweek"):
        return [f"{year}-W{week}" for year, week in found]
    if len(found) == len(texts) and name in PARTS["year"] and all((int(a) + 1) % 100 == int(b) for a, b in found):
        sheet.notes.append(f"A year such as {texts[0]!r} was placed at the start of its first calendar year.")
        return [year for year, _ in found]
    return texts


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
        codes, texts = sheet.coded(columns[0])
        return read_dates(sheet, codes, texts if options.time_format else _as_named(sheet, columns[0], texts), options)

    spelled, second = sheet.text(columns[0]), plain(sheet.header[columns[1]])
    if all(re.fullmatch(r"\d{5}", cell) for cell in spelled):  # a spreadsheet's day numbers
        spelled = list(read_times(sheet, columns[:1], options).wall.strftime("%Y-%m-%d"))
    dated = sheet.mostly(columns[0], is_date) or len(spelled[0]) > 4
    marks = [" ", ":", ":"] if dated else ["-", "-", " ", ":", ":"]
    marks[0] = "-w" if second in PARTS["week"] else "-q" if second in PARTS["quarter"] else marks[0]
    if len(columns) > len(marks) + 1:
        raise InvalidInput(f"{sheet.name}: the time has at most six columns, from the year to the second.")
    spelled = [cell.removesuffix(" 00:00:00") for cell in spelled]
    for mark, column in zip(marks, columns[1:], strict=False):
        codes, texts = sheet.coded(column)
        texts = [re.sub(r"^[MQW](?=\d)|\.0$", "", text.upper()) for text in texts]
        if mark == " " and all(map(str.isdigit, texts)) and max(map(len, texts)) > 2:
            texts = [text.zfill(4) for text in texts]  # 30 is half past midnight, beside 130
        texts = [" " + t if options.time_format else mark + (t.zfill(2) if t and mark != "-q" else t) for t in texts]
        spelled = [start + texts[code] for start, code in zip(spelled, codes, strict=True)]
    codes, distinct = pd.factorize(np.array(spelled, dtype=object))
    return read_dates(sheet, codes, list(distinct), options)


def counted_stamps(sheet: Sheet, options: Options) -> Stamps:
    """For a table without times. Each line is a step, so an empty one is a step without readings."""
    for name in sheet.header:
        if re.fullmatch(r"-?\d+[.,]\d+", name):
            raise InvalidInput(f"{sheet.name} seems to have no header: {name!r} is no name. Add a first line of names.")
    if all(map(str.isdigit, sheet.header)) and sheet.first_line > 1:
        sheet.notes.append(f"The first row was taken for the names of the places: {some(sheet.header, 3)}.")
    steps = sheet.lines - sheet.first_line
    if empty := steps[-1] + 1 - len(steps):
        sheet.notes.append(f"{empty:,} empty row(s) were counted as steps without readings.")
    start = replace(sheet, name="the start", lines=np.ones(1, dtype=int))
    first = read_dates(start, np.zeros(1, dtype=int), [str(options.start)], replace(options, time_format=None))
    count, step = len(steps), options.step
    if clock.months_in(step) and first.wall[0].is_month_end:
        step = pd.offsets.MonthEnd(clock.months_in(step))
    origin = first.wall
    if options.timezone and np.isnan(first.offsets[0]) and clock.seconds_in(step) < 86_400:
        origin = origin.tz_localize(options.timezone, ambiguous=np.ones(1, dtype=bool), nonexistent="shift_forward")
        return Stamps(clock.advance(origin.repeat(count), step, steps).tz_convert(None), np.zeros(count))
    return Stamps(clock.advance(origin.repeat(count), step, steps), first.offsets.repeat(count))
