"""Naming the formats that are not read, so that no sound file is called damaged."""

import re
from pathlib import Path

from stlab.errors import InvalidInput

_EXPORT = "Export its table as CSV."
_FROM_ZARR = "Open it with xarray.open_zarr, and give that to read_table or save it as NetCDF."
_UNPACK = "Unpack it first. Only gzip and zip are opened."

# How a file begins, what it then is, and what its owner can do.
_FORMATS = (
    (
        rb"\x80[\x02-\x05]|\((dp|lp)[01]\r?\n|c(copy_reg|numpy\.|pandas\.)[\w.]*\r?\n",
        "a Python pickle",
        "Opening one can run any code, so it is never done. Save its data as CSV or .npz.",
    ),
    (rb"ARROW1|FEA1", "a Feather (Arrow) file", "Save it as Parquet or CSV."),
    (rb"MATLAB \d\.\d MAT", "a MATLAB file", "Load it with scipy.io or h5py, and save it as .npz."),
    (rb"RD[ABX][23]\n|X\n\0\0\0", "an R data file", "Export it from R with write.csv."),
    (rb"GRIB.{3}[\x01\x02]", "a GRIB file", "Convert it to NetCDF."),
    (rb"\x0e\x03\x13\x01", "an HDF4 file", "Convert it to HDF5 or NetCDF."),
    (rb"CDF\x05", "a NetCDF file of the kind CDF-5", "Convert it with: nccopy -k nc4"),
    (rb"SQLite format 3\0", "an SQLite database", _EXPORT),
    (rb"<stata_dta>", "a Stata file", _EXPORT),
    (rb"\$FL[23]@", "an SPSS file", _EXPORT),
    (rb"\0{12}\xc2\xea\x81\x60|HEADER RECORD\*{7}", "a SAS file", _EXPORT),
    (rb"%PDF-", "a PDF document", _EXPORT),
    (rb"II\*\0|MM\0\*", "a TIFF image", "Convert a GeoTIFF to NetCDF."),
    (rb"\x89PNG|\xff\xd8\xff|GIF8[79]a", "a picture", "Give the table that it was drawn from."),
    (rb"BZh\d1AY", "compressed with bzip2", _UNPACK),
    (rb"\xfd7zXZ", "compressed with xz", _UNPACK),
    (rb"\x28\xb5\x2f\xfd", "compressed with Zstandard", _UNPACK),
    (rb"7z\xbc\xaf|Rar!\x1a|.{257}ustar(\0| +\0)", "a 7z, RAR or tar archive", _UNPACK),
    (
        rb"version https://git-lfs",
        "a Git LFS pointer",
        "Fetch the file that it stands for with: git lfs pull",
    ),
)
_TEXT_FORMATS = (
    (
        rb"(?i)(#[^\n]*\n|\s)*+@(relation|attribute|frequency|horizon)\s",
        "in the .tsf format of the Monash archive, or in ARFF",
        "Convert it to a long CSV file with the columns time, place and value.",
    ),
    (rb"(?i)(#[^\n]*\n|\s)*+@problemname\s", "in the .ts format of sktime", _EXPORT),
    (
        rb"(?i)\s*<(!doctype html|html)",
        "a web page",
        "If it was meant to be a download, fetch the raw file.",
    ),
    (rb"\s*<\?xml", "an XML document", _EXPORT),
    (rb'\s*(\[\s*)?\{\s*"[^"\n]*"\s*:|\s*\[\s*\[', "a JSON document", _EXPORT),
)
# A zip archive of several files is known by the name of one of them.
_ARCHIVES = (
    (
        r"(.*/)?data\.pkl",
        "a PyTorch file",
        "It holds a pickle, so it is not opened. Save it as .npz.",
    ),
    (r"(.*/)?(\.zarray|zarr\.json)", "a Zarr store", _FROM_ZARR),
    (r"content\.xml", "an OpenDocument file", "Save it as .xlsx or CSV."),
    (r"xl/workbook\.bin", "a binary .xlsb workbook", "Save it as .xlsx or CSV."),
    (r"word/document\.xml", "a Word document", _EXPORT),
    (r"Index/Document\.iwa", "a Numbers file", "Save it as .xlsx or CSV."),
)
_CONTROL = re.compile(rb"[\x01-\x08\x0e-\x19\x1c-\x1f]")


def _refusal(name: str, kind: str, advice: str) -> InvalidInput:
    return InvalidInput(f"{name} is {kind}, which stlab does not read. {advice}")


def refuse_other_formats(name: str, start: bytes) -> None:
    """`start` is the beginning of the file."""
    start = start.removeprefix(b"\xef\xbb\xbf")
    for pattern, kind, advice in _FORMATS + _TEXT_FORMATS:
        if re.match(pattern, start, re.DOTALL):
            raise _refusal(name, kind, advice)


def refuse_other_archives(name: str, files: list[str]) -> None:
    for pattern, kind, advice in _ARCHIVES:
        if any(re.fullmatch(pattern, file) for file in files):
            raise _refusal(name, kind, advice)


def refuse_other_arrays(name: str, files: list[str]) -> None:
    """For a .npz file. The array "data" of a sparse matrix is only its entries that are not 0."""
    if {"data.npy", "format.npy", "shape.npy"} <= set(files):
        advice = "Save scipy.sparse.load_npz(...).toarray() with numpy.save."
        raise _refusal(name, "a sparse matrix of SciPy", advice)


def refuse_other_folders(name: str, folder: Path) -> None:
    if any((folder / file).is_file() for file in (".zgroup", ".zarray", "zarr.json")):
        raise _refusal(name, "a Zarr store", _FROM_ZARR)


def refuse_binary(name: str, start: bytes) -> None:
    """For a file that could not be decoded as text."""
    if len(_CONTROL.findall(start)) > len(start) / 50:
        raise InvalidInput(
            f"{name} is a binary file of a format that stlab does not know. "
            "It reads CSV, TSV, xlsx, Parquet, .npy, .npz, HDF5 and NetCDF."
        )
