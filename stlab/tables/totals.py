"""Leaving out what only looks like readings: totals of the other columns, and codes."""

import re
from collections.abc import Sequence

import numpy as np

from stlab.tables.names import LATITUDE, LONGITUDE, plain

SAMPLED_CELLS = 1_000_000
FEWEST_TIMES = 8  # with fewer, a sum or a constant may be chance

_TOTAL = "totals?|totale|totaal|sum|suma|summe|gesamt|insgesamt|overall|all|ensemble|合计|总计"
_MEAN = "mean|average|avg|mittel|mittelwert|moyenne"
_CODE = "code|id|flag|fips|poc"


def _words(name: str) -> str:
    """MethodCode and METHOD_CODE are both "method code"."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", re.sub(r"[(\[].*", "", name))
    return " ".join(re.findall(r"[^\W_]+", spaced.casefold()))


def _has_word(pattern: str, name: str) -> bool:
    return re.search(rf"\b({pattern})\b", _words(name)) is not None


def _mostly(holds: np.ndarray, candidate: np.ndarray, fewest: int) -> bool:
    """Whether, in some channel, `holds` is true for nine in ten of the candidate's readings.

    Both are (time, channel). Zeros prove nothing, so they do not count.
    """
    counts = np.isfinite(candidate) & (candidate != 0)
    num_counted = counts.sum(axis=0)
    num_holding = (holds & counts).sum(axis=0)
    return bool(((num_counted >= fewest) & (num_holding >= 0.9 * num_counted)).any())


def find_totals(readings: np.ndarray, names: Sequence[str], unnamed_too: bool) -> list[int]:
    """The entries along the second axis of `readings` that sum or average the others.

    unnamed_too: also find an exact sum that is not called one, such as a country beside its states.
    """
    stride = min(readings.size // SAMPLED_CELLS + 1, len(readings) // 50 + 1)
    sample = readings[::stride].astype(float)
    named = [entry for entry, name in enumerate(names) if _has_word(f"{_TOTAL}|{_MEAN}", name)]
    parts = np.delete(sample, named, axis=1)
    if parts.shape[1] < 2:
        return []
    sums = np.nansum(parts, axis=1)  # (time, channel)

    totals = []
    for entry in named:
        candidate = sample[:, entry]
        if _has_word(_MEAN, names[entry]):
            means = sums / np.maximum(np.isfinite(parts).sum(axis=1), 1)
            rounding = 0.5 * (candidate % 1 == 0) + 0.05
            holds = np.isclose(candidate, means, rtol=0.01, atol=np.nan_to_num(rounding))
        else:
            holds = np.isclose(candidate, sums, rtol=0.02)
            # A plain "Total" may also cover places that the table does not list.
            if unnamed_too and re.fullmatch(f"(grand )?({_TOTAL})", _words(names[entry])):
                holds |= candidate >= np.nan_to_num(parts).max(axis=1)
        if _mostly(holds, candidate, fewest=2):
            totals.append(entry)

    if unnamed_too and parts.shape[1] > 3:
        sizes = np.nansum(np.abs(parts), axis=(0, 2))
        second, largest = np.argsort(sizes)[-2:]
        candidate = parts[:, largest]
        is_sum = np.isclose(candidate, sums - candidate, rtol=1e-4, atol=0)
        is_copy = sizes[second] > 0.95 * sizes[largest]
        if not is_copy and _mostly(is_sum, candidate, FEWEST_TIMES):
            totals.append(int(np.delete(np.arange(len(names)), named)[largest]))
    return sorted(totals)


def _is_constant(readings: np.ndarray) -> bool:
    observed = readings[np.isfinite(readings)]
    return len(observed) >= FEWEST_TIMES and observed.min() == observed.max()


def find_code_channels(readings: np.ndarray, channels: Sequence[str]) -> list[int]:
    """The channels that never change, and those of whole numbers that are named as codes."""
    codes = []
    for channel, name in enumerate(channels):
        numbers = readings[..., channel]
        named = re.search(rf"\b({_CODE})$", _words(name))
        if _is_constant(numbers) or (named and not (numbers % 1 > 0).any()):
            codes.append(channel)
    return codes if len(codes) < len(channels) else []


def find_code_places(readings: np.ndarray, places: Sequence[str]) -> list[int]:
    """The columns of a wide table that never change, and are named as a code or a position.

    The name is needed, since a place may well report 0 every day.
    """
    codes = []
    for place, name in enumerate(places):
        named = re.search(rf" ({_CODE})$|^code$", _words(name))
        is_position = plain(name) in (*LATITUDE, *LONGITUDE, "elevation", "altitude")
        if (named or is_position) and _is_constant(readings[:, place]):
            codes.append(place)
    return codes if len(codes) < len(places) else []
