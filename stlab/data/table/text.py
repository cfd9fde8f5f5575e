"""Delimited text. pandas does the bulk reading, once the encoding, the separator and the bounds are known."""

import codecs
import csv
import re
import warnings
from typing import Any

import numpy as np
import pandas as pd

from stlab.data.table import names
from stlab.data.table.dates import is_clock, is_date
from stlab.data.table.header import locate
from stlab.data.table.lines import Rows
from stlab.data.table.numbers import MARKS, MISSING, decimal_mark, is_missing, is_number
from stlab.data.table.options import Options, ask
from stlab.data.table.sheet import Sheet
from stlab.errors import InvalidInput

SEPARATORS = ",;\t|"
SAMPLED_CELLS = 20_000
_BOMS = {codecs.BOM_UTF32_LE: "utf-32", codecs.BOM_UTF32_BE: "utf-32", codecs.BOM_UTF8: "utf-8-sig"}
_BOMS |= {codecs.BOM_UTF16_LE: "utf-16", codecs.BOM_UTF16_BE: "utf-16"}
_SPELLINGS = sorted({form(text) for text in MISSING for form in (str, str.upper, str.title)} | {"NaN"})


def _as_utf8(name: str, raw: bytes, encoding: str | None, notes: list[str]) -> bytes:
    marked = next((codec for mark, codec in _BOMS.items() if raw.startswith(mark)), None)
    if not marked and raw[:400].count(0) > len(raw[:400]) // 4:
        marked = "utf-16-le" if raw[1:400:2].count(0) > raw[:400:2].count(0) else "utf-16-be"
    if not marked and raw.isascii() and b"\0" not in raw:
        return raw
    # Western words have an accent here and there. A run of such bytes is another script, which cannot be guessed.
    western = None if re.search(rb"[\x80-\xff]{3}", raw) else "cp1252"
    for codec in [marked] if marked else filter(None, ["utf-8", encoding or western]):
        try:
            text = raw.decode(codec)
        except UnicodeDecodeError:
            continue
        if "\0" in text:
            line = text.count("\n", 0, text.index("\0")) + 1
            raise InvalidInput(f"{name}, line {line}: found a zero byte, so the file is damaged or is not text.")
        if codec == "cp1252" and not encoding:
            notes.append("Read as Windows-1252, since it is not UTF-8. If names look wrong, use --encoding.")
        return text.replace("\ufeff", "").encode()
    raise InvalidInput(
        f"{name} is not text in {marked or encoding or 'UTF-8'}. Save it as 'CSV UTF-8', "
        f"or name its encoding, as in {ask('encoding', 'gbk')}."
    )


def _cells(line: bytes, separator: str) -> list[str]:
    reader = csv.reader([line.decode()], delimiter=separator, skipinitialspace=True)
    return [cell.strip() for cell in next(reader)]


