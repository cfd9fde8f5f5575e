"""Pack the data of the laptop profile into a zip file that STLAB_DATA can name, for a classroom without internet."""

import argparse
import io
import sys
import zipfile
from pathlib import Path

from stlab import datasets
from stlab.course.lessons.chapter import laptop_sets
from stlab.datasets.real.download import NoCopyFound, RawFile, fetch
from stlab.datasets.real.files import LA_FREEWAYS
from stlab.datasets.real.terms import TERMS
from stlab.errors import InvalidInput, StlabError
from stlab.files import write_whole

PREFACE = """Data for the stlab course. Set the environment variable STLAB_DATA to this zip file,
or to a folder that it is unpacked into. The data belongs to the owners named below, and stlab's licence does not
cover it. Check their terms before you pass this file on, and do not publish it."""


def _add(archive: zipfile.ZipFile, file: RawFile, copy: Path) -> str:
    """Put a file into the archive, and return its lines for SOURCES.txt."""
    archive.write(copy, file.path)
    return f"file     {file.path}\n         from {file.urls[0]}\n         SHA-256 {file.sha256}"


def pack(out: Path, overwrite: bool = False) -> None:
    if out.suffix.lower() != ".zip":
        raise InvalidInput(f"Name a .zip file, not {out}.")
    if out.exists() and not overwrite:
        raise InvalidInput(f"{out} exists. Choose another name, or add --overwrite.")
    content, about = io.BytesIO(), [PREFACE]
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for card in map(datasets.card, laptop_sets()):
            copies, lines = card.fetch(), [str(card)]
            files = next(source for source in card.sources if copies[0].as_posix().endswith(source[0].path))
            for file, copy in zip(files, copies, strict=True):
                lines.append(_add(archive, file, copy))
            if card.name == "los_loop":
                try:
                    lines.append(_add(archive, LA_FREEWAYS, fetch(LA_FREEWAYS)))
                except NoCopyFound:
                    print(f"Left out {LA_FREEWAYS.path}, which cannot be had. The lessons run without it.")
            folders = dict.fromkeys(file.path.split("/")[0] for file in files)
            about.append("\n".join([*lines, *(f"terms    {folder}: {TERMS[folder]}" for folder in folders)]))
        archive.writestr("SOURCES.txt", "\n\n".join(about) + "\n")
    try:
        out.parent.mkdir(parents=True, exist_ok=True)
        write_whole(out, content.getvalue())
    except OSError as error:
        raise StlabError(f"Could not write {out}: {error.strerror}.") from error
    print(f"Wrote {out}: {len(about) - 1} data sets, {out.stat().st_size / 1e6:.0f} MB. See SOURCES.txt in it.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out", type=Path, help="such as stlab-data.zip")
    parser.add_argument("--overwrite", action="store_true", help="replace the file if it exists")
    args = parser.parse_args()
    try:
        pack(args.out.expanduser(), args.overwrite)
    except StlabError as error:
        sys.exit(f"error: {error}")
