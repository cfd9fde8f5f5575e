"""Progress bars that show in a notebook or a terminal, and leave nothing behind in either."""

import sys
import uuid
from typing import Any

from tqdm import tqdm


class _NotebookLine:
    """A file for tqdm to write to: one output of the cell, rewritten in place without widgets."""

    encoding = "utf-8"

    def __init__(self) -> None:
        from IPython.display import DisplayHandle

        self.handle = DisplayHandle(uuid.uuid4().hex)
        self.handle.display({"text/plain": ""}, raw=True)

    def write(self, text: str) -> None:
        self.handle.update({"text/plain": text.strip()}, raw=True)

    def flush(self) -> None:
        pass


def progress_bar(label: str, *, shown: bool = True, **options: Any) -> "tqdm[Any]":
    ipython = sys.modules.get("IPython")
    if not shown:
        options |= {"disable": True}
    elif ipython is not None and hasattr(ipython.get_ipython(), "kernel"):
        options |= {"file": _NotebookLine(), "ncols": 110, "mininterval": 0.5}
    else:
        options |= {"disable": None}  # tqdm then keeps quiet unless it writes to a terminal
    options.setdefault("unit", "step")
    return tqdm(desc=label, leave=False, **options)
