"""Delimited text.

pandas does the bulk reading, once the encoding, the separator and the bounds are known.
"""

import codecs
import csv
import re
import warnings
from typing import Any

import numpy as np
import pandas as pd

from stlab.errors import InvalidInput
from stlab.tables import formats, names
from stlab.tables.dates import is_clock, is_date
from stlab.tables.header import locate
from stlab.tables.lines import Rows
from stlab.tables.numbers import MARKS, MISSING, decimal_mark, is_missing, is_number
from stlab.tables.options import Options, ask
from stlab.tables.sheet import Sheet

SEPARATORS = ",;\t|"
SAMPLED_CELLS = 20_000
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",  # before UTF-16's, with which it begins
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def _missing_spellings() -> list[str]:
    """The usual ways to write a missing value, for pandas, which minds upper and lower case."""
    spellings = {"NaN"}
    for text in MISSING:
        spellings.update([text, text.upper(), text.title()])
    return sorted(spellings)


def _evident_encoding(raw: bytes) -> str | None:
    """The encoding that a byte order mark shows, or the many zero bytes of UTF-16."""
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if raw.startswith(mark):
            return encoding
    start = raw[:400]
    if start.count(0) <= len(start) // 4:
        return None
    zeros_at_odd_positions = start[1::2].count(0)
    zeros_at_even_positions = start[::2].count(0)
    return "utf-16-le" if zeros_at_odd_positions > zeros_at_even_positions else "utf-16-be"


def _as_utf8(name: str, raw: bytes, encoding: str | None, notes: list[str]) -> bytes:
    evident = _evident_encoding(raw)
    if not evident and raw.isascii() and b"\0" not in raw:
        return raw

    if evident:
        candidates = [evident]
    elif encoding:
        candidates = ["utf-8", encoding]
    elif re.search(rb"[\x80-\xff]{3}", raw):
        # Western words have an accent here and there. A run of such bytes is another script,
        # which cannot be guessed.
        candidates = ["utf-8"]
    else:
        candidates = ["utf-8", "cp1252"]

    for candidate in candidates:
        try:
            text = raw.decode(candidate)
        except UnicodeDecodeError:
            continue
        if "\0" in text:
            if not evident:
                formats.refuse_binary(name, raw[:1000])
            line = text.count("\n", 0, text.index("\0")) + 1
            raise InvalidInput(
                f"{name}, line {line}: found a zero byte, so the file is damaged or is not text."
            )
        if candidate == "cp1252" and not encoding:
            notes.append(
                "Read as Windows-1252, since it is not UTF-8. If names look wrong, use --encoding."
            )
        return text.replace("\ufeff", "").encode()
    formats.refuse_binary(name, raw[:1000])
    raise InvalidInput(
        f"{name} is not text in {evident or encoding or 'UTF-8'}. Save it as 'CSV UTF-8', "
        f"or name its encoding, as in {ask('encoding', 'gbk')}."
    )


def _cells(line: bytes, separator: str) -> list[str]:
    reader = csv.reader([line.decode()], delimiter=separator, skipinitialspace=True)
    return [cell.strip() for cell in next(reader)]


def _misfit(lines: list[bytes], separator: str) -> tuple[bool, int, int]:
    """How badly a separator fits these lines, as a key to sort by."""
    splits_nothing = True
    unexplained_characters = 0
    num_cells = 0
    for line in lines:
        cells = _cells(line, separator)
        num_cells += len(cells)
        if len(cells) > 1:
            splits_nothing = False
        for cell in cells:
            if not (is_number(cell) or is_missing(cell) or is_date(cell) or is_clock(cell)):
                unexplained_characters += len(cell)
    return splits_nothing, unexplained_characters, -num_cells


def _find_separator(records: Rows) -> str:
    """The separator that a first line such as sep=; declares, or else the one that fits best.

    That one leaves the fewest characters in cells that are neither numbers, times nor missing.
    """
    if len(records) > 0:
        declared = re.fullmatch(rb'"?sep=(.)"?[,;\t]*', records[0], re.IGNORECASE)
        if declared:
            return declared[1].decode()

    middle = len(records) // 2
    sample = []
    for row in range(middle, min(middle + 8, len(records))):
        start = records[row][:2000].decode(errors="ignore")  # the cut may split a character
        sample.append(start.encode())
    return min(SEPARATORS, key=lambda separator: _misfit(sample, separator))


