"""HDF5 files: plain arrays, and the tables that pandas writes.

`pandas.read_hdf` unpickles parts of a file, which can run any code. So h5py reads the arrays, and
they are put together here.
"""

import pickletools
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from stlab.errors import InvalidInput
from stlab.tables.arrays import SMALLER, Stored, as_texts, load_checked
from stlab.tables.limits import check_cells
from stlab.tables.options import Options, ask
from stlab.tables.sheet import some

_AS_CSV = "Write it with to_csv or to_parquet."


def _load(name: str, dataset: Any) -> np.ndarray:
    from h5py import check_string_dtype, h5z

    creation = dataset.id.get_create_plist()
    for position in range(creation.get_nfilters()):
        code, _, _, method = creation.get_filter(position)
        if not h5z.filter_avail(code):
            raise InvalidInput(
                f"{name} is compressed with {method.decode(errors='replace')}, which h5py cannot "
                "unpack. Write it again with zlib (gzip), or without compression."
            )
    if check_string_dtype(dataset.dtype):
        return dataset[()].astype(bytes)
    return dataset[()]


def list_contents(name: str, file: Any) -> tuple[dict[str, Stored], list[str]]:
    """The file's arrays, and the groups in which pandas has stored a table."""
    import h5py

    arrays = {}
    frames = []

    def visit(key: str, node: Any) -> None:
        if "pandas_type" in node.attrs:
            frames.append(key)
        if not isinstance(node, h5py.Dataset) or node.shape is None:
            return
        if node.external or node.is_virtual:
            raise InvalidInput(f"{name} keeps {key!r} in other files, which are not opened.")
        # To NumPy, text of any length is an object. But it is no pickle.
        is_text = h5py.check_string_dtype(node.dtype) and node.dtype.hasobject
        dtype = np.dtype("S64") if is_text else node.dtype
        arrays[key] = Stored(node.shape, dtype, partial(_load, name, node))

    file.visititems(visit)  # this follows no link to another file
    return arrays, [key for key in frames if "/meta/" not in key]


def is_netcdf(file: Any, arrays: dict[str, Stored]) -> bool:
    """NetCDF-4 is HDF5 whose axes have names."""
    if "_NCProperties" in file.attrs:
        return True
    return any("DIMENSION_LIST" in file[key].attrs for key in arrays)


def choose_group(name: str, file: Any, arrays: dict[str, Stored], options: Options) -> str | None:
    """The group of a NetCDF file that has the variables. None stands for the file's top."""
    with_axes = [key for key in arrays if "DIMENSION_LIST" in file[key].attrs]
    groups = sorted({key.rpartition("/")[0] for key in with_axes})
    chosen = [key.strip("/") for key in options.array]
    if len(chosen) == 1 and chosen[0] in groups:
        return chosen[0]
    if not groups or "" in groups:
        return None
    if len(groups) > 1 or chosen:
        raise InvalidInput(
            f"{name} keeps its variables in the groups {some(groups)}. "
            f"Choose one with {ask('array', groups[0])}, and its variables with --values."
        )
    return groups[0]


def _text(node: Any, attribute: str) -> str:
    value = node.attrs.get(attribute, b"")
    text = value.decode(errors="replace") if isinstance(value, bytes) else str(value)
    return "" if text == "N." else text  # None, as a pickle


def _literals(node: Any, attribute: str) -> list[Any]:
    """The words and numbers in a pickled attribute. It is scanned, and nothing in it is run."""
    literals = []
    remembered: dict[Any, Any] = {}  # a pickle writes a word once, and then only its number
    newest = None
    for operation, argument, _ in pickletools.genops(bytes(node.attrs.get(attribute, b"."))):
        if operation.name.endswith("PUT"):
            remembered[argument] = newest
            continue
        newest = remembered.get(argument) if operation.name.endswith("GET") else argument
        if operation.name in ("GLOBAL", "PROTO", "FRAME"):
            newest = None
        if newest is not None:
            literals.append(newest)
    return literals


def _zone_among(words: list[Any]) -> str:
    """The first word that names a time zone, or else UTC, in which the times are stored."""
    for word in words:
        if isinstance(word, str) and "/" in word:
            with suppress(LookupError, ValueError, OSError):
                pd.Timestamp(0, tz=word)
                return word
    return "UTC"


def _decoded(values: np.ndarray, kind: str, zone: str | None) -> Any:
    """A column or an index. pandas stores times as whole numbers, and text as bytes."""
    if kind.startswith("datetime64"):
        unit = kind.removeprefix("datetime64").strip("[]").partition(",")[0] or "ns"
        times = pd.DatetimeIndex(values.astype(f"datetime64[{unit}]"))
        return times.tz_localize("UTC").tz_convert(zone) if zone else times
    if kind == "date":
        days_before_1970 = 719_163
        return pd.DatetimeIndex((values - days_before_1970).astype("datetime64[D]"))
    if values.dtype.kind == "S":
        codes, distinct = pd.factorize(values.astype(object))
        return np.array(as_texts(distinct), dtype=object)[codes]
    return values


