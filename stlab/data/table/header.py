"""Finding the table among a file's rows: below any titles, and above any totals."""

import re
from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

from stlab.data.table.dates import is_date
from stlab.data.table.names import TIMES, plain
from stlab.data.table.numbers import is_missing, is_number
from stlab.data.table.sheet import LEVELS, as_typed
from stlab.errors import InvalidInput

SEARCHED = 200
_TOTALS = re.compile(r"(grand |sub)?(totals?|sum|summe|gesamt|mean|average|avg|min|max|count)\b", re.IGNORECASE)
_UNIT = re.compile(
    r"[(\[].*[)\]]|[^(\[]{0,8}[/%°µ³²][^(\[]{0,6}|-|units?|[kcm]?[mgwvlst]h?|[km]wh?|h?pa|mph|kph|pp[mb]|count|eur|usd",
    re.IGNORECASE,
)


class Bounds(NamedTuple):
    """The header is row `header`, and the rows from `first` up to `end` are data."""

    names: list[str]
    units: list[str]
    header: int
    first: int
    end: int
    notes: list[str]


def _filled(row: list[str]) -> int:
    return sum(map(bool, row))


def _extent(row: list[str]) -> int:
    return max((n + 1 for n, cell in enumerate(row) if cell), default=0)


def _key(rows: list[list[str]]) -> Callable[[list[str]], bool] | None:
    """A test that rows of data pass and a header fails: a date, or else a number, in a column that mostly has one."""
    lower = rows[len(rows) // 2 :][:12]
    for test in (is_date, is_number):
        counts = Counter(n for row in lower for n, cell in enumerate(row) if cell and test(cell))
        for column in sorted(n for n, count in counts.items() if 2 * count >= len(lower)):
            return lambda row, n=column, test=test: n < len(row) and test(row[n])  # type: ignore[misc]
    return None


def _is_units(row: list[str]) -> bool:
    cells = [cell for cell in row if cell and plain(cell) not in TIMES]
    return not any(map(is_number, cells)) and (
        2 * sum(bool(_UNIT.fullmatch(cell)) for cell in cells) > len(cells) or len(set(cells)) < len(cells)
    )


def locate(
    name: str, row: Callable[[int], list[str]], lines: list[int], header_line: int | None, timed: bool
) -> Bounds:
    """`row(n)` gives the stripped cells of the n-th row that is not empty, which is on line `lines[n]`.

    In a table that is not `timed`, nothing tells data from a header, so the header is the first row that is full.
    """
    if header_line is not None and header_line not in lines:
        raise InvalidInput(f"{name}: line {header_line} cannot be the header, since it is empty or beyond the end.")
    count, header = len(lines), None if header_line is None else lines.index(header_line)
    if count < 2:
        raise InvalidInput(f"{name} needs a header and rows of data, but it has {'only one row' if count else 'none'}.")
    top = [row(n) for n in range(min(count, SEARCHED + (header or 0)))]
    is_data = _key(top[(header or 0) + 1 :] or top) if timed else None
    width = max(Counter(map(_extent, top[len(top) // 2 :])).items(), key=lambda item: item[::-1])[0]
    full = [n for n, cells in enumerate(top) if _filled(cells) >= min(2, width) and 2 * _filled(cells) > width - 1]

    if header is None:
        header = (
            _header(name, top, full, is_data) if is_data else next((n for n in full if _filled(top[n]) >= width - 1), 0)
        )
    first, end = _below(top, header, is_data) if is_data else header + 1, count
    while end > first and _is_footer(row(end - 1), is_data, width):
        end -= 1
    if end == first:
        raise InvalidInput(f"{name} needs a header and rows of data, but nothing follows {top[header][:3]}.")

    names, between = [as_typed(cell) for cell in top[header][: _extent(top[header])]], top[header + 1 : first]
    if len(between) == 1 and _extent(between[0]) == 1 and header - 1 in full:  # pandas' (place, channel) columns
        pairs = zip(top[header - 1][1:], names[1:], strict=False)
        names, between, header = [between[0][0], *(f"{as_typed(a)}{LEVELS}{b}" for a, b in pairs)], [], header - 1
    labels = [cells[0] for cells in top[first:end]]
    # A row of a year and a number with a decimal comma also has one cell too many, but its header names the year.
    labelled = "1" in labels or (plain(names[0]) not in TIMES and (labels[0].isdigit() or not is_number(labels[0])))
    if width == len(names) + 1 and names[0] and labelled and len(set(labels)) == len(labels):
        names = ["", *names]  # R writes nothing above its row names
    units = [cell.strip("()[]") for cell in between[0]] if between and _is_units(between[0]) else []

    notes = [f"Skipped {header} row(s) above the header."] * (header > 0)
    notes += ["The row below the header was read as units."] * bool(units)
    notes += [f"Skipped a row below the header: {' '.join(cells).strip()[:40]!r}." for cells in between[bool(units) :]]
    if end < count:
        notes.append(f"Skipped {count - end} row(s) below the table: {' '.join(row(end)).strip()[:40]!r}.")
    return Bounds(names, (units + [""] * len(names))[: len(names)], header, first, end, notes)


def _below(top: list[list[str]], header: int, is_data: Callable[[list[str]], bool]) -> int:
    """Where the data starts. Loggers put up to three rows of units and codes below the header."""
    for n in range(header + 1, min(header + 5, len(top))):
        if is_data(top[n]):
            return n
        if any(map(is_number, top[n])) or (_filled(top[n]) == 1 and re.match(r"\d", top[n][0])):
            break
    return header + 1


def _header(name: str, top: list[list[str]], full: list[int], is_data: Callable[[list[str]], bool]) -> int:
    data = [n for n, cells in enumerate(top) if is_data(cells)]
    # An export's details can hold dates too, so a row that names a time column counts for more.
    named = [
        n
        for n in full
        if n not in data and not (n - 1 in full and n - 1 in data) and _below(top, n, is_data) in data
        if any(plain(cell) in TIMES for cell in top[n]) and not any(map(is_date, top[n]))
    ]
    if named:
        block = range(named[0], _below(top, named[0], is_data))
        return max((n for n in named if n in block and not _is_units(top[n])), default=named[0])
    start = next((n for n in data if n + 1 in data or n == len(top) - 1), data[0])
    above = [n for n in full if n < start] or [0]
    while len(above) > 1 and (_is_units(top[above[-1]]) or above[-1] in data or _is_misspelt(top[above[-1]])):
        if _extent(top[start - 1]) == 1 and above[-1] == start - 2:
            break  # the second level of pandas' header repeats itself, as units do
        above.pop()
    if above[-1] in data:
        raise InvalidInput(
            f"{name} seems to have no header. Add a first line that names the columns, or point to it with --header."
        )
    return above[-1]


def _is_misspelt(row: list[str]) -> bool:
    """A row of data whose time is unreadable must not pass for the header."""
    return all(re.search(r"\d", cell) for cell in row if cell) and any(map(is_number, row))


def _is_footer(row: list[str], is_data: Callable[[list[str]], bool] | None, width: int) -> bool:
    label = next(cell for cell in row if cell)
    if is_data and is_data(row):
        return False
    if _filled(row) == 1 and width > 1 and not (label[0].isdigit() or is_number(label) or is_missing(label)):
        return True
    return bool(is_data) and (any(_TOTALS.match(cell) for cell in row) or not any(re.match(r"\d", c) for c in row))
