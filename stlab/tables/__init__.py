"""Reading a user's table.

What is uncertain is refused with the option that settles it, and what is assumed is noted.

A table becomes a `Sheet` of cells (`sources`, `formats`, `text`, `lines`, `workbook`, `header`).
Its columns get their `roles`, partly by their `names`, and its cells become `numbers`, `dates` and
`weeks`. Its `layout` says where each number belongs. If its `headings` are times, it is read
`across`. The sources that have a layout of their own are `arrays`, `hdf5` and `netcdf`.
The rows' `stamps` become a `timeline`.
`assembly` makes the series, within the `limits` and without `totals`, and `sides` adds the files
about its places.
"""

from stlab.tables.assembly import open_table, read_table
from stlab.tables.report import Table
from stlab.tables.writing import write_table

__all__ = ["Table", "open_table", "read_table", "write_table"]
