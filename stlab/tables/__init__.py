"""Reading a user's table.

What is uncertain is refused with the option that settles it, and what is assumed is noted.

A source becomes a `Sheet` of cells (`sources`, `text`, `lines`, `workbook`, `header`).
Its columns get their `roles`, partly by their `names`, and its cells become `numbers` and `dates`.
The rows' `stamps` become a `timeline`.
`assembly` makes the series, and `sides` adds the files about its places.
"""

from stlab.tables.assembly import open_table, read_table
from stlab.tables.report import Table
from stlab.tables.writing import write_table

__all__ = ["Table", "open_table", "read_table", "write_table"]
