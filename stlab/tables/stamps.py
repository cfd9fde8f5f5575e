"""Which columns hold the time, and what time each row has."""

import re
from collections import Counter
from dataclasses import replace
from itertools import combinations

import numpy as np
import pandas as pd

from stlab.data import clock
from stlab.errors import InvalidInput
from stlab.tables import weeks
from stlab.tables.dates import Stamps, is_clock, is_date, read_dates
from stlab.tables.names import PARTS, PLACE, STAMPS, STEP_COUNTS, TIMES, part_names, plain
from stlab.tables.numbers import is_text
from stlab.tables.options import Options, ask
from stlab.tables.sheet import Sheet, as_typed, first_row, some

_YEAR = r"(?<!\d)(19|20)\d\d(?!\d)"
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


def _part_columns(sheet: Sheet, options: Options) -> dict[str, int]:
    """The columns that have the name of a part of the time, and could be one.

    MO may be Missouri, and min may stand beside max.
    """
    parts = {}
    for part in PARTS:
        column = sheet.named(part_names(part, options.edition))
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
    parts = _part_columns(sheet, options)

    dates = _date_column(sheet, parts)
    if dates is not None:
        sample = sheet.sample(dates)
        has_time_of_day = any(":" in cell and not cell.endswith("00:00:00") for cell in sample)
        if has_time_of_day:
            return [dates]
        return [dates, *_time_of_day_columns(sheet, dates, parts)]

    # A week such as 202405 says more than a year beside it.
    week = sheet.named((*part_names("week", options.edition), "yearweek"))
    if options.edition > 1 and week is not None and _all_match(r"\d{6}", sheet.sample(week)):
        return [week]
    if "year" in parts:
        return _year_and_smaller_parts(sheet, parts)

    # A column that is named as the time may hold numbers, such as Unix seconds.
    for column, heading in enumerate(sheet.header):
        if plain(heading) in TIMES and not sheet.mostly(column, is_clock):
            time_of_day = _time_of_day_columns(sheet, column, parts={})
            clocks = [other for other in time_of_day if sheet.mostly(other, is_clock)]
            return [column, *clocks]

    dates_in_header = [name for name in sheet.header if is_date(name) or re.fullmatch(_YEAR, name)]
    if 2 * len(dates_in_header) > len(sheet.header):
        raise InvalidInput(
            f"{sheet.name} seems to have its times along the top. If so, give --across."
        )
    if not sheet.header[0] and _all_match(r"(1[6-9]|20)\d\d", sheet.sample(0)):
        return [0]  # years, in a first column without a name
    spellings = Counter(re.sub(_YEAR, "%Y", name, count=1) for name in sheet.header)
    spelling, num_columns = spellings.most_common(1)[0]
    if "%Y" in spelling and spelling != "%Y" and num_columns > 2:
        raise InvalidInput(
            f"{sheet.name} seems to have its years along the top. If so, give their spelling: "
            f"{ask('time_format', spelling)}. Otherwise name the time's column with --time."
        )
    raise InvalidInput(
        f"{sheet.name}: found no times in the columns {some(sheet.header, 12)}. "
        "Name their column with --time (time=), or if there is none, give --start and --step."
    )


def _as_named(sheet: Sheet, column: int, texts: list[str], options: Options) -> list[str]:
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
    if name in part_names("week", options.edition) or name == "yearweek" or options.weeks:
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


def _as_whole(texts: list[str]) -> list[str]:
    """Years and their parts that were saved as 2024.0 or 4.0E+01."""
    if not _all_match(r"\d+\.0+|\d(\.\d+)?[eE]\+?0?[0-3]", texts):
        return texts
    return [as_typed(float(text)) for text in texts]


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
    joined = _as_whole(sheet.text(columns[0]))
    if _all_match(r"\d{5}", joined):  # a spreadsheet's day numbers
        days = read_times(sheet, columns[:1], options).wall
        joined = list(days.strftime("%Y-%m-%d"))

    # The mark that goes before each further column.
    starts_with_date = sheet.mostly(columns[0], is_date) or len(joined[0]) > 4
    marks = [" ", ":", ":"] if starts_with_date else ["-", "-", " ", ":", ":"]
    second_name = plain(sheet.header[columns[1]])
    if second_name in part_names("week", options.edition) or (options.weeks and len(columns) == 2):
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
        endings = _with_mark(mark, _as_whole(texts), options)
        joined = [start + endings[code] for start, code in zip(joined, codes, strict=True)]
    return joined


