"""Run folders, as docs/runs.md describes them.

A save first writes tensor files under new names, then replaces run.json, which names them, and
only then deletes the old ones. Wherever it is cut off, run.json describes one whole checkpoint.
"""

import hashlib
import json
import platform
import re
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from importlib.metadata import version
from pathlib import Path
from typing import Any

import safetensors.torch
from filelock import FileLock, Timeout

from stlab import __version__
from stlab.errors import RunFolderError
from stlab.files import write_whole
from stlab.training import distributed
from stlab.training.history import History
from stlab.training.state import State
from stlab.training.stored_format import FORMAT, as_stored
from stlab.training.tensors import Tensors

RECORD = "run.json"
LOCK = ".lock"
_TENSOR_FILE = re.compile(r"(weights|resume)-\d+\.safetensors")
_LEFTOVER = re.compile(rf"({_TENSOR_FILE.pattern}|run\.json)\.partial")
_HARMLESS = {LOCK, ".DS_Store", ".ipynb_checkpoints", "Thumbs.db", "desktop.ini"}


def holds_run(path: Path) -> bool:
    return (path / RECORD).exists()


def read_record(path: Path) -> dict[str, Any]:
    """The contents of a folder's run.json."""
    file = path / RECORD
    try:
        record = json.loads(file.read_bytes())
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
            distributed.barrier()
            yield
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
            "format": FORMAT,
            "settings": self.settings,
            **as_stored(self.facts),
            "device": device,
            "versions": versions,
            "history": as_stored(history),
            "files": {},
        }
        try:
            for kind, group in tensors.items():
                name = f"{kind}-{history.step}.safetensors"
                content = safetensors.torch.save(group)
                write_whole(self.path / name, content)
                checksum = hashlib.sha256(content).hexdigest()
                record["files"][kind] = {"name": name, "sha256": checksum}
            write_whole(self.path / RECORD, json.dumps(record, indent=1).encode() + b"\n")
            self._sweep(record)
        except OSError as error:
            raise RunFolderError(
                f"Could not save step {history.step} in {self.path}: {error.strerror}. Any earlier "
                "checkpoint is whole. Make room, then start the same run again to resume it."
            ) from error

    def _sweep(self, record: dict[str, Any]) -> None:
        """Delete the tensor files that `record` does not name, and what a killed save has left."""
        named = {entry["name"] for entry in record["files"].values()}
        for file in self.path.iterdir():
            outdated = _TENSOR_FILE.fullmatch(file.name) and file.name not in named
            if outdated or _LEFTOVER.fullmatch(file.name):
                file.unlink()
