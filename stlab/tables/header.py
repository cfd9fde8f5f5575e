"""Finding the table among a file's rows: below any titles, and above any totals."""

import re
from collections import Counter
from collections.abc import Callable
from functools import cache, partial
from typing import NamedTuple, TypeAlias

from stlab.errors import InvalidInput
from stlab.tables.dates import is_date
from stlab.tables.headings import ROWS_BELOW, as_time, has_times_across
from stlab.tables.names import STEP_COUNTS, TIMES, plain
from stlab.tables.numbers import is_missing, is_number, without_flags
from stlab.tables.options import Options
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
    """The header is row `header`, or -1 if there is none. From `first` up to `end` is data."""

    names: list[str]
    units: list[str]
    header: int
    first: int
    end: int
    notes: list[str]
    across: bool = False

    def first_line(self, lines: list[int]) -> int:
        """The number of the line below the header."""
        return lines[self.first - 1] + 1 if self.header >= 0 else lines[self.first]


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


def _skipped(header: int, end: int, row: Callable[[int], list[str]], num_rows: int) -> list[str]:
    notes = []
    if header > 0:
        notes.append(f"Skipped {header} row(s) above the header.")
    if end < num_rows:
        notes.append(f"Skipped {num_rows - end} row(s) below the table: {_excerpt(row(end))!r}.")
    return notes


def _is_unit_or_nothing(cell: str) -> bool:
    return not cell or (_UNIT.fullmatch(cell) is not None and not is_number(cell))


def _is_bare_units(row: list[str]) -> bool:
    """Whether a row has nothing but units, and names no place."""
    return not row[0] and all(map(_is_unit_or_nothing, row))


def _heads_groups(rows: list[list[str]]) -> bool:
    """Whether the first row only heads groups of columns, and the second names them."""
    if len(rows) < 4 or "" not in rows[0][: len(rows[1])]:
        return False
    if any(is_number(cell) or is_missing(cell) for cell in rows[1]):
        return False
    columns = list(zip(*rows[2:], strict=False))
    return any(all(map(is_number, cells)) for cells in columns[1:])


