"""The environment variables that stlab reads. They are read late, so a notebook may set them."""

import os
from pathlib import Path

from stlab.errors import InvalidInput, check_choice

PROFILES = {
    "demo": "simulated data, tiny models",
    "laptop": "real data, reduced models",
    "paper": "real data, the paper's settings",
}


def data_folder() -> Path | None:
    """STLAB_DATA: a read-only folder or zip file of raw files, searched before any download."""
    value = os.environ.get("STLAB_DATA")
    return Path(value).expanduser() if value else None


def home() -> Path:
    """STLAB_HOME: where downloads and the chapters' runs are kept."""
    chosen = os.environ.get("STLAB_HOME")
    if chosen:
        return Path(chosen).expanduser()
    import pooch  # slow to import

    return Path(pooch.os_cache("stlab")).expanduser()


def offline() -> bool:
    """STLAB_OFFLINE: never touch the network."""
    value = os.environ.get("STLAB_OFFLINE", "").strip().lower() or "0"
    check_choice("STLAB_OFFLINE", value, ("1", "true", "yes", "0", "false", "no"))
    return value in ("1", "true", "yes")


def max_steps() -> int | None:
    """STLAB_MAX_STEPS: a cap on every training run."""
    value = os.environ.get("STLAB_MAX_STEPS", "").strip()
    if not value:
        return None
    if not value.isdecimal() or int(value) == 0:
        raise InvalidInput(f"STLAB_MAX_STEPS must be a whole number of at least 1, not {value!r}.")
    return int(value)


def capped(steps: int) -> int:
    """`steps`, or STLAB_MAX_STEPS if that is less."""
    return min(steps, max_steps() or steps)


def profile() -> str | None:
    """STLAB_PROFILE, if one was chosen."""
    return os.environ.get("STLAB_PROFILE", "").strip() or None
