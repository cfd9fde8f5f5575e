"""Run folders, as docs/runs.md describes them.

A save first writes tensor files under new names, then run.json, which names them, and only then
retires the old ones. Wherever it is cut off, one whole checkpoint is left.

While a run trains, no file is deleted or replaced. On Google Drive such a file would go to the
trash and still count against the user's space. So a retired tensor file is kept as a spare, which
the next save overwrites. run.json is overwritten too, and while that happens a whole copy of it
stands in run.json.spare.
"""

import hashlib
import json
import platform
import re
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from importlib.metadata import version
from pathlib import Path
from typing import Any

import safetensors.torch
from filelock import FileLock, Timeout

from stlab import __version__
from stlab.errors import RunFolderError
from stlab.files import overwrite
from stlab.training import distributed
from stlab.training.history import History
from stlab.training.state import State
from stlab.training.stored_format import FORMAT, as_stored, format_of
from stlab.training.tensors import Tensors

RECORD = "run.json"
SPARE_RECORD = "run.json.spare"
LOCK = ".lock"
_TENSOR_FILE = re.compile(r"(weights|resume)-\d+\.safetensors")
_SPARES = ("weights.spare", "resume.spare", SPARE_RECORD)
# What a killed save of release 0.1 may have left.
_LEFTOVER = re.compile(rf"({_TENSOR_FILE.pattern}|run\.json)\.partial")
_HARMLESS = {LOCK, *_SPARES, ".DS_Store", ".ipynb_checkpoints", "Thumbs.db", "desktop.ini"}


def holds_run(path: Path) -> bool:
    return (path / RECORD).exists()


def read_record(path: Path) -> dict[str, Any]:
    """The contents of a folder's run.json."""
    file = path / RECORD
    try:
        record = _read_json(path)
        if record["format"] > FORMAT:
            raise RunFolderError(
                f"{file} has format {record['format']}; this stlab reads up to {FORMAT}. Update it."
            )
        History(**record["history"])
        if not isinstance(record["settings"], dict) or "weights" not in record["files"]:
            raise KeyError("settings or weights")
    except OSError as error:
        raise RunFolderError(
            f"{path} is not a run folder: cannot read {RECORD} ({error.strerror})."
        ) from error
    except (ValueError, KeyError, TypeError) as error:
        raise RunFolderError(f"{file} is cut off, damaged or not stlab's ({error!r}).") from error
    return record


def _read_json(path: Path) -> Any:
    """run.json. If that is being overwritten just now, or its writer was killed, then its spare."""
    for name in (RECORD, SPARE_RECORD):
        with suppress(OSError, ValueError):
            return json.loads((path / name).read_bytes())
    # Either the writer has finished in the meantime, or this raises the error to report.
    return json.loads((path / RECORD).read_bytes())


def read_tensors(path: Path, record: dict[str, Any], kind: str) -> Tensors:
    """The "weights" or "resume" tensors that `record` names, after checking that they are whole."""
    try:
        entry = record["files"][kind]
        file = path / Path(entry["name"]).name
        checksum = entry["sha256"]
        content = file.read_bytes()
    except OSError as error:
        raise RunFolderError(
            f"Cannot read {file}, which {RECORD} names ({error.strerror})."
        ) from error
    except (KeyError, TypeError) as error:
        raise RunFolderError(
            f"{path / RECORD} is damaged: it does not name its {kind} file."
        ) from error
    if hashlib.sha256(content).hexdigest() != checksum:
        raise RunFolderError(
            f"{file} is cut off or was changed: its checksum is not the one in {RECORD}."
        )
    return safetensors.torch.load(content)


def differences(old: dict[str, Any], new: dict[str, Any], prefix: str = "") -> list[str]:
    """In words, where a folder's settings differ from those that are asked for."""
    found = []
    for key in old | new:
        there = old.get(key)
        here = new.get(key)
        if isinstance(there, dict) and isinstance(here, dict):
            found += differences(there, here, f"{prefix}{key}.")
        elif there != here and isinstance(there or here, dict):
            found.append(f"{prefix}{key} is set in only one")
        elif there != here:
            found.append(f"{prefix}{key} is {there!r} there and {here!r} here")
    return found


