"""The two JavaScript libraries of the book and the slides. They come from a CDN, or from `make assets`."""

import shutil
from pathlib import Path

FETCHED = Path(__file__).parents[1] / "build/node_modules"
# name: (version, the folders that a page needs)
LIBRARIES = {"mathjax": ("3.2.2", ("es5",)), "reveal.js": ("5.2.1", ("dist", "plugin"))}


def provide(name: str, folder: Path) -> str:
    """The library's address. A fetched one is copied into `folder`, and its address is relative to that."""
    version, parts = LIBRARIES[name]
    if not (FETCHED / name).is_dir():
        return f"https://cdn.jsdelivr.net/npm/{name}@{version}"
    for part in parts:
        shutil.copytree(FETCHED / name / part, folder / name / part, dirs_exist_ok=True)
    shutil.copy(FETCHED / name / "LICENSE", folder / name)
    return name


if __name__ == "__main__":
    print(*(f"{name}@{version}" for name, (version, _) in LIBRARIES.items()))