def _separator(records: Rows) -> str:
    """The one that leaves the fewest characters in cells that are neither numbers, times nor missing."""
    if records and (told := re.fullmatch(rb'"?sep=(.)"?[,;\t]*', records[0], re.IGNORECASE)):
        return told[1].decode()
    sample = [records[n][:2000].decode(errors="ignore").encode() for n in range(len(records) // 2, len(records))[:8]]

    def leftover(separator: str) -> tuple[bool, int, int]:
        rows = [_cells(line, separator) for line in sample]
        odd = (c for row in rows for c in row if not (is_number(c) or is_missing(c) or is_date(c) or is_clock(c)))
        return all(len(row) < 2 for row in rows), sum(map(len, odd)), -sum(map(len, rows))

    return min(SEPARATORS, key=leftover)


def _check_widths(sheet: Sheet, records: Rows, kept: list[int], separator: str) -> bool:
    """pandas would pad a short row, and so turn a file that was cut off into missing values.

    Returns whether every row is plain: no quotes, and no empty cells beyond the header's.
    """
    width, mark, plain = len(sheet.header), separator.encode(), True
    for row, line in enumerate(records[n] for n in kept):
        found = 1 + (np.count_nonzero(np.frombuffer(line, np.uint8) == mark[0]) if width > 50 else line.count(mark))
        plain = plain and found == width and b'"' not in line
        if found == width and row < len(kept) - 1:
            continue
        if found > width and b'"' not in line and line.rstrip(mark + b" ").count(mark) < width:
            continue
        cells = _cells(line, separator)
        if len(cells) < width or any(cells[width:]):
            advice = "Give every row a cell for each column, empty if it is missing, and every column a name."
            raise sheet.fail(row, f"found {len(cells)} cells, but the header has {width}. {advice}")
    return plain


def _holds_readings(heading: str, options: Options) -> bool:
    """A month like 01.2024, or a latitude, says nothing of how the readings are written."""
    if options.values:
        return heading.casefold() in map(str.casefold, options.values)
    known = names.plain(heading) in {*names.TIMES, *names.LATITUDE, *names.LONGITUDE}
    return not (
        known or names.SURELY_PLACE.fullmatch(names.plain(heading)) or heading in (*options.time, options.place)
    )


def read_text(name: str, raw: bytes, options: Options, timed: bool) -> Sheet:
    notes: list[str] = []
    records = Rows(name, _as_utf8(name, raw, options.encoding, notes))
    try:
        separator = _separator(records)
        bounds = locate(name, lambda n: _cells(records[n], separator), records.lines, options.header, timed)
        repeated = records[bounds.header]  # where files were joined, the header comes again
        kept = [n for n in range(bounds.first, bounds.end) if records[n] != repeated]
        width, lines = len(bounds.names), np.array(records.lines)[kept]
        sheet = Sheet(name=name, header=bounds.names, columns=[], lines=lines, unit="line")
        sheet.units, sheet.notes = bounds.units, notes + bounds.notes
        sheet.first_line = records.lines[bounds.first - 1] + 1
        simple = _check_widths(sheet, records, kept, separator)
        rows = [_cells(records[n], separator) for n in kept[:: len(kept) * width // SAMPLED_CELLS + 1]]
    except csv.Error as error:
        raise InvalidInput(f"{name} cannot be read as a table: {error}.") from error

    dotted = any(re.match(r"\d\d?\.\d\d?\.\d\d", cell) for row in rows[:1] for cell in row)
    voters = [n for n, heading in enumerate(sheet.header) if _holds_readings(heading, options)]
    sample = [row[n] for row in rows for n in voters]
    # Beside whole numbers, or in a file with other European habits, 1.234 may well be a thousand and more.
    whole = any(cell.isdigit() and int(cell) for cell in sample)
    sheet.point_is_usual = separator == "," or not (separator == ";" or dotted or whole)
    sheet.decimal = decimal_mark(sample, sheet.point_is_usual and options.decimal is None)[0]

    # Both of these cost pandas time, so they are asked for only where needed.
    columns, padded = None if simple else range(width), not simple or f"{separator} ".encode() in records[kept[-1]]

    def read(**how: Any) -> pd.DataFrame:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", pd.errors.DtypeWarning)  # text among numbers is dealt with later
            try:
                return pd.read_csv(
                    records.stream(kept),
                    sep=separator,
                    header=None,
                    skipinitialspace=padded,
                    keep_default_na=False,
                    **how,
                )
            except ValueError as error:
                raise InvalidInput(f"{name} cannot be read as a table: {error}") from error

    # While the mark is unknown, one that no number has leaves every number with a mark as text.
    table = read(usecols=columns, na_values=_SPELLINGS, decimal=MARKS.get(sheet.decimal or "", "\x01"))
    if len(table) != len(sheet.lines):
        raise InvalidInput(f"{name} has quotation marks that do not pair up, so its rows cannot be told apart.")
    sheet.columns = [table[column] for column in table]
    sheet.reread = lambda column: read(usecols=[column], dtype=object, na_filter=False)[column]
    return sheet
