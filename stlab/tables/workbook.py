"""Excel workbooks."""

import io
import re
import warnings
import zipfile
from datetime import datetime, time, timedelta
from typing import Any

import numpy as np
import pandas as pd

from stlab.errors import InvalidInput, StlabError
from stlab.tables.header import locate
from stlab.tables.numbers import is_number
from stlab.tables.options import Options, ask
from stlab.tables.sheet import Sheet, as_typed, some

Rows = dict[int, list[Any]]  # the cells of each row that is not empty, by its number


def _cell_value(cell: Any) -> Any:
    """Times become text, and so do codes that only a number format pads with zeros."""
    value = cell.value
    if isinstance(value, datetime):
        # Times are stored as fractions of a day, so 8:00 may come as 7:59:59.999.
        rounded = pd.Timestamp(value).round("10ms")
        return str(rounded).removesuffix(" 00:00:00")
    if isinstance(value, time | timedelta):
        duration = value if isinstance(value, timedelta) else pd.Timedelta(str(value))
        minutes, seconds = divmod(round(duration.total_seconds()), 60)
        hours, minutes = divmod(minutes, 60)
        return f"{hours:02}:{minutes:02}:{seconds:02}"
    if type(value) is int and re.fullmatch("00+", cell.number_format or ""):
        return str(value).zfill(len(cell.number_format))
    return value


def _read_rows(results: Any, formulas: Any) -> Rows:
    """`results` and `formulas` are one worksheet, opened in openpyxl's two ways."""
    # Some programs store a wrong size, and all beyond it would be lost.
    results.reset_dimensions()
    formulas.reset_dimensions()

    rows = {}
    both_ways = zip(results.iter_rows(), formulas.iter_rows(), strict=True)
    for number, (cells, formula_cells) in enumerate(both_ways, start=1):
        values = [_cell_value(cell) for cell in cells]
        for column, formula in enumerate(formula_cells):
            if formula.data_type != "f" or values[column] is not None:
                continue
            if cells[column].data_type not in ("s", "str"):
                # No result is stored. As text the formula is a name, or else an error, and is
                # never missing.
                values[column] = formula.value
        if any(as_typed(value) for value in values):
            rows[number] = values
    return rows


def _has_merged_cells(raw: bytes) -> bool:
    archive = zipfile.ZipFile(io.BytesIO(raw))
    worksheets = [part for part in archive.namelist() if "worksheets/" in part]
    return any(b"mergeCell " in archive.read(part) for part in worksheets)


def _fill_merged(rows: Rows, page: Any) -> None:
    """A cell that is merged downwards holds for all its rows."""
    for block in page.merged_cells.ranges:
        column = block.min_col - 1
        top = rows.get(block.min_row, [])
        for number in range(block.min_row + 1, block.max_row + 1):
            row = rows.get(number, [])
            if column < len(row) and column < len(top):
                row[column] = top[column]


def _is_table(rows: Rows) -> bool:
    """Unlike a cover page or a sheet of notes, a table has several rows with numbers."""
    rows_with_numbers = 0
    for row in list(rows.values())[:200]:
        texts = [as_typed(cell) for cell in row]
        filled = [text for text in texts if text]
        if len(filled) > 1 and any(is_number(text) for text in filled):
            rows_with_numbers += 1
    return rows_with_numbers > 2


def _as_sheet(name: str, rows: Rows, options: Options, timed: bool) -> Sheet:
    lines = list(rows)
    cells = list(rows.values())

    def texts_of(row: int) -> list[str]:
        return [cell.strip() if isinstance(cell, str) else as_typed(cell) for cell in cells[row]]

    bounds = locate(name, texts_of, lines, options, timed)
    header = cells[bounds.header] if bounds.header >= 0 else None
    kept = [row for row in range(bounds.first, bounds.end) if cells[row] != header]
    table = pd.DataFrame([cells[row] for row in kept], dtype=object)

    # The header and the rows may differ in width. The narrower gets empty cells.
    width = max(table.shape[1], len(bounds.names))
    padding = [""] * (width - len(bounds.names))
    table = table.reindex(columns=range(width))
    return Sheet(
        name=name,
        header=bounds.names + padding,
        columns=[table[column].infer_objects() for column in table],
        lines=np.array(lines)[kept],
        first_line=bounds.first_line(lines),
        across=bounds.across,
        numbered=bounds.header < 0,
        units=bounds.units + padding,
        notes=bounds.notes,
    )


def _read_pages(name: str, raw: bytes, chosen: str | None) -> tuple[dict[str, Rows], list[str]]:
    """The rows of the `chosen` worksheet, or else of each visible one, and the titles of all."""
    try:
        from openpyxl import load_workbook
    except ImportError as error:
        raise StlabError(f"Reading {name} needs openpyxl: pip install openpyxl") from error
    try:
        with warnings.catch_warnings():
            # openpyxl warns about styles and extensions, which are not read.
            warnings.simplefilter("ignore", UserWarning)
            results = load_workbook(io.BytesIO(raw), read_only=True, data_only=True)
            formulas = load_workbook(io.BytesIO(raw), read_only=True, data_only=False)
            titles = [page.title for page in results.worksheets]

            pages = {}
            for page in results.worksheets:
                wanted = page.title == chosen if chosen else page.sheet_state == "visible"
                if wanted:
                    pages[page.title] = _read_rows(page, formulas[page.title])

            if _has_merged_cells(raw):
                # Only this slower way of reading knows of merged cells.
                whole = load_workbook(io.BytesIO(raw))
                for title, rows in pages.items():
                    _fill_merged(rows, whole[title])
    except Exception as error:  # zipfile, the XML parser and openpyxl each have errors of their own
        raise InvalidInput(f"{name} is damaged, or not an .xlsx workbook ({error!r}).") from error
    return pages, titles


def read_workbook(name: str, raw: bytes, options: Options, timed: bool) -> Sheet:
    """The sheet that the options name, or else the only one that holds a table."""
    pages, titles = _read_pages(name, raw, options.sheet)
    if not pages:
        raise InvalidInput(f"{name} has no sheet {options.sheet!r}. It has {some(titles)}.")

    tables = [title for title, rows in pages.items() if _is_table(rows)]
    if len(tables) > 1:
        raise InvalidInput(
            f"{name} has tables on the sheets {some(tables)}. "
            f"Choose one: {ask('sheet', tables[0])}."
        )
    longest = max(pages, key=lambda title: len(pages[title]))
    title = tables[0] if tables else longest

    sheet = _as_sheet(name, pages[title], options, timed)
    if len(titles) > 1 and not options.sheet:
        sheet.notes.append(f"Read the sheet {title!r}, of {some(titles)}.")
    return sheet
