"""Which columns hold the time, and what time each row has."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from stlab.data import clock
from stlab.errors import InvalidInput
from stlab.tables.dates import Stamps, is_clock, is_date, read_dates
from stlab.tables.names import PARTS, STAMPS, TIMES, plain
from stlab.tables.options import Options
from stlab.tables.sheet import Sheet, first_row, some

_LARGEST = {
    "year": 9999,
    "quarter": 4,
    "month": 12,
    "week": 53,
    "day": 31,
    "hour": 2400,
    "minute": 59,
    "second": 59,
}


def _all_match(pattern: str, cells: list[str]) -> bool:
    return all(re.fullmatch(pattern, cell) for cell in cells)


def _part_columns(sheet: Sheet) -> dict[str, int]:
    """The columns that have the name of a part of the time, and could be one.

    MO may be Missouri, and min may stand beside max.
    """
    parts = {}
    for part, names in PARTS.items():
        column = sheet.named(names)
        if column is None:
            continue
        if plain(sheet.header[column]) == "min" and sheet.named(["max"]) is not None:
            continue
        sample = pd.Series(sheet.sample(column), dtype=object)
        numbers = pd.to_numeric(sample, errors="coerce").dropna()
        possible = (numbers % 1 == 0) & numbers.between(0, _LARGEST[part])
        if possible.all():
            parts[part] = column

    period = sheet.named(["period"])
    if period is not None and sheet.mostly(period, _is_month_code):
        parts.setdefault("month", period)
    return parts


def _is_month_code(cell: str) -> bool:
    """Such as M01."""
    return re.fullmatch(r"M\d\d", cell) is not None


def _time_of_day_columns(sheet: Sheet, day: int, parts: dict[str, int]) -> list[int]:
    """The columns that give the time within the days of the column `day`.

    Beside dates that never repeat, a time of day counts only if it is named as one: it may be the
    sunrise.
    """
    others = [column for column in range(len(sheet.header)) if column != day]
    usual_names = {*STAMPS, *PARTS["hour"]}
    named = [column for column in others if plain(sheet.header[column]) in usual_names]
    days_repeat = sheet.columns[day].duplicated().any()

    candidates = named + others if days_repeat else named
    for column in candidates:
        if sheet.mostly(column, is_clock):
            return [column]
    if not days_repeat:
        return []
    if "hour" in parts:
        return [parts[part] for part in ("hour", "minute") if part in parts]
    for column in named:
        if _all_match(r"\d{1,4}", sheet.sample(column)):  # such as 830 for 8:30
            return [column]
    return []


def _date_column(sheet: Sheet, parts: dict[str, int]) -> int | None:
    """The first column of dates. One that is named as the time goes before the others."""
    dated = [column for column in range(len(sheet.header)) if sheet.mostly(column, is_date)]
    if not dated:
        return None
    named = [column for column in dated if plain(sheet.header[column]) in STAMPS]
    column = named[0] if named else dated[0]

    # Dates that disagree with a column of years are something else, such as dates of revision.
    year_column = parts.get("year", sheet.named(["timeperiod"]))
    if year_column is not None and plain(sheet.header[column]) not in TIMES:
        years = sheet.columns[year_column][:50]
        dates = sheet.columns[column][:50]
        for year, date in zip(years, dates, strict=True):
            if str(year)[-2:] not in str(date):
                return None
    return column


def _year_and_smaller_parts(sheet: Sheet, parts: dict[str, int]) -> list[int]:
    if "month" not in parts:
        for part in ("week", "quarter"):
            if part in parts:
                return [parts["year"], parts[part]]
        return [parts["year"]]
    if "day" not in parts:
        return [parts["year"], parts["month"]]

    time_of_day = _time_of_day_columns(sheet, parts["day"], parts)
    if "second" in parts and len(time_of_day) == 2:
        time_of_day.append(parts["second"])
    return [parts["year"], parts["month"], parts["day"], *time_of_day]


def time_columns(sheet: Sheet, options: Options) -> list[int]:
    """The columns that together give each row's time, the largest part first."""
    if options.time:
        return [sheet.find(name) for name in options.time]
    parts = _part_columns(sheet)

    dates = _date_column(sheet, parts)
    if dates is not None:
        sample = sheet.sample(dates)
        has_time_of_day = any(":" in cell and not cell.endswith("00:00:00") for cell in sample)
        if has_time_of_day:
            return [dates]
        return [dates, *_time_of_day_columns(sheet, dates, parts)]

    if "year" in parts:
        return _year_and_smaller_parts(sheet, parts)

    # A column that is named as the time may hold numbers, such as Unix seconds.
    for column, heading in enumerate(sheet.header):
        if plain(heading) in TIMES and not sheet.mostly(column, is_clock):
            time_of_day = _time_of_day_columns(sheet, column, parts={})
            clocks = [other for other in time_of_day if sheet.mostly(other, is_clock)]
            return [column, *clocks]

    dates_in_header = [heading for heading in sheet.header if is_date(heading)]
    if 2 * len(dates_in_header) > len(sheet.header):
        raise InvalidInput(
            f"{sheet.name} has its times along the top. Transpose it, so that each row is one time."
        )
    if not sheet.header[0] and _all_match(r"(1[6-9]|20)\d\d", sheet.sample(0)):
        return [0]  # years, in a first column without a name
    raise InvalidInput(
        f"{sheet.name}: found no times in the columns {some(sheet.header, 12)}. "
        "Name their column with --time (time=), or if there is none, give --start and --step."
    )


