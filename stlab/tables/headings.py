"""Recognising a header whose cells are times."""

import re
from collections.abc import Sequence
from datetime import datetime

from stlab.tables.dates import is_date
from stlab.tables.names import PLACE, STEP_COUNTS, TIMES, plain
from stlab.tables.numbers import is_missing, is_number, without_flags
from stlab.tables.options import Options

ROWS_BELOW = 12  # so many rows below a header are enough to judge it

# R writes X1990, the FAO Y1990, and the World Bank's DataBank 1990 [YR1990].
_DECORATED = re.compile(
    r"(?:[XYyF_]|(?i:fy|yr|year)[ _]?)?(\d.*?)\s*(?:\[YR\d{4}.*\]|\([a-z]\)|\*+|年)?"
)
_DIGITS_ONLY = re.compile(r"(1[6-9]|2[01])\d\d((0[1-9]|1[0-2])([0-3]\d)?)?")
_COUNT = re.compile(r"[^\W\d]{0,8}[ _-]?(\d{1,9})")
_NAMED_STEP = re.compile(r"(?:d|day|t|step|w|week|month|hour|period)[ _-]?(\d{1,9})", re.IGNORECASE)


def as_time(heading: str, options: Options) -> str | None:
    """The time that a heading names, without what surrounds it. None if it names none."""
    if options.start is not None:  # steps that are only counted, such as d_1, d_2
        count = _COUNT.fullmatch(heading)
        return count[1] if count else None
    if options.time_format:
        try:
            datetime.strptime(heading, options.time_format)
        except (ValueError, re.error):
            return None
        return heading

    decorated = _DECORATED.fullmatch(heading)
    text = decorated[1] if decorated else heading
    text = re.sub(r"^(\d{4})M(\d\d)D(\d\d)$", r"\1-\2-\3", text)  # Eurostat's days
    text = re.sub(r"^(\d{4})\.0$", r"\1", text)
    text = re.sub(r"^((?:19|20)\d\d)\.(0[1-9]|1[0-2])$", r"\1\2", text)
    if re.fullmatch(r"\d{4}(_\d\d){1,2}|\d\d?_\d\d?_\d\d(\d\d)?", text):  # a database's names
        text = text.replace("_", "-")
    is_season = re.fullmatch(r"\d\d99[-/]00", text)  # the only one that does not pass for a month
    return text if _DIGITS_ONLY.fullmatch(text) or is_season or is_date(text) else None


def _counts_steps_across(header: Sequence[str], rows: Sequence[Sequence[str]]) -> bool:
    """Whether headings such as d_1, d_2, d_3 follow a column that names places in words."""
    steps = [int(match[1]) for match in map(_NAMED_STEP.fullmatch, header) if match]
    if len(steps) < 2 or steps != list(range(steps[0], steps[0] + len(steps))):
        return False
    if any(plain(heading) in STEP_COUNTS for heading in header):
        return False
    for column, heading in enumerate(header[: -len(steps)]):
        names = _column(rows, column)
        in_words = not any(is_number(name) or is_date(name) for name in names)
        if PLACE.fullmatch(plain(heading)) and in_words and len(set(names)) == len(rows):
            return True
    return False


def _column(rows: Sequence[Sequence[str]], column: int) -> list[str]:
    return [row[column] for row in rows if column < len(row) and not is_missing(row[column])]


def _holds_times(heading: str, cells: list[str], first: bool, in_doubt: bool) -> bool:
    """Whether a column has the times, although other headings look like times too.

    in_doubt: those headings are bare numbers, and so may be the names of sensors.
    """
    named = plain(heading) in TIMES
    passed = 0
    for cell in cells:
        if is_date(cell):
            passed += named or first or in_doubt
        elif in_doubt and named:
            passed += cell[0].isdigit() or is_date(f"{cell} 2000")  # a month's name
        elif in_doubt and not heading:
            passed += _DIGITS_ONLY.fullmatch(cell) is not None
    return 2 * passed > len(cells)


def has_times_across(
    header: Sequence[str], rows: Sequence[Sequence[str]], options: Options
) -> bool:
    """Whether `header` names a time for each column of numbers in the `rows` below it."""
    if not options.across and (options.time or options.edition == 1):
        return False
    if not options.across and options.start is not None:
        return _counts_steps_across(header, rows)
    times = {}
    labels = []
    for column, heading in enumerate(header):
        time = as_time(heading, options)
        if time is None:
            labels.append(column)
        else:
            times[column] = time
    if len(times) < 2:
        return False
    if options.across:
        return True

    # A row of data may begin with a date, and go on with numbers that look like years.
    bare = [time.isdigit() for time in times.values()]
    if any(bare) != all(bare) or any(is_number(header[column]) for column in labels):
        return False

    below = [cell for column in list(times)[-50:] for cell in _column(rows, column)]
    numbers = [cell for cell in below if is_number(without_flags(cell) or "0")]
    if 2 * len(numbers) < len(below):
        return False
    for column in labels:
        if _holds_times(header[column], _column(rows, column), column == 0, all(bare)):
            return False
    return True
