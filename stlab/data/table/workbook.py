"""Excel workbooks."""

import io
import re
import warnings
import zipfile
from datetime import datetime, time, timedelta
from typing import Any

import numpy as np
import pandas as pd

from stlab.data.table.header import locate
from stlab.data.table.numbers import is_number
from stlab.data.table.options import Options, ask
from stlab.data.table.sheet import Sheet, as_typed, some
from stlab.errors import InvalidInput, StlabError

Rows = dict[int, list[Any]]


def _value(cell: Any) -> Any:
    """Times become text, and so do codes that only a number format pads with zeros."""
    value = cell.value
    if isinstance(value, datetime):  # they are stored as fractions of a day, so 8:00 may come as 7:59:59.999
        return str(pd.Timestamp(value).round("10ms")).removesuffix(" 00:00:00")
    if isinstance(value, time | timedelta):
        seconds = value.total_seconds() if isinstance(value, timedelta) else pd.Timedelta(str(value)).total_seconds()
        return "{:02}:{:02}:{:02}".format(round(seconds) // 3600, *divmod(round(seconds) % 3600, 60))
    if type(value) is int and re.fullmatch("00+", cell.number_format or ""):
        return str(value).zfill(len(cell.number_format))
    return value


def _rows(page: Any, formulas: Any) -> Rows:
    rows = {}
    for each in (page, formulas):
        each.reset_dimensions()  # some programs store a wrong size, and all beyond it would be lost
    for number, (cells, sources) in enumerate(zip(page.iter_rows(), formulas.iter_rows(), strict=True), 1):
        values = [_value(cell) for cell in cells]
        for n, source in enumerate(sources):
            if source.data_type == "f" and values[n] is None and cells[n].data_type not in ("s", "str"):
                values[n] = (
                    source.value
                )  # no result is stored: as text it is a name, or else an error, and never missing
        if any(map(as_typed, values)):
            rows[number] = values
    return rows


def _fill_merged(rows: Rows, page: Any) -> None:
    """A cell that is merged downwards holds for all its rows."""
    for block in page.merged_cells.ranges:
        column, top = block.min_col - 1, rows.get(block.min_row, [])
        for row in (rows[n] for n in range(block.min_row + 1, block.max_row + 1) if n in rows):
            if column < min(len(row), len(top)):
                row[column] = top[column]


def _is_table(rows: Rows) -> bool:
    """Unlike a cover page or a sheet of notes."""
    filled = ([text for cell in row if (text := as_typed(cell))] for row in list(rows.values())[:200])
    return sum(len(cells) > 1 and any(is_number(cell) for cell in cells) for cells in filled) > 2


def _sheet(name: str, rows: Rows, options: Options, timed: bool) -> Sheet:
    lines, cells = list(rows), list(rows.values())
    bounds = locate(
        name,
        lambda n: [c.strip() if isinstance(c, str) else as_typed(c) for c in cells[n]],
        lines,
        options.header,
        timed,
    )
    kept = [n for n in range(bounds.first, bounds.end) if cells[n] != cells[bounds.header]]
    table = pd.DataFrame([cells[n] for n in kept], dtype=object)
    header = (bounds.names + [""] * table.shape[1])[: max(table.shape[1], len(bounds.names))]
    table = table.reindex(columns=range(len(header)))
    sheet = Sheet(
        name=name, header=header, columns=[table[n].infer_objects() for n in table], lines=np.array(lines)[kept]
    )
    sheet.first_line = lines[bounds.first - 1] + 1
    sheet.units, sheet.notes = bounds.units + [""] * len(header), bounds.notes
    return sheet


def read_workbook(name: str, raw: bytes, options: Options, timed: bool) -> Sheet:
    """The sheet that the options name, or else the only one that holds a table."""
    try:
        from openpyxl import load_workbook
    except ImportError as error:
        raise StlabError(f"Reading {name} needs openpyxl: pip install openpyxl") from error
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # about styles and extensions, which are not read
            book, formulas = (load_workbook(io.BytesIO(raw), read_only=True, data_only=only) for only in (True, False))
            titles = [page.title for page in book.worksheets]
            wanted = (
                [options.sheet] if options.sheet else [p.title for p in book.worksheets if p.sheet_state == "visible"]
            )
            pages = {title: _rows(book[title], formulas[title]) for title in wanted if title in titles}
            archive = zipfile.ZipFile(io.BytesIO(raw))
            if any(b"mergeCell " in archive.read(part) for part in archive.namelist() if "worksheets/" in part):
                whole = load_workbook(io.BytesIO(raw))  # only this slower way of reading knows of merged cells
                for title, rows in pages.items():
                    _fill_merged(rows, whole[title])
    except Exception as error:  # zipfile, the XML parser and openpyxl each have errors of their own
        raise InvalidInput(f"{name} is damaged, or not an .xlsx workbook ({error!r}).") from error
    if not pages:
        raise InvalidInput(f"{name} has no sheet {options.sheet!r}. It has {some(titles)}.")

    tables = [title for title, rows in pages.items() if _is_table(rows)] or [max(pages, key=lambda t: len(pages[t]))]
    if len(tables) > 1:
        raise InvalidInput(f"{name} has tables on the sheets {some(tables)}. Choose one: {ask('sheet', tables[0])}.")
    sheet = _sheet(name, pages[tables[0]], options, timed)
    if len(titles) > 1 and not options.sheet:
        sheet.notes.append(f"Read the sheet {tables[0]!r}, of {some(titles)}.")
    return sheet