def _is_spaced_matrix(records: Rows) -> bool:
    """Whether spaces part the numbers, as `numpy.savetxt` writes them. But 1 234 is one number."""
    middle = len(records) // 2
    lines = [records[row].decode() for row in range(middle, min(middle + 8, len(records)))]
    if any(separator in line for line in lines for separator in ",;|"):
        return False
    rows = [line.split() for line in lines]
    if len({len(row) for row in rows}) != 1 or len(rows[0]) < 2 or "\t" in lines[0]:
        return False
    only_numbers = all(is_number(cell) or is_missing(cell) for row in rows for cell in row[:50])
    return only_numbers and (len(rows[0]) > 2 or not all(map(is_number, lines)))


def _with_commas(raw: bytes) -> bytes:
    """A matrix with spaces, as CSV. A remark above it with a word for each column is its header."""
    lines = [line.split() for line in raw.splitlines()[:200]]
    width = max((len(line) for line in lines if line[:1] != [b"#"]), default=0)
    rows = []
    for line in raw.splitlines():
        cells = line.split()
        if line.startswith(b"#"):
            cells = cells[1:] if len(cells) == width + 1 else [line.replace(b",", b" ")]
        rows.append(b",".join(cells))
    return b"\n".join(rows) + b"\n"


def _pad(
    sheet: Sheet, records: Rows, kept: list[int], short: dict[int, int], mark: bytes, asked: bool
) -> None:
    """Fill up the rows that lack cells, if their writer evidently leaves out empty ones at the end.

    Otherwise a cell may be lacking in the middle, or the file may have been cut off.
    short: the number of cells in each such row.
    """
    width = len(sheet.header)
    last_row = len(kept) - 1
    earlier = [num_cells for row, num_cells in short.items() if row < last_row]
    unusual_end = last_row in short and short[last_row] not in earlier
    if unusual_end and records.ends_the_file(kept[last_row]):
        problem = (
            f"found {short[last_row]} cells, but the header has {width}, and the file ends here. "
            "Was it cut off? If not, end the line and give --pad-rows."
        )
        raise sheet.fail(last_row, problem)

    writes_empty_cells = any(records[record].rstrip(b' "').endswith(mark) for record in kept)
    in_one_stretch = max(short) - min(short) + 1 == len(short)  # a column came or went
    is_habit = 1 < len(short) < len(kept) and (in_one_stretch or not writes_empty_cells)
    if not asked and not is_habit:
        row = min(short)
        problem = (
            f"found {short[row]} cells, but the header has {width}. If it is the last ones that "
            "are missing, give --pad-rows (pad_rows=True). Otherwise put in the empty cells."
        )
        raise sheet.fail(row, problem)

    for row, num_cells in short.items():
        records.endings[kept[row]] = mark * (width - num_cells)
    sheet.padded = True
    sheet.notes.append(
        f"{len(short):,} row(s) lack their last cell(s), first in line {sheet.lines[min(short)]}. "
        "Those were read as missing."
    )


def _check_widths(
    sheet: Sheet, records: Rows, kept: list[int], separator: str, options: Options
) -> bool:
    """pandas would pad any short row, and so turn a file that was cut off into missing values.

    Returns whether every row is plain: no quotes, and no empty cells beyond the header's.
    """
    width = len(sheet.header)
    mark = separator.encode()
    last_row = len(kept) - 1
    all_plain = True
    short = {}
    for row, record in enumerate(kept):
        line = records[record]
        if width > 50:  # NumPy counts faster in long lines
            characters = np.frombuffer(line, np.uint8)
            num_cells = 1 + int(np.count_nonzero(characters == mark[0]))
        else:
            num_cells = 1 + line.count(mark)
        if all_plain and (num_cells != width or b'"' in line):
            all_plain = False

        # Splitting a line is slow, so the count settles the clear cases.
        if num_cells == width and row < last_row:
            continue
        if num_cells > width and b'"' not in line:
            without_empty_end = line.rstrip(mark + b" ")
            if without_empty_end.count(mark) < width:
                continue

        cells = _cells(line, separator)
        if len(cells) < width:
            short[row] = len(cells)
        elif any(cells[width:]):
            problem = (
                f"found {len(cells)} cells, but the header has {width}. Give every row a cell for "
                "each column, empty if it is missing, and every column a name."
            )
            raise sheet.fail(row, problem)
    if short:
        _pad(sheet, records, kept, short, mark, options.pad_rows)
    return all_plain


