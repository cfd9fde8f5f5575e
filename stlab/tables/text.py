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
from stlab.tables import names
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
            line = text.count("\n", 0, text.index("\0")) + 1
            raise InvalidInput(
                f"{name}, line {line}: found a zero byte, so the file is damaged or is not text."
            )
        if candidate == "cp1252" and not encoding:
            notes.append(
                "Read as Windows-1252, since it is not UTF-8. If names look wrong, use --encoding."
            )
        return text.replace("\ufeff", "").encode()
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


def _check_widths(sheet: Sheet, records: Rows, kept: list[int], separator: str) -> bool:
    """pandas would pad a short row, and so turn a file that was cut off into missing values.

    Returns whether every row is plain: no quotes, and no empty cells beyond the header's.
    """
    width = len(sheet.header)
    mark = separator.encode()
    last_row = len(kept) - 1
    all_plain = True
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
        if len(cells) < width or any(cells[width:]):
            problem = (
                f"found {len(cells)} cells, but the header has {width}. Give every row a cell for "
                "each column, empty if it is missing, and every column a name."
            )
            raise sheet.fail(row, problem)
    return all_plain


def _holds_readings(heading: str, options: Options) -> bool:
    """A month like 01.2024, or a latitude, says nothing of how the readings are written."""
    if options.values:
        return any(heading.casefold() == chosen.casefold() for chosen in options.values)
    name = names.plain(heading)
    if name in names.TIMES or name in names.LATITUDE or name in names.LONGITUDE:
        return False
    if names.SURELY_PLACE.fullmatch(name):
        return False
    return heading not in options.time and heading != options.place


def _guess_decimal_mark(
    sheet: Sheet, rows: list[list[str]], separator: str, options: Options
) -> None:
    """Set `sheet.point_is_usual` and `sheet.decimal` from a sample of the rows."""
    columns = []
    for column, heading in enumerate(sheet.header):
        if _holds_readings(heading, options):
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
    records = Rows(name, _as_utf8(name, raw, options.encoding, notes))
    try:
        separator = _find_separator(records)

        def cells_of(row: int) -> list[str]:
            return _cells(records[row], separator)

        bounds = locate(name, cells_of, records.lines, options.header, timed)
        header = records[bounds.header]  # where files were joined, the header comes again
        kept = [row for row in range(bounds.first, bounds.end) if records[row] != header]
        sheet = Sheet(
            name=name,
            header=bounds.names,
            columns=[],
            lines=np.array(records.lines)[kept],
            unit="line",
            first_line=records.lines[bounds.first - 1] + 1,
            units=bounds.units,
            notes=notes + bounds.notes,
        )
        all_plain = _check_widths(sheet, records, kept, separator)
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
