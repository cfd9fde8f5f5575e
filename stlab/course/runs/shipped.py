"""The long runs that come with the repository. An installed wheel does not have them."""

from pathlib import Path

from stlab.course.runs.windows import Run
from stlab.training.folder import RunFolder, read_record, read_tensors

FOLDER = Path(__file__).parents[3] / "checkpoints"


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