def _read_spellings(
    sheet: Sheet, columns: list[int], codes: np.ndarray, cells: list[str], options: Options
) -> Stamps:
    system = None
    if not options.time_format and (options.edition > 1 or options.weeks):
        cells, system = weeks.as_days(sheet, columns, codes, cells, options)
    return read_dates(sheet, codes, cells, options)._replace(weeks=system)


def read_times(sheet: Sheet, columns: list[int], options: Options) -> Stamps:
    """One column, a date and a time of day, or the year and its smaller parts in falling order."""
    if len(columns) > 1:
        joined = _join_columns(sheet, columns, options)
        codes, distinct = pd.factorize(np.array(joined, dtype=object))
        return _read_spellings(sheet, columns, codes, list(distinct), options)

    column = columns[0]
    if pd.api.types.is_datetime64_any_dtype(sheet.columns[column]):
        return _from_datetimes(sheet, sheet.columns[column])
    codes, texts = sheet.coded(column)
    if not options.time_format:
        texts = _as_named(sheet, column, _as_whole(texts), options)
    return _read_spellings(sheet, columns, codes, texts, options)


def _read_start(sheet: Sheet, options: Options) -> Stamps:
    """The option `start`, read as if it were a table of one row."""
    one_row = replace(sheet, name="the start", lines=np.array([1]))
    any_spelling = replace(options, time_format=None)
    return read_dates(one_row, np.array([0]), [str(options.start)], any_spelling)


def _as_numbers(sheet: Sheet, column: int) -> np.ndarray:
    """NaN for a cell that is no whole number."""
    cells = sheet.columns[column]
    if pd.api.types.is_datetime64_any_dtype(cells):
        return np.full(len(cells), np.nan)
    if pd.api.types.infer_dtype(cells) == "string":
        cells = cells.str.normalize("NFKC")
    numbers = pd.to_numeric(cells, errors="coerce").to_numpy(dtype=float, na_value=np.nan)
    return np.where(np.isfinite(numbers) & (numbers == numbers.round()), numbers, np.nan)


def _counts_steps(sheet: Sheet, column: int, options: Options) -> bool:
    """Whether a column numbers the rows of a wide table, or those of each place in a long one."""
    numbers = _as_numbers(sheet, column)
    numbers = numbers[~np.isnan(numbers)]  # a few of those are mistakes, to be reported
    distinct = np.unique(numbers)
    if len(numbers) < 0.9 * len(sheet.lines) or np.ptp(distinct) >= 1.5 * len(distinct):
        return False
    if len(distinct) == len(numbers):
        return bool((np.diff(numbers) > 0).all() or (np.diff(numbers) < 0).all())
    for other, heading in enumerate(sheet.header):
        given = heading in (*options.place, *options.channel)
        if given or PLACE.fullmatch(plain(heading)) or is_text(sheet, other, options):
            place_codes, places = sheet.coded(other)
            if len(places) > 1 and np.bincount(place_codes).max() > 1 and len(distinct) > 1:
                return True
    return False


def counter_column(sheet: Sheet, options: Options) -> int | None:
    """In a table with a start, the column of whole numbers that count the steps, if any."""
    if options.edition == 1:
        return None
    if options.time:
        column = sheet.find(options.time[0])
        if len(options.time) == 1 and np.isfinite(_as_numbers(sheet, column)).mean() > 0.5:
            return column
        sheet.notes.append("--time names no column of whole numbers, so each line is a step.")
        return None
    for column, heading in enumerate(sheet.header):
        if plain(heading) in STEP_COUNTS and _counts_steps(sheet, column, options):
            sheet.notes.append(f"The column {heading!r} was taken to count the steps.")
            return column
    if not options.values and not options.place:
        _check_not_long(sheet)
    return None


