"""Finding the table among a file's rows: below any titles, and above any totals."""

import re
from collections import Counter
from collections.abc import Callable
from typing import NamedTuple, TypeAlias

from stlab.errors import InvalidInput
from stlab.tables.dates import is_date
from stlab.tables.names import TIMES, plain
from stlab.tables.numbers import is_missing, is_number
from stlab.tables.sheet import LEVELS, as_typed

RowTest: TypeAlias = Callable[[list[str]], bool]

SEARCHED = 200  # the header is looked for among so many rows at the top
_TOTALS = re.compile(
    r"(grand |sub)?(totals?|sum|summe|gesamt|mean|average|avg|min|max|count)\b", re.IGNORECASE
)
_UNIT = re.compile(
    r"[(\[].*[)\]]"  # anything in brackets
    r"|[^(\[]{0,8}[/%°µ³²][^(\[]{0,6}"  # short text with a sign that units have, such as km/h
    r"|-|units?|[kcm]?[mgwvlst]h?|[km]wh?|h?pa|mph|kph|pp[mb]|count|eur|usd",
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


def _count_filled(row: list[str]) -> int:
    return len(row) - row.count("")


def _width(row: list[str]) -> int:
    """The number of cells up to the last one that is filled."""
    width = len(row)
    while width > 0 and not row[width - 1]:
        width -= 1
    return width


def _usual_width(rows: list[list[str]]) -> int:
    """The commonest width in the lower half of the rows. Of equally common ones, the largest."""
    lower_half = rows[len(rows) // 2 :]
    counts = Counter(_width(row) for row in lower_half)
    return max(counts, key=lambda width: (counts[width], width))


def _test_on_column(column: int, test: Callable[[str], bool]) -> RowTest:
    return lambda row: column < len(row) and test(row[column])


def _test_for_data(rows: list[list[str]]) -> RowTest | None:
    """A test that rows of data pass and a header fails.

    It asks for a date, or else a number, in a column that mostly has one.
    """
    middle = len(rows) // 2
    sample = rows[middle : middle + 12]
    for test in (is_date, is_number):
        passes: Counter[int] = Counter()
        for row in sample:
            for column, cell in enumerate(row):
                if cell and test(cell):
                    passes[column] += 1
        columns = [column for column, count in passes.items() if 2 * count >= len(sample)]
        if columns:
            return _test_on_column(min(columns), test)
    return None


def _is_units(row: list[str]) -> bool:
    """Whether a row has no numbers, and its cells mostly look like units or repeat themselves."""
    cells = [cell for cell in row if cell and plain(cell) not in TIMES]
    if any(is_number(cell) for cell in cells):
        return False
    units = [cell for cell in cells if _UNIT.fullmatch(cell)]
    has_repeats = len(set(cells)) < len(cells)
    return 2 * len(units) > len(cells) or has_repeats


def _has_unnamed_row_names(names: list[str], rows: list[list[str]], width: int) -> bool:
    """R writes nothing above its row names, so its header is one cell short."""
    labels = [cells[0] for cells in rows]
    if "1" in labels:
        labelled = True
    elif plain(names[0]) in TIMES:
        # A row of a year and a number with a decimal comma also has one cell too many,
        # but its header names the year.
        labelled = False
    else:
        labelled = labels[0].isdigit() or not is_number(labels[0])
    distinct = len(set(labels)) == len(labels)
    return width == len(names) + 1 and names[0] != "" and labelled and distinct


def _excerpt(row: list[str]) -> str:
    return " ".join(row).strip()[:40]


def locate(
    name: str,
    row: Callable[[int], list[str]],
    lines: list[int],
    header_line: int | None,
    timed: bool,
) -> Bounds:
    """Find the header and the rows of data.

    `row(n)` gives the stripped cells of the n-th row that is not empty, which is on line
    `lines[n]`. In a table that is not `timed`, nothing tells data from a header, so the header is
    the first row that is full.
    """
    if header_line is not None and header_line not in lines:
        raise InvalidInput(
            f"{name}: line {header_line} cannot be the header, since it is empty or beyond the end."
        )
    num_rows = len(lines)
    if num_rows < 2:
        found = "only one row" if num_rows == 1 else "none"
        raise InvalidInput(f"{name} needs a header and rows of data, but it has {found}.")

    # What the rows at the top look like.
    header = 0 if header_line is None else lines.index(header_line)
    num_searched = min(num_rows, header + SEARCHED)
    top = [row(index) for index in range(num_searched)]
    is_data = None
    if timed:
        is_data = _test_for_data(top[header + 1 :] or top)
    width = _usual_width(top)
    full = []  # the rows with enough cells to be a header
    for index, cells in enumerate(top):
        filled = _count_filled(cells)
        if filled >= min(2, width) and 2 * filled >= width:
            full.append(index)

    # Where the header is, and where the data starts and ends.
    if header_line is None:
        if is_data:
            header = _find_header(name, top, full, is_data)
        else:
            complete = [index for index in full if _count_filled(top[index]) >= width - 1]
            header = complete[0] if complete else 0
    first = _start_of_data(top, header, is_data) if is_data else header + 1
    end = num_rows
    while end > first and _is_footer(row(end - 1), is_data, width):
        end -= 1
    if end == first:
        raise InvalidInput(
            f"{name} needs a header and rows of data, but nothing follows {top[header][:3]}."
        )

    # The names of the columns.
    header_cells = top[header]
    names = [as_typed(cell) for cell in header_cells[: _width(header_cells)]]
    between = top[header + 1 : first]
    if len(between) == 1 and _width(between[0]) == 1 and header - 1 in full:
        # pandas writes (place, channel) columns in three rows: places, channels, the index's name.
        header -= 1
        places = top[header][1:]
        channels = names[1:]
        names = [between[0][0]]
        for place, channel in zip(places, channels, strict=False):
            names.append(f"{as_typed(place)}{LEVELS}{channel}")
        between = []
    if _has_unnamed_row_names(names, top[first:end], width):
        names = ["", *names]

    # The units, and what was skipped.
    notes = []
    if header > 0:
        notes.append(f"Skipped {header} row(s) above the header.")
    units = [""] * len(names)
    if between and _is_units(between[0]):
        for column, cell in enumerate(between[0][: len(names)]):
            units[column] = cell.strip("()[]")
        notes.append("The row below the header was read as units.")
        between = between[1:]
    for cells in between:
        notes.append(f"Skipped a row below the header: {_excerpt(cells)!r}.")
    if end < num_rows:
        notes.append(f"Skipped {num_rows - end} row(s) below the table: {_excerpt(row(end))!r}.")
    return Bounds(names, units, header, first, end, notes)


def _start_of_data(top: list[list[str]], header: int, is_data: RowTest) -> int:
    """Where the data starts. Loggers put up to three rows of units and codes below the header."""
    for index in range(header + 1, min(header + 5, len(top))):
        cells = top[index]
        if is_data(cells):
            return index
        has_number = any(is_number(cell) for cell in cells)
        only_a_time = _count_filled(cells) == 1 and re.match(r"\d", cells[0])
        if has_number or only_a_time:
            break
    return header + 1


def _names_a_time(row: list[str]) -> bool:
    """Whether a row has the name of a time column, and no date."""
    has_name = any(plain(cell) in TIMES for cell in row)
    return has_name and not any(is_date(cell) for cell in row)


def _find_header(name: str, top: list[list[str]], full: list[int], is_data: RowTest) -> int:
    data = [index for index, cells in enumerate(top) if is_data(cells)]

    # An export's details can hold dates too, so a row that names a time column counts for more.
    named = []
    for index in full:
        follows_data = index - 1 in full and index - 1 in data
        if index in data or follows_data:
            continue
        if _start_of_data(top, index, is_data) in data and _names_a_time(top[index]):
            named.append(index)
    if named:
        start = _start_of_data(top, named[0], is_data)
        headers = [index for index in named if index < start and not _is_units(top[index])]
        return max(headers, default=named[0])

    # Otherwise go up from the first two rows of data, past the rows that cannot be a header.
    starts = [index for index in data if index + 1 in data or index == len(top) - 1]
    start = starts[0] if starts else data[0]
    above = [index for index in full if index < start] or [0]
    header = above.pop()
    while above and (_is_units(top[header]) or header in data or _is_misspelt(top[header])):
        if _width(top[start - 1]) == 1 and header == start - 2:
            break  # the second level of pandas' header repeats itself, as units do
        header = above.pop()
    if header in data:
        raise InvalidInput(
            f"{name} seems to have no header. "
            "Add a first line that names the columns, or point to it with --header."
        )
    return header


def _is_misspelt(row: list[str]) -> bool:
    """A row of data whose time is unreadable must not pass for the header."""
    digits_everywhere = all(re.search(r"\d", cell) for cell in row if cell)
    return digits_everywhere and any(is_number(cell) for cell in row)


def _is_footer(row: list[str], is_data: RowTest | None, width: int) -> bool:
    """Whether a row at the bottom is a remark or a total."""
    label = next(cell for cell in row if cell)
    if is_data and is_data(row):
        return False
    could_be_data = label[0].isdigit() or is_number(label) or is_missing(label)
    if _count_filled(row) == 1 and width > 1 and not could_be_data:
        return True
    if is_data is None:
        return False
    names_a_total = any(_TOTALS.match(cell) for cell in row)
    has_digits = any(re.match(r"\d", cell) for cell in row)
    return names_a_total or not has_digits
