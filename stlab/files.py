"""Writing files so that they are on the disk when the call returns."""

import os
from pathlib import Path

PARTIAL = ".partial"


def overwrite(path: Path, content: bytes) -> None:
    """Write into the file itself. A crash may leave a part of `content`."""
    with path.open("wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())


def write_whole(path: Path, content: bytes) -> None:
    """A crash or a full disk leaves the old file or the new one, and never half of either."""
    partial = path.with_name(path.name + PARTIAL)
    try:
        overwrite(partial, content)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