def _check_not_long(sheet: Sheet) -> None:
    """A long table that numbers both its places and its times would pass for a wide one.

    It has two columns that both repeat themselves, and in which nearly every pair comes once.
    """
    keys = {}
    for column in range(min(len(sheet.header), 4)):
        numbers = _as_numbers(sheet, column)
        codes, distinct = pd.factorize(numbers)
        if not np.isnan(numbers).any() and 1 < len(distinct) < 0.6 * len(numbers):
            keys[column] = codes
    for pair in combinations(keys, 2):
        first, second = (keys[column] for column in pair)
        num_pairs = (first.max() + 1) * (second.max() + 1)
        each_once = pd.Index(first * (second.max() + 1) + second).is_unique
        if not each_once or len(first) < max(0.7 * num_pairs, 12):
            continue
        names = [sheet.header[column] for column in pair]
        problem = (
            f"The columns {some(names)} seem to number the times and the places of a long table. "
            "If so, name them with --time and --place."
        )
        if any(PLACE.fullmatch(plain(name)) for name in names):
            raise InvalidInput(f"{sheet.name}: {problem} If not, choose columns with --values.")
        sheet.notes.append(f"{problem} They were read as places.")


def _ticks_of_counter(sheet: Sheet, column: int, step: clock.Step) -> np.ndarray:
    """The smallest number is the start. Numbers such as 0, 5, 10 are one step apart."""
    numbers = _as_numbers(sheet, column)
    if np.isnan(numbers).any():
        row = first_row(np.isnan(numbers))
        raise sheet.fail(row, f"{sheet.text(column)[row]!r} is no whole number of steps.", column)
    if np.ptp(numbers) > 2**53:
        raise sheet.fail(int(numbers.argmax()), "this number is too large to count steps.", column)
    ticks = (numbers - numbers.min()).astype(np.int64)
    stride = int(np.gcd.reduce(ticks))
    if stride > 1:
        sheet.notes.append(f"The times rise by {stride:,}, which was taken for one step.")
        ticks //= stride

    most_years = 5000 if clock.months_in(step) else 250  # about what pandas can hold
    if int(ticks.max()) * clock.seconds_in(step) > most_years * 365 * 86_400:
        problem = (
            f"this lies {ticks.max():,} steps of {clock.in_words(step)} after the start, which is "
            f"over {most_years} years. If the numbers are dates, leave out --start."
        )
        raise sheet.fail(int(ticks.argmax()), problem, column)
    return ticks


def _ticks_of_lines(sheet: Sheet) -> np.ndarray:
    """Each line is a step, so an empty one has no readings."""
    for name in sheet.header:
        if re.fullmatch(r"-?\d+[.,]\d+", name):
            raise InvalidInput(
                f"{sheet.name} seems to have no header: {name!r} is no name. "
                "Add a first line of names, or give --header 0."
            )
    if sheet.first_line > 1 and all(map(str.isdigit, sheet.header)) and not sheet.numbered:
        sheet.notes.append(
            f"The first row was taken for the names of the places: {some(sheet.header, 3)}. "
            "If it holds readings, give --header 0."
        )
    ticks = sheet.lines - sheet.first_line
    num_empty = ticks[-1] + 1 - len(ticks)
    if num_empty:
        sheet.notes.append(f"{num_empty:,} empty row(s) were counted as steps without readings.")
    return ticks


def counted_stamps(sheet: Sheet, counter: int | None, options: Options) -> Stamps:
    """For a table without dates. The column `counter` counts its steps, or else its lines do."""
    step = options.step
    ticks = _ticks_of_lines(sheet) if counter is None else _ticks_of_counter(sheet, counter, step)
    start = _read_start(sheet, options)
    if clock.months_in(step) and start.wall[0].is_month_end:
        step = pd.offsets.MonthEnd(clock.months_in(step))

    # Steps shorter than a day run on evenly when the local clocks change.
    if options.timezone and np.isnan(start.offsets[0]) and clock.seconds_in(step) < 86_400:
        local_start = start.wall.tz_localize(
            options.timezone, ambiguous=np.array([True]), nonexistent="shift_forward"
        )
        utc = clock.from_start(local_start, step, ticks).tz_convert(None)
        return Stamps(utc, np.zeros(len(ticks)))
    distinct, codes = np.unique(ticks, return_inverse=True)
    wall = clock.from_start(start.wall, step, distinct)[codes]
    return Stamps(wall, start.offsets.repeat(len(ticks)))
