"""The environment variables that stlab reads. Each is read when needed, so a notebook may set it."""

import os
from pathlib import Path

import pooch

from stlab.errors import InvalidInput, check_choice


def data_folder() -> Path | None:
    """STLAB_DATA: a read-only folder or zip file of raw files, searched before any download."""
    value = os.environ.get("STLAB_DATA")
    return Path(value).expanduser() if value else None


def home() -> Path:
    """STLAB_HOME: where downloads and the chapters' runs are kept."""
    return Path(os.environ.get("STLAB_HOME") or pooch.os_cache("stlab")).expanduser()


def offline() -> bool:
    """STLAB_OFFLINE: never touch the network."""
    value = os.environ.get("STLAB_OFFLINE", "").strip().lower() or "0"
    check_choice("STLAB_OFFLINE", value, ("1", "true", "yes", "0", "false", "no"))
    return value in ("1", "true", "yes")


def max_steps() -> int | None:
    """STLAB_MAX_STEPS: a cap on every training run."""
    value = os.environ.get("STLAB_MAX_STEPS", "").strip()
    if value and not (value.isdecimal() and int(value) > 0):
        raise InvalidInput(f"STLAB_MAX_STEPS must be a whole number of at least 1, not {value!r}.")
    return int(value) if value else None


def profile() -> str | None:
    """STLAB_PROFILE, if one was chosen."""
    return os.environ.get("STLAB_PROFILE", "").strip() or None