class RunFolder:
    """The writing side of a run folder. Of several processes, only the first writes.

    settings: what makes a run this run. A folder with other settings is refused.
    facts: further entries for run.json, which are stored and not compared.
    beside: the names of other things that this run keeps in its folder.
    """

    def __init__(
        self,
        path: Path,
        settings: dict[str, Any],
        facts: dict[str, Any],
        beside: Collection[str] = (),
    ) -> None:
        self.path = path
        self.settings = json.loads(json.dumps(settings))  # as they would be read back
        self.facts = facts
        self.beside = beside

    @contextmanager
    def claimed(self) -> Iterator[None]:
        """Hold the folder for this process alone. The system drops the lock if the process dies."""
        if not distributed.is_main_process():
            distributed.barrier()
            yield
            return
        lock = FileLock(self.path / LOCK)
        try:
            # Check before the lock file is made, so that a stranger's folder stays untouched.
            self._check_ours()
            self.path.mkdir(parents=True, exist_ok=True)
            # Some network drives have no locks. Training there unguarded beats not training.
            with suppress(NotImplementedError):
                lock.acquire(timeout=0)
        except Timeout:
            raise RunFolderError(
                f"Another process is training in {self.path}. Stop it, or go elsewhere."
            ) from None
        except OSError as error:
            raise RunFolderError(
                f"Cannot use {self.path} as a run folder: {error.strerror}."
            ) from error
        try:
            self._check_ours()
            self._mend_record()
            distributed.barrier()
            yield
            self._remove_spares_if_complete()
        finally:
            lock.release()

    def _check_ours(self) -> None:
        if holds_run(self.path):
            found = differences(read_record(self.path)["settings"], self.settings)
            if found:
                raise RunFolderError(
                    f"{self.path} holds another run: {'; '.join(found[:4])}. Nothing was changed. "
                    "Choose another folder, or repeat that run's settings to resume it."
                )
        elif self.path.exists():
            # Step 0 is saved before anything is learned, so a killed start leaves only its files.
            ours = _HARMLESS | {"weights-0.safetensors", "resume-0.safetensors", *self.beside}
            for file in sorted(self.path.iterdir()):
                if file.name not in ours and not _LEFTOVER.fullmatch(file.name):
                    raise RunFolderError(
                        f"{self.path} holds {file.name!r} but no {RECORD}. Nothing was changed. "
                        "Choose an empty folder."
                    )

    def _mend_record(self) -> None:
        """After a kill, the spare may be the only whole record, and a save would overwrite it."""
        spare = self.path / SPARE_RECORD
        if holds_run(self.path) and spare.exists() and spare.stat().st_size > 0:
            with self._explaining_failure("Could not mend run.json"):
                overwrite(self.path / RECORD, _as_json(read_record(self.path)))
                overwrite(spare, b"")

    def _remove_spares_if_complete(self) -> None:
        if holds_run(self.path) and History(**read_record(self.path)["history"]).complete:
            for name in _SPARES:
                with suppress(OSError):  # a spare that stays does no harm
                    (self.path / name).unlink()

    def restore(self, state: State) -> None:
        """Bring `state` to the last checkpoint. In a new folder, save the first."""
        is_new = not holds_run(self.path)
        distributed.barrier()  # all have looked before the first one writes
        if is_new:
            self.checkpoint(state)
            return
        record = read_record(self.path)
        history = History(**record["history"])
        packed = {} if history.complete else read_tensors(self.path, record, "resume")
        state.unpack(history, read_tensors(self.path, record, "weights"), packed)
        if distributed.is_main_process():
            self._sweep(record)

    def checkpoint(self, state: State) -> None:
        tensors = {"weights": state.weights()}
        if not state.history.complete:
            tensors["resume"] = state.pack()
        self.save(state.history, str(state.device), **tensors)

    def save(self, history: History, device: str, **tensors: Tensors) -> None:
        if not distributed.is_main_process():
            return
        versions = {"stlab": __version__, "python": platform.python_version()}
        versions |= {package: version(package) for package in ("torch", "numpy", "pandas")}
        record: dict[str, Any] = {
            "format": format_of(self.settings),
            "settings": self.settings,
            **as_stored(self.facts),
            "device": device,
            "versions": versions,
            "history": as_stored(history),
            "files": {},
        }
        with self._explaining_failure(f"Could not save step {history.step}"):
            for kind, group in tensors.items():
                name = f"{kind}-{history.step}.safetensors"
                content = safetensors.torch.save(group)
                spare = self.path / f"{kind}.spare"
                overwrite(spare, content)
                spare.replace(self.path / name)
                checksum = hashlib.sha256(content).hexdigest()
                record["files"][kind] = {"name": name, "sha256": checksum}

            overwrite(self.path / SPARE_RECORD, _as_json(record))
            overwrite(self.path / RECORD, _as_json(record))
            overwrite(self.path / SPARE_RECORD, b"")
            self._sweep(record)

    @contextmanager
    def _explaining_failure(self, what: str) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise RunFolderError(
                f"{what} in {self.path}: {error.strerror}. Any earlier checkpoint is whole. "
                "Make room, then start the same run again to resume it."
            ) from error

    def _sweep(self, record: dict[str, Any]) -> None:
        """Retire the tensor files that `record` does not name."""
        named = {entry["name"] for entry in record["files"].values()}
        for file in list(self.path.iterdir()):
            match = _TENSOR_FILE.fullmatch(file.name)
            if match and file.name not in named:
                file.replace(self.path / f"{match[1]}.spare")
            elif _LEFTOVER.fullmatch(file.name):
                file.unlink()


def _as_json(record: dict[str, Any]) -> bytes:
    return json.dumps(record, indent=1).encode() + b"\n"
