"""Pictures that set all the models side by side."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from stlab.plots.style import colour, literal, panels

_PLACES, _TIMES = np.mgrid[:6, :6]
_KIND = np.array([0.1, 0.16, 0.22, 0.7, 0.76, 0.82])[_PLACES]
_OWN = np.array([0.9, 0.1, 0.6, 0.3, 1.0, 0.0])[_PLACES]
_HOUR = np.array([0, 1, 0.3, 0.3, 1, 0])[_TIMES]
_SAME = np.full(_PLACES.shape, 0.55)
# name: (the weights in use, what else is learned about the place or time, each in words, whom a place hears)
_SHARING = {
    "linear": (_OWN, None, "private to\neach place", "nothing", "nobody"),
    "STID": (_SAME, (_OWN + _HOUR) / 2, "shared", "place and hour\nembeddings", "nobody"),
    "STNN-R": (
        _SAME,
        (7 * _PLACES + 4 * _TIMES**2) % 11 / 10,
        "shared, but\nfitted anew",
        "a state per\nplace and step",
        "a refined\ngraph",
    ),
    "LSTM-D": (_KIND, None, "written from\nattributes", "nothing", "nobody"),
    "MSDR": (_SAME, _OWN, "shared", "vectors per\nplace and lag", "given and\nlearned graphs"),
    "AutoST": (_SAME, _OWN, "shared, in a\nsearched layout", "an offset per\ncell and day", "nearby cells"),
    "HimNet": (
        0.7 * _KIND + 0.35 * _HOUR,
        None,
        "mixed by place\nand by hour",
        "the queries\nthat mix them",
        "learned\ngraphs",
    ),
}


def sharing() -> Any:
    """A sketch of what each model shares between places and times. Returns its seven axes."""
    axes = panels(len(_SHARING), height=3.2)
    for ax, (name, (weights, extra, *words)) in zip(axes, _SHARING.items(), strict=True):
        ax.pcolormesh(weights, cmap="viridis", vmin=-0.1, vmax=1.05, edgecolors="white", linewidth=1)
        if extra is not None:
            ax.scatter(_TIMES + 0.5, _PLACES + 0.5, s=3 + 55 * extra, color="white", linewidths=0)
        ax.set(xticks=[], yticks=[], aspect="equal", xlabel="time", frame_on=False, anchor="N")
        ax.set_title(name, loc="center")
        for height, text, heading in zip(
            (-0.45, -0.85, -1.25), words, ("weights", "also learns", "hears"), strict=True
        ):
            ax.text(0.5, height, text, transform=ax.transAxes, ha="center", va="center", fontsize=9)
            if ax is axes[0]:
                ax.text(
                    -0.1, height, heading, transform=ax.transAxes, ha="right", va="center", fontsize=9, weight="bold"
                )
    axes[0].set_ylabel("place")
    return axes


def differences(table: pd.DataFrame, xlabel: str, *, title: str = "", ax: Axes | None = None) -> Axes:
    """A dot and an interval for each row of `Comparison.against`."""
    ax = ax or panels(height=1 + 0.3 * len(table))
    for position, (name, row) in enumerate(table.iterrows()):
        ax.plot([row["low"], row["high"]], [position] * 2, color=colour(name), linewidth=2.5)
        ax.plot(row["difference"], position, "o", color=colour(name), markersize=5)
    ax.axvline(0, color="black", linewidth=0.8)
    ax.set_yticks(range(len(table)), [literal(name) for name in table.index])
    ax.set(title=title, xlabel=xlabel, ylim=(len(table) - 0.5, -0.5))
    return ax