class _Group:
    """A group in which pandas has stored a DataFrame or a Series."""

    def __init__(self, name: str, node: Any, arrays: dict[str, Stored]) -> None:
        self.name = name
        self.node = node
        self.prefix = node.name.strip("/") + "/"
        self.arrays = arrays

    def stored(self, key: str) -> Stored:
        return self.arrays[self.prefix + key]

    def load(self, key: str, what: str) -> np.ndarray:
        if self.stored(key).dtype.hasobject:
            raise InvalidInput(
                f"{self.name} stores {what} as a pickle, which can run any code and is never "
                f"opened. {_AS_CSV} Or give to_hdf the argument format='table'."
            )
        return load_checked(self.name, self.stored(key))

    def decode(self, key: str, values: np.ndarray, kind_attribute: str) -> Any:
        node = self.node[key]
        if _text(node, "index_class") == "period":
            raise InvalidInput(f"{self.name} has periods for times. Convert them: to_timestamp().")
        zone = _text(node, "tz")
        if zone:
            zone = _zone_among(_literals(node, "tz") if zone.endswith(".") else [zone])
        return _decoded(values, _text(node, kind_attribute), zone)

    def level(self, key: str) -> pd.Index:
        labels = self.decode(key, self.load(key, "its labels"), "kind")
        return pd.Index(labels, name=_text(self.node[key], "name") or None)

    def index(self, key: str) -> pd.Index:
        if _text(self.node, f"{key}_variety") != "multi":
            return self.level(key)
        levels = []
        for number in range(self.node.attrs[f"{key}_nlevels"]):
            codes = self.load(f"{key}_label{number}", "its labels")
            if (codes < 0).any():
                raise InvalidInput(f"{self.name} has an empty label in its index.")
            levels.append(self.level(f"{key}_level{number}").take(codes))
        return pd.MultiIndex.from_arrays(levels)

    def fixed_series(self) -> pd.DataFrame:
        heading = _text(self.node, "name") or "value"
        return pd.DataFrame({heading: self.load("values", "its values")}, self.index("index"))

    def fixed_frame(self) -> pd.DataFrame:
        """pandas' default format: a block of columns for each type."""
        blocks = [f"block{number}" for number in range(self.node.attrs["nblocks"])]
        num_cells = sum(np.prod(self.stored(f"{b}_values").shape, dtype=float) for b in blocks)
        check_cells(self.name, [int(num_cells)], SMALLER)

        columns = {}
        for block in blocks:
            key = f"{block}_values"
            headings = self.index(f"{block}_items")
            values = self.load(key, f"the text of {some(list(headings))}")
            if values.ndim == 2 and not self.node[key].attrs.get("transposed", False):
                values = values.T
            values = values.reshape(-1, len(headings))
            for heading, cells in zip(headings, values.T, strict=True):
                is_time = _text(self.node[key], "value_type").startswith("datetime64")
                columns[heading] = self.decode(key, cells, "value_type") if is_time else cells
        frame = pd.DataFrame({heading: columns[heading] for heading in self.index("axis0")})
        return frame.set_axis(self.index("axis1"))

    def table(self) -> pd.DataFrame:
        """pandas' format "table": an array of records, whose fields are columns or blocks."""
        stored = self.stored("table")
        width = sum(int(np.prod(stored.dtype[field].shape)) for field in stored.dtype.names or ())
        check_cells(self.name, (*stored.shape, width - 1), SMALLER)
        if stored.dtype.hasobject:
            raise InvalidInput(f"{self.name} holds objects, which are not opened. {_AS_CSV}")
        check_cells(self.name, stored.shape, SMALLER, stored.dtype.itemsize // 2)
        records = stored.load()
        node = self.node["table"]
        details = _literals(self.node, "info")
        zone = _zone_among(details) if "tz" in details else None

        columns = {}
        for field in _literals(self.node, "values_cols"):
            values = records[field].reshape(len(records), -1)
            for heading, cells in zip(_literals(node, f"{field}_kind"), values.T, strict=True):
                if _text(node, f"{field}_meta") == "category":
                    categories = self.load(f"meta/{field}/meta/table", "its categories")["values"]
                    cells = np.append(_decoded(categories, "", None), np.nan)[cells]
                columns[heading] = _decoded(cells, _text(node, f"{field}_dtype"), zone)
        _, *order = _literals(self.node, "non_index_axes")  # the first is the number of the axis
        frame = pd.DataFrame({heading: columns[heading] for heading in order})
        if "multi" in _text(self.node, "table_type"):  # the levels of the index are columns
            return frame
        return frame.set_axis(_decoded(records["index"], _text(node, "index_kind"), zone))


def choose_frame(name: str, frames: list[str], options: Options) -> str | None:
    """The table of pandas to read. None if there is none, or the options ask for plain arrays."""
    chosen = [key.strip("/") for key in options.array]
    if not chosen and len(frames) > 1:
        raise InvalidInput(
            f"{name} holds the tables {some(frames)}. Choose one: {ask('array', frames[0])}."
        )
    if not chosen:
        return frames[0] if frames else None
    if len(chosen) == 1 and chosen[0] in frames:
        return chosen[0]
    if frames and not all("/" in key for key in chosen):
        raise InvalidInput(f"{name} holds the tables {some(frames)}. Give --array one of them.")
    return None


def read_frame(name: str, node: Any, arrays: dict[str, Stored]) -> pd.DataFrame:
    group = _Group(name, node, arrays)
    kind = _text(node, "pandas_type")
    try:
        if kind.endswith("_table"):
            return group.table()
        return group.fixed_series() if kind == "series" else group.fixed_frame()
    except InvalidInput:
        raise
    except (KeyError, ValueError, TypeError, IndexError) as error:
        raise InvalidInput(
            f"{name} holds a table of pandas in a form that stlab does not read ({error!r}). "
            f"{_AS_CSV}"
        ) from error