def _locate_across(
    row: Callable[[int], list[str]], lines: list[int], options: Options
) -> Bounds | None:
    """The bounds, if the times run along the top."""
    num_rows = len(lines)
    row = cache(row)
    width = _width(row(num_rows // 2))
    candidates = range(min(num_rows - 1, SEARCHED))
    if options.header:
        candidates = range(lines.index(options.header), num_rows - 1)[:1]

    for header in candidates:
        cells = row(header)
        if 2 * _width(cells) < width:
            continue
        below = [row(index) for index in range(header + 1, min(header + ROWS_BELOW, num_rows))]
        if has_times_across(cells, below, options):
            break
        if _count_filled(cells) >= max(0.8 * width, 3):  # this is a header, but of another kind
            return None
    else:
        return None
    names = [as_typed(cell) for cell in cells[: _width(cells)]]

    # Eurostat's workbooks name the labels in a row of their own.
    first = header + 1
    if re.search(r"\((Labels|Codes)\)$", row(first)[0]) and first + 1 < num_rows:
        for column, cell in enumerate(row(first)[: len(names)]):
            names[column] = cell or names[column]
        first += 1

    notes = []
    cells = row(first)
    if first + 1 < num_rows and _is_bare_units(cells):
        notes.append(f"Skipped a row below the header: {_excerpt(cells)!r}.")
        first += 1

    # Rows without numbers at the end are places without readings, unless they stand apart.
    end = num_rows
    for index in range(num_rows - 1, first, -1):
        cells = row(index)
        if any(is_number(without_flags(cell)) for cell in cells[1:]):
            break
        is_remark = _count_filled(cells) == 1 and re.search(r"^[*#]|:|\.$", cells[0])
        if len(cells) < len(names) or lines[index] > lines[index - 1] + 1 or is_remark:
            end = index
    notes += _skipped(header, end, row, num_rows)
    return Bounds(names, [""] * len(names), header, first, end, notes, across=True)


def _names_places(first: list[str], below: list[list[str]]) -> bool:
    """Whether a first row of numbers is a header, such as the numbers of sensors."""
    if not all(cell.isdecimal() for cell in first) or len(set(first)) < len(first):
        return False
    numbers = [int(cell) for cell in first]
    counts_up = numbers[0] <= 1 and numbers == list(range(numbers[0], numbers[0] + len(numbers)))
    if (counts_up and len(numbers) > 1) or any(re.match(r"0\d", cell) for cell in first):
        return True

    # Otherwise names must be unlike the readings: whole where those are not, or far larger.
    cells = [cell for row in below for cell in row if is_number(cell)]
    whole = [int(cell) for cell in cells if re.fullmatch(r"-?\d+", cell)]
    if 2 * len(whole) < len(cells):
        return True
    return bool(whole) and min(numbers) > 2 * max(whole)


def _locate_matrix(
    top: list[list[str]], row: Callable[[int], list[str]], num_rows: int, options: Options
) -> Bounds | None:
    """The bounds of a table without a header, whose columns are then numbered from 0."""
    if options.header != 0 and (options.header or options.start is None or options.edition == 1):
        return None
    is_numbers = [all(is_number(cell) or is_missing(cell) for cell in row) for row in top[:20]]
    notes = []
    if options.header == 0:
        first = next(index for index, row in enumerate([*top, [""]]) if row[0][:1] != "#")
    elif not any(is_numbers):
        return None
    else:
        # Only remarks may stand above the numbers.
        first = is_numbers.index(True)
        width = _width(top[first])
        for cells in top[:first]:
            is_remark = _count_filled(cells) == 1 and width > 1
            if not is_remark and not (cells[0].startswith("#") and _width(cells) != width):
                return None
        cells = top[first][:width]
        unnamed_index = not cells[0] and [row[0] for row in top[first + 1 :][:2]] == ["0", "1"]
        if unnamed_index or _names_places(cells, top[first + 1 :]):
            return None
        if not any(is_number(cell) for cell in cells):  # NA may be a place
            return None
        notes.append(
            "The first row holds readings, so the places are numbered from 0. "
            "If it holds their names, give its line with --header."
        )
    if first == len(top):
        return None
    width = max(_width(row) for row in top[first:])
    end = num_rows
    while end > first + 1 and _is_footer(row(end - 1), None, width):
        end -= 1
    if first > 0:
        notes.append(f"Skipped {first} row(s) above the numbers.")
    notes += _skipped(0, end, row, num_rows)
    return Bounds([str(n) for n in range(width)], [""] * width, -1, first, end, notes)


def _is_counted(column: int, row: list[str]) -> bool:
    """Whether a row has a step's number. A row of totals has the sum of them all."""
    return column < len(row) and is_number(row[column]) and not _TOTALS.fullmatch(row[0])


def _find_counter(top: list[list[str]], options: Options) -> tuple[int, int] | None:
    """The row and the column of a heading, such as "step", that has whole numbers below it."""
    for index, cells in enumerate(top[:20]):
        for column, cell in enumerate(cells[:50]):
            if cell in options.time or plain(cell) in STEP_COUNTS:
                below = [row[column] for row in top[index + 1 :] if column < len(row)]
                counts = [cell for cell in below if cell.isdecimal()]
                if len(counts) > 0.8 * len(below) and len(set(counts)) > 1:
                    return index, column
    return None


def locate(
    name: str, row: Callable[[int], list[str]], lines: list[int], options: Options, timed: bool
) -> Bounds:
    """Find the header and the rows of data.

    `row(n)` gives the stripped cells of the n-th row that is not empty, which is on line
    `lines[n]`. In a table that is not `timed`, nothing tells data from a header, so the header is
    the first row that is full.
    """
    header_line = options.header or None
    if header_line is not None and header_line not in lines:
        raise InvalidInput(
            f"{name}: line {header_line} cannot be the header, since it is empty or beyond the end."
        )
    num_rows = len(lines)
    if num_rows < 2:
        found = "only one row" if num_rows == 1 else "none"
        raise InvalidInput(f"{name} needs a header and rows of data, but it has {found}.")

    about_places = not timed and options.start is None
    if options.header != 0 and (options.across or not about_places):
        across = _locate_across(row, lines, options)
        if across:
            return across

    # What the rows at the top look like.
    header = 0 if header_line is None else lines.index(header_line)
    num_searched = min(num_rows, header + SEARCHED)
    top = [row(index) for index in range(num_searched)]
    matrix = _locate_matrix(top, row, num_rows, options)
    if matrix:
        return matrix
    is_data = None
    if timed:
        is_data = _test_for_data(top[header + 1 :] or top)
    elif options.start is not None and options.edition > 1 and header_line is None:
        counter = _find_counter(top, options)
        if counter:
            header, column = counter
            header_line = lines[header]
            is_data = partial(_is_counted, column)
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
            if about_places and _heads_groups(top[header:]):
                header += 1
    first = _start_of_data(top, header, is_data) if is_data else header + 1
    if about_places and first + 1 < len(top) and _is_bare_units(top[first]):
        first += 1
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
    if options.start is not None and options.edition > 1:
        names[0] = names[0].removeprefix("# ")  # as numpy.savetxt writes a header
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
    notes = _skipped(header, end, row, num_rows)
    units = [""] * len(names)
    if between and _is_units(between[0]):
        for column, cell in enumerate(between[0][: len(names)]):
            units[column] = cell.strip("()[]")
        notes.append("The row below the header was read as units.")
        between = between[1:]
    for cells in between:
        notes.append(f"Skipped a row below the header: {_excerpt(cells)!r}.")
    return Bounds(names, units, header, first, end, notes, options.across)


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
    headings = [as_time(cell, Options()) for cell in top[header]]
    if header in data and headings[0] is None and len(headings) > 2 and all(headings[1:]):
        raise InvalidInput(
            f"{name} may have times both along the top and down the side. If its rows are places, "
            "give --across. If they are parts of each year, make it a row for each time."
        )
    if header in data:
        raise InvalidInput(
            f"{name} seems to have no header. "
            "Add a first line that names the columns, point to it with --header, or give "
            "--header 0 to number them. A bare matrix needs only --start and --step."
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
