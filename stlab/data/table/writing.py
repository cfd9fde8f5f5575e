"""Writing a table as CSV that a spreadsheet shows, and does not run."""

import re
from pathlib import Path

import pandas as pd

from stlab.errors import StlabError
from stlab.files import write_whole

_FORMULA = re.compile(r"(?![-+]\d+(\.\d+)?$)(\s*[=+\-@]|'+[=+\-@])")


def _as_text(cell: object) -> object:
    return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell


def write_table(table: pd.DataFrame, path: str | Path) -> None:
    """Write a forecast, or any table, whole or not at all.

    Text such as =1+1 gets an apostrophe in front, which `read_table` takes off again.
    """
    path = Path(path).expanduser()
    safe = table.rename(index=_as_text, columns=_as_text).rename_axis([_as_text(name) for name in table.index.names])
    for n, dtype in enumerate(safe.dtypes):
        if not pd.api.types.is_numeric_dtype(dtype):
            safe.isetitem(n, safe.iloc[:, n].map(_as_text))
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        write_whole(path, safe.to_csv(float_format="%.7g", lineterminator="\n").encode())
    except OSError as error:
        raise StlabError(f"Could not write {path}: {error.strerror}.") from error
