"""How large a table may be."""

import math
from collections.abc import Sequence

from stlab.errors import InvalidInput

MOST_CELLS = 250_000_000
MOST_BYTES = 8 * MOST_CELLS


def check_cells(name: str, shape: Sequence[int], advice: str, bytes_per_cell: int = 8) -> None:
    """Call this before making or loading an array of that shape."""
    sizes = " × ".join(f"{size:,}" for size in shape)
    # An axis without entries must not hide the length of the others.
    num_cells = math.prod(max(int(size), 1) for size in shape)
    if num_cells > MOST_CELLS:
        raise InvalidInput(
            f"{name} would need {sizes} cells for its times, places and channels. "
            f"The limit is {MOST_CELLS:,}. {advice}"
        )
    if num_cells * bytes_per_cell > MOST_BYTES:
        raise InvalidInput(
            f"{name} would need {sizes} cells of {bytes_per_cell:,} bytes each. "
            f"The limit is {MOST_BYTES:,} bytes. {advice}"
        )
