"""Numbered weeks, of which there are two kinds.

Week 1 is the week that holds 4 January. ISO weeks start on Monday, and the epidemiological (MMWR)
weeks of the United States on Sunday. So they are one day apart in most years, and six in some.
"""

import re
from datetime import date, timedelta
from itertools import pairwise

import numpy as np

from stlab.tables.options import Options, ask
from stlab.tables.sheet import Sheet, first_row

Week = tuple[int, int]  # the year, and the number of the week

_WEEK = re.compile(r"([12]\d{3})[- ]?w(\d\d?)", re.IGNORECASE)
_IN_WORDS = {
    "iso": "ISO weeks, which start on Monday",
    "mmwr": "US epidemiological (MMWR) weeks, which start on Sunday",
}


def first_day(year: int, week: int, system: str) -> date:
    january_4 = date(year, 1, 4)
    days_into_week = january_4.weekday() if system == "iso" else january_4.isoweekday() % 7
    return january_4 + timedelta(weeks=week - 1, days=-days_into_week)


def _exists(year: int, week: int, system: str) -> bool:
    return week >= 1 and first_day(year, week, system) < first_day(year + 1, 1, system)


def _count_gaps(weeks: list[Week], system: str) -> int:
    days = sorted({first_day(year, week, system) for year, week in weeks})
    return sum((later - earlier).days > 7 for earlier, later in pairwise(days))


def _choose(weeks: list[Week], heading: str, marked: bool) -> tuple[str, str | None]:
    """The system, and the reason to give in a note if there is any doubt."""
    fitting = [system for system in _IN_WORDS if all(_exists(*week, system) for week in weeks)]
    if fitting == ["mmwr"]:
        year = next(year for year, week in weeks if not _exists(year, week, "iso"))
        return "mmwr", f"since ISO's {year} has no week 53"
    if fitting == ["iso"] or re.search(r"\biso", heading):
        return "iso", None
    if re.search(r"\b(mmwr|epi|cdc)", heading):
        return "mmwr", "because of the column's name"
    if marked:
        return "iso", None
    if _count_gaps(weeks, "iso") > 0 and _count_gaps(weeks, "mmwr") == 0:
        return "mmwr", "since they are unbroken, and as ISO weeks would lack a week 53"
    return "iso", "since nothing in the table tells"


def as_days(
    sheet: Sheet, columns: list[int], codes: np.ndarray, cells: list[str], options: Options
) -> tuple[list[str], str | None]:
    """Cells such as 2024-W05 as their weeks' first days, and the system. Others stay as they are.

    `cells` are the distinct spellings of the time in `columns`, and `codes` gives each row's.
    """
    weeks = []
    for cell in cells:
        match = _WEEK.fullmatch(cell)
        if match is None:
            return cells, None
        weeks.append((int(match[1]), int(match[2])))

    system = options.weeks
    if system is None:
        heading = " ".join(sheet.header[column] for column in columns).casefold()
        in_iso_notation = "w" in sheet.sample(columns[0])[0].casefold()
        system, reason = _choose(weeks, heading.replace("_", " "), in_iso_notation)
        if reason:
            other = "mmwr" if system == "iso" else "iso"
            sheet.notes.append(
                f"The weeks were read as {_IN_WORDS[system]}, {reason}. "
                f"For {_IN_WORDS[other]}, give {ask('weeks', other)}."
            )

    for position, (year, week) in enumerate(weeks):
        if not _exists(year, week, system):
            problem = (
                f"{year} has no week {week} in {_IN_WORDS[system]}. "
                f"Correct it, or name the system: {ask('weeks', 'mmwr')}, or iso."
            )
            raise sheet.fail(first_row(codes == position), problem)
    return [first_day(year, week, system).isoformat() for year, week in weeks], system
