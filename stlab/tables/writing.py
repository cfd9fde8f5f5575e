"""Writing a table as CSV that a spreadsheet shows, and does not run."""

import re
from pathlib import Path

import pandas as pd

from stlab.errors import StlabError
from stlab.files import write_whole

# Text that starts with =, +, - or @, unless it is only a number with a sign.
_FORMULA = re.compile(r"(?![-+]\d+(\.\d+)?$)(\s*[=+\-@]|'+[=+\-@])")


def _as_text(cell: object) -> object:
    if isinstance(cell, str) and _FORMULA.match(cell):
        return f"'{cell}"
    return cell


def write_table(table: pd.DataFrame, path: str | Path) -> None:
    """Write a forecast, or any table, whole or not at all.

    Text such as =1+1 gets an apostrophe in front, which `read_table` takes off again.
    """
    path = Path(path).expanduser()
    index_names = [_as_text(name) for name in table.index.names]
    safe = table.rename(index=_as_text, columns=_as_text)
    safe = safe.rename_axis(index_names)
    for column, dtype in enumerate(safe.dtypes):
        if not pd.api.types.is_numeric_dtype(dtype):
            cells = safe.iloc[:, column]
            safe.isetitem(column, cells.map(_as_text))

    text = safe.to_csv(float_format="%.7g", lineterminator="\n")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        write_whole(path, text.encode())
    except OSError as error:
        raise StlabError(f"Could not write {path}: {error.strerror}.") from error
