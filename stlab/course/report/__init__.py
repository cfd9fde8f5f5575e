"""One page about a run, which needs no network and runs no script.

`sections` says what it holds, `figures` draws its pictures, and `markup` turns both into HTML.
"""

from pathlib import Path

from stlab.course.runs.base import BaseRun
from stlab.course.runs.sources import Data, source_of
from stlab.errors import InvalidInput, StlabError, check_share
from stlab.files import write_whole


def write_report(
    run: BaseRun, out: str | Path, data: Data | None = None, *, level: float = 0.9
) -> Path:
    """Write a page on how the data was read, how the model did, and what it forecasts.

    data: newer readings to forecast from, or where the run's own are now. The scores are always
        those of the run's own test period.
    level: that of the prediction intervals.
    """
    from stlab.course.report import sections  # matplotlib is slow to import

    check_share(level=level)
    path = Path(out).expanduser()
    if path.suffix.lower() not in (".html", ".htm"):
        raise InvalidInput(f"The report is a web page, so it must be a .html file, not {path}.")
    found = run.find_data(data)
    for source in (Path(source_of(found)), Path(str(run.data))):
        if path.is_file() and source.is_file() and path.samefile(source):
            raise InvalidInput(f"{path} holds this run's data, and writing would destroy it.")

    page = sections.page(run, found, level)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        write_whole(path, page.encode(errors="replace"))
    except OSError as error:
        raise StlabError(f"Could not write {path}: {error.strerror}.") from error
    return path