def _holds_readings(heading: str, across: bool, options: Options) -> bool:
    """A month like 01.2024, or a latitude, says nothing of how the readings are written."""
    if options.values and not across:
        return any(heading.casefold() == chosen.casefold() for chosen in options.values)
    name = names.plain(heading)
    if name in names.TIMES or name in names.LATITUDE or name in names.LONGITUDE:
        return False
    if names.SURELY_PLACE.fullmatch(name):
        return False
    return heading not in options.time and heading not in options.place


def _guess_decimal_mark(
    sheet: Sheet, rows: list[list[str]], separator: str, options: Options
) -> None:
    """Set `sheet.point_is_usual` and `sheet.decimal` from a sample of the rows."""
    columns = []
    for column, heading in enumerate(sheet.header):
        if _holds_readings(heading, sheet.across, options):
            columns.append(column)
    sample: list[str] = []
    for row in rows:
        sample.extend(row[column] for column in columns)

    # Beside whole numbers, or in a file with other European habits, 1.234 may well be a thousand
    # and more.
    first_cells = rows[0] if rows else []
    dotted_dates = any(re.match(r"\d\d?\.\d\d?\.\d\d", cell) for cell in first_cells)
    whole_numbers = any(cell.isdigit() and int(cell) > 0 for cell in sample)
    may_be_thousands = separator == ";" or dotted_dates or whole_numbers
    sheet.point_is_usual = separator == "," or not may_be_thousands

    decimal, _ = decimal_mark(sample, sheet.point_is_usual and options.decimal is None)
    sheet.decimal = decimal


def read_text(name: str, raw: bytes, options: Options, timed: bool) -> Sheet:
    notes: list[str] = []
    raw = _as_utf8(name, raw, options.encoding, notes)
    records = Rows(name, raw)
    if options.start is not None and options.edition > 1 and _is_spaced_matrix(records):
        records = Rows(name, _with_commas(raw))
    try:
        separator = _find_separator(records)

        def cells_of(row: int) -> list[str]:
            return _cells(records[row], separator)

        bounds = locate(name, cells_of, records.lines, options, timed)
        # Where files were joined, the header comes again.
        header = records[bounds.header] if bounds.header >= 0 else None
        kept = [row for row in range(bounds.first, bounds.end) if records[row] != header]
        sheet = Sheet(
            name=name,
            header=bounds.names,
            columns=[],
            lines=np.array(records.lines)[kept],
            unit="line",
            first_line=bounds.first_line(records.lines),
            across=bounds.across,
            numbered=bounds.header < 0,
            units=bounds.units,
            notes=notes + bounds.notes,
        )
        all_plain = _check_widths(sheet, records, kept, separator, options)
        stride = len(kept) * len(sheet.header) // SAMPLED_CELLS + 1
        sampled_rows = [cells_of(row) for row in kept[::stride]]
    except csv.Error as error:
        raise InvalidInput(f"{name} cannot be read as a table: {error}.") from error
    _guess_decimal_mark(sheet, sampled_rows, separator, options)

    # Both of these cost pandas time, so they are asked for only where needed.
    used_columns = None if all_plain else range(len(sheet.header))
    skip_spaces = not all_plain or f"{separator} ".encode() in records[kept[-1]]

    def read(**settings: Any) -> pd.DataFrame:
        with warnings.catch_warnings():
            # Text among numbers is dealt with later.
            warnings.simplefilter("ignore", pd.errors.DtypeWarning)
            try:
                return pd.read_csv(
                    records.stream(kept),
                    sep=separator,
                    header=None,
                    skipinitialspace=skip_spaces,
                    keep_default_na=False,
                    low_memory=not sheet.across,  # its pieces are slow if rows are very long
                    **settings,
                )
            except ValueError as error:
                raise InvalidInput(f"{name} cannot be read as a table: {error}") from error

    def read_as_typed(column: int) -> pd.Series:
        return read(usecols=[column], dtype=object, na_filter=False)[column]

    # While the mark is unknown, one that no number has leaves every number with a mark as text.
    decimal = MARKS[sheet.decimal] if sheet.decimal else "\x01"
    table = read(usecols=used_columns, na_values=_missing_spellings(), decimal=decimal)
    if len(table) != len(sheet.lines):
        raise InvalidInput(
            f"{name} has quotation marks that do not pair up, so its rows cannot be told apart."
        )
    sheet.columns = [table[column] for column in table]
    sheet.reread = read_as_typed
    return sheet
