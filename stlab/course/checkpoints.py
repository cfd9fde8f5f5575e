"""The long runs that come with the repository. An installed wheel does not have them."""

from pathlib import Path

from stlab.course.runs import Run
from stlab.training.folder import RunFolder, read_record, read_tensors

FOLDER = Path(__file__).parents[2] / "checkpoints"


def ship(run: Run, out: Path) -> None:
    """Copy a run for others. MSDR's road graph is its owner's data, so it is left out, and read from the data set."""
    record = read_record(run.folder)
    weights = {name: tensor for name, tensor in read_tensors(run.folder, record, "weights").items() if name != "roads"}
    folder = RunFolder(out, record["settings"], {name: record[name] for name in ("shape", "scaler", "source", "data")})
    with folder.claimed():
        folder.save(run.history, record["device"], weights=weights)