def _as_named(sheet: Sheet, column: int, texts: list[str]) -> list[str]:
    """Respell the times whose meaning depends on the column's name.

    202405 is a month, unless its column is called week. And 2001/02 is one, unless it is called
    year.
    """
    pairs = []
    for text in texts:
        match = re.fullmatch(r"(\d{4})[-/]?(\d\d)", text)
        if match is None:
            return texts
        pairs.append(match.groups())

    name = plain(sheet.header[column])
    if name in PARTS["week"] or name == "yearweek":
        return [f"{year}-W{week}" for year, week in pairs]
    two_years = all((int(year) + 1) % 100 == int(ending) for year, ending in pairs)
    if name in PARTS["year"] and two_years:
        sheet.notes.append(
            f"A year such as {texts[0]!r} was placed at the start of its first calendar year."
        )
        return [year for year, _ in pairs]
    return texts


def _from_datetimes(sheet: Sheet, cells: pd.Series) -> Stamps:
    """For a column that the source already knew as times."""
    times = pd.DatetimeIndex(cells).as_unit("us").rename(None)
    if times.hasnans:
        raise sheet.fail(first_row(times.isna()), "no time.")
    wall = times.tz_localize(None)
    if not times.tz:
        return Stamps(wall, np.full(len(wall), np.nan))
    utc = times.tz_convert(None)
    offsets = (wall - utc) / pd.Timedelta(minutes=1)
    return Stamps(wall, np.asarray(offsets))


def _with_mark(mark: str, texts: list[str], options: Options) -> list[str]:
    """A column's cells as they are appended to the time so far: with "-", M5 becomes -05."""
    texts = [re.sub(r"^[MQW](?=\d)|\.0$", "", text.upper()) for text in texts]
    only_digits = all(text.isdigit() for text in texts)
    if mark == " " and only_digits and any(len(text) > 2 for text in texts):
        texts = [text.zfill(4) for text in texts]  # 30 is half past midnight, beside 130

    marked = []
    for text in texts:
        if options.time_format:
            marked.append(" " + text)
        elif text and mark != "-q":
            marked.append(mark + text.zfill(2))
        else:
            marked.append(mark + text)
    return marked


def _join_columns(sheet: Sheet, columns: list[int], options: Options) -> list[str]:
    """Each row's time as one text, such as 2024-01-31 08:30."""
    joined = sheet.text(columns[0])
    if _all_match(r"\d{5}", joined):  # a spreadsheet's day numbers
        days = read_times(sheet, columns[:1], options).wall
        joined = list(days.strftime("%Y-%m-%d"))

    # The mark that goes before each further column.
    starts_with_date = sheet.mostly(columns[0], is_date) or len(joined[0]) > 4
    marks = [" ", ":", ":"] if starts_with_date else ["-", "-", " ", ":", ":"]
    second_name = plain(sheet.header[columns[1]])
    if second_name in PARTS["week"]:
        marks[0] = "-w"
    elif second_name in PARTS["quarter"]:
        marks[0] = "-q"
    if len(columns) > len(marks) + 1:
        raise InvalidInput(
            f"{sheet.name}: the time has at most six columns, from the year to the second."
        )

    joined = [text.removesuffix(" 00:00:00") for text in joined]
    for mark, column in zip(marks, columns[1:], strict=False):
        codes, texts = sheet.coded(column)
        endings = _with_mark(mark, texts, options)
        joined = [start + endings[code] for start, code in zip(joined, codes, strict=True)]
    return joined


def read_times(sheet: Sheet, columns: list[int], options: Options) -> Stamps:
    """One column, a date and a time of day, or the year and its smaller parts in falling order."""
    if len(columns) > 1:
        joined = _join_columns(sheet, columns, options)
        codes, distinct = pd.factorize(np.array(joined, dtype=object))
        return read_dates(sheet, codes, list(distinct), options)

    column = columns[0]
    if pd.api.types.is_datetime64_any_dtype(sheet.columns[column]):
        return _from_datetimes(sheet, sheet.columns[column])
    codes, texts = sheet.coded(column)
    if not options.time_format:
        texts = _as_named(sheet, column, texts)
    return read_dates(sheet, codes, texts, options)


def _read_start(sheet: Sheet, options: Options) -> Stamps:
    """The option `start`, read as if it were a table of one row."""
    one_row = replace(sheet, name="the start", lines=np.array([1]))
    any_spelling = replace(options, time_format=None)
    return read_dates(one_row, np.array([0]), [str(options.start)], any_spelling)


def counted_stamps(sheet: Sheet, options: Options) -> Stamps:
    """For a table without times. Each line is a step, so an empty one has no readings."""
    for name in sheet.header:
        if re.fullmatch(r"-?\d+[.,]\d+", name):
            raise InvalidInput(
                f"{sheet.name} seems to have no header: {name!r} is no name. "
                "Add a first line of names."
            )
    if all(name.isdigit() for name in sheet.header) and sheet.first_line > 1:
        sheet.notes.append(
            f"The first row was taken for the names of the places: {some(sheet.header, 3)}."
        )
    ticks = sheet.lines - sheet.first_line
    num_empty = ticks[-1] + 1 - len(ticks)
    if num_empty:
        sheet.notes.append(f"{num_empty:,} empty row(s) were counted as steps without readings.")

    start = _read_start(sheet, options)
    step = options.step
    if clock.months_in(step) and start.wall[0].is_month_end:
        step = pd.offsets.MonthEnd(clock.months_in(step))

    # Steps shorter than a day run on evenly when the local clocks change.
    if options.timezone and np.isnan(start.offsets[0]) and clock.seconds_in(step) < 86_400:
        local_start = start.wall.tz_localize(
            options.timezone, ambiguous=np.array([True]), nonexistent="shift_forward"
        )
        utc = clock.from_start(local_start, step, ticks).tz_convert(None)
        return Stamps(utc, np.zeros(len(ticks)))
    wall = clock.from_start(start.wall, step, ticks)
    return Stamps(wall, start.offsets.repeat(len(ticks)))
