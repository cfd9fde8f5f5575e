"""The trained runs that come with the course."""

from pathlib import Path

from stlab.course.runs.windows import Run
from stlab.training.folder import RunFolder, holds_run, read_record, read_tensors

# They stand inside an installed package, and beside the package in a clone.
_PACKAGE = Path(__file__).parents[2]
FOLDER = _PACKAGE / "checkpoints"
if not FOLDER.is_dir():
    FOLDER = _PACKAGE.parent / "checkpoints"


def names() -> list[str]:
    return sorted(path.name for path in FOLDER.glob("*") if holds_run(path))


def resolve(folder: Path) -> Path:
    """`folder`. But outside a clone, checkpoints/NAME stands for the installed run of that name."""
    if not folder.exists() and folder.parent == Path("checkpoints") and folder.name in names():
        return FOLDER / folder.name
    return folder


def ship(run: Run, out: Path) -> None:
    """Copy a run for others.

    MSDR's road graph belongs to the data's owner. So it is left out, and read from the data set.
    """
    record = read_record(run.folder)
    weights = read_tensors(run.folder, record, "weights")
    weights.pop("roads", None)
    facts = {name: record[name] for name in ("shape", "scaler", "source", "data")}
    folder = RunFolder(out, record["settings"], facts)
    with folder.claimed():
        folder.save(run.history, record["device"], weights=weights)
