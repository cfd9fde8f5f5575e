"""The errors that stlab raises on purpose. Each says what was wrong and what to do."""

import math
from collections.abc import Collection
from numbers import Integral, Real

import torch

__all__ = [
    "DataUnavailable",
    "InvalidInput",
    "NotFinite",
    "OutOfMemory",
    "RunFolderError",
    "StlabError",
]


class StlabError(Exception):
    """Base class. The command line prints these without a traceback."""


class InvalidInput(StlabError, ValueError):
    """An option, array or table that cannot be used."""


class DataUnavailable(StlabError):
    """A data file is missing or damaged, and no good copy could be fetched."""


class NotFinite(StlabError):
    """A forecast, loss or gradient holds NaN or infinity."""


class OutOfMemory(StlabError, torch.OutOfMemoryError, MemoryError):
    """A training step does not fit. Catching torch's or Python's own error catches this too."""


class RunFolderError(StlabError):
    """A run folder cannot be read or written, or belongs to another run."""


def check_choice(what: str, value: object, choices: Collection[object]) -> None:
    if value not in choices:
        raise InvalidInput(
            f"Unknown {what} {value!r}. Choose from: {', '.join(map(str, choices))}."
        )


def check_counts(*, least: int = 1, **counts: object) -> None:
    for name, value in counts.items():
        if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
            raise InvalidInput(f"{name} must be a whole number of at least {least}, not {value!r}.")


def check_not_negative(**numbers: object) -> None:
    for name, value in numbers.items():
        if not isinstance(value, Real) or not 0 <= float(value) < math.inf:
            raise InvalidInput(f"{name} must be 0 or more, not {value!r}.")


def check_share(**numbers: object) -> None:
    for name, value in numbers.items():
        if not isinstance(value, Real) or not 0 < float(value) < 1:
            raise InvalidInput(f"{name} must lie between 0 and 1, such as 0.9, not {value!r}.")


def check_positive(**numbers: object) -> None:
    for name, value in numbers.items():
        if not isinstance(value, Real) or not 0 < float(value) < math.inf:
            raise InvalidInput(f"{name} must be a finite number above zero, not {value!r}.")
