"""Diagrams, drawn by code."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Arc, FancyBboxPatch

from stlab.data import Periods, Splits, clock
from stlab.models import Wiring
from stlab.plots.style import BLUE, GREEN, ORANGE, PURPLE, VERMILION, date_axis, literal, panels

__all__ = [
    "autost",
    "himnet",
    "hyperst",
    "msdr_cell",
    "msdr_network",
    "splits",
    "stnn",
    "window",
    "wiring",
]

Point = tuple[float, float]

# name: (centre, text, kind)
_HIMNET_BOXES = {
    "x": ((0.9, 2.0), "the last hour\n$X$", "data"),
    "place": ((0.9, 3.6), "place table\n$E_s$", "queries"),
    "time": ((0.9, 0.4), "calendar tables\n$E_t$", "queries"),
    "spatial pool": ((3.0, 3.6), "spatial pool\n$E_s P_s$", "pools"),
    "temporal pool": ((3.0, 0.4), "temporal pool\n$E_t P_t$", "pools"),
    "spatial": ((3.0, 2.5), "spatial encoder", "cells"),
    "temporal": ((3.0, 1.5), "temporal encoder", "cells"),
    "sum": ((5.1, 2.0), "sum of states\n$H$", "cells"),
    "mixed": ((5.1, 3.6), "mixed query\n$E_{st}$", "queries"),
    "mixed pool": ((7.2, 3.6), "mixed pool\n$E_{st} P_{st}$", "pools"),
    "decoder": ((7.2, 2.0), "decoder", "cells"),
    "calendar": ((7.2, 0.4), "calendar of\nthe next hour", "data"),
    "y": ((9.3, 2.0), "the next hour\n$\\hat{Y}$", "data"),
}
# (source, target, text)
_HIMNET_ARROWS = (
    ("x", "spatial", ""),
    ("x", "temporal", ""),
    ("spatial", "sum", ""),
    ("temporal", "sum", ""),
    ("place", "spatial pool", ""),
    ("time", "temporal pool", ""),
    ("sum", "mixed", ""),
    ("mixed", "mixed pool", ""),
    ("spatial pool", "spatial", "weights"),
    ("temporal pool", "temporal", "weights"),
    ("mixed pool", "decoder", "weights"),
    ("sum", "decoder", ""),
    ("calendar", "decoder", ""),
    ("decoder", "y", ""),
)
_DATA = "#BBBBBB"
_HIMNET_SHADES = {"data": _DATA, "queries": ORANGE, "pools": VERMILION, "cells": BLUE}

# Every box has the same size.
_HALF_WIDTH = 0.76
_HALF_HEIGHT = 0.29


def _box(ax: Axes, centre: Point, text: str, shade: str) -> None:
    x, y = centre
    outline = FancyBboxPatch(
        (x - _HALF_WIDTH, y - _HALF_HEIGHT),
        width=2 * _HALF_WIDTH,
        height=2 * _HALF_HEIGHT,
        boxstyle="round,pad=0.02",
        fc=(shade, 0.25),
        ec=shade,
        lw=1.3,
    )
    ax.add_patch(outline)
    ax.text(x, y, text, ha="center", va="center", fontsize=10)


def _arrow(ax: Axes, source: Point, target: Point, text: str = "") -> None:
    """From the side of one box to the facing side of another."""
    start = np.array(source)
    end = np.array(target)
    direction = np.sign(end - start)
    if source[0] == target[0]:
        centre_to_side = direction * (0, _HALF_HEIGHT + 0.02)
    else:
        centre_to_side = direction * (_HALF_WIDTH + 0.02, 0)
    tail = tuple(start + centre_to_side)
    head = tuple(end - centre_to_side)
    ax.annotate("", head, tail, arrowprops={"arrowstyle": "-|>", "color": "0.3", "lw": 1.2})
    x, y = (start + end) / 2
    _label(ax, x, y, text)


def _label(ax: Axes, x: float, y: float, text: str) -> None:
    """Words to the right of a line that passes through (x, y)."""
    ax.text(x + 0.08, y, text, va="center", fontsize=9, style="italic", color="0.3")


def himnet(*, ax: Axes | None = None) -> Axes:
    """HimNet's architecture."""
    ax = ax or panels(height=3.8)
    centres = {}
    for name, (centre, text, kind) in _HIMNET_BOXES.items():
        _box(ax, centre, text, _HIMNET_SHADES[kind])
        centres[name] = centre
    for source, target, text in _HIMNET_ARROWS:
        _arrow(ax, centres[source], centres[target], text)
    ax.set(xlim=(0, 10.2), ylim=(0, 4))
    ax.set_axis_off()
    return ax


def hyperst(*, ax: Axes | None = None) -> Axes:
    """HyperST-Net: a spatial module on top, which sets the weights of the backbone below."""
    ax = ax or panels(height=3.4)
    attributes = (0.9, 3.4)
    trunk = (3.0, 3.4)
    past = (3.0, 0.4)
    forecast = (9.3, 0.4)
    _box(ax, attributes, "attributes\n$s_i$", _DATA)
    _box(ax, trunk, "trunk\n$e_i$", ORANGE)
    _box(ax, past, "the past of place $i$\n$x_1, \\dots, x_T$", _DATA)
    _box(ax, forecast, "its future\n$\\hat{y}$", _DATA)
    _arrow(ax, attributes, trunk)
    ax.plot([trunk[0] + _HALF_WIDTH + 0.03, 7.2], [3.4, 3.4], color="0.3", lw=1.2)
    for x, layer in ((5.1, 1), (7.2, 2)):
        _box(ax, (x, 1.9), f"head {layer}\n$z_i^{{({layer})}}$", VERMILION)
        _box(ax, (x, 0.4), f"layer {layer}\ndiag$(z_i^{{({layer})}})\\,W^{{({layer})}}$", BLUE)
        _arrow(ax, (x, 3.42 + _HALF_HEIGHT), (x, 1.9))
        _arrow(ax, (x, 1.9), (x, 0.4), "scales")
        _arrow(ax, (x - 2.1, 0.4), (x, 0.4))
    _arrow(ax, (7.2, 0.4), forecast)
    module_note = "spatial module:\nruns once per place"
    backbone_note = "backbone:\nruns at every step"
    ax.text(0.14, 2.55, module_note, va="center", fontsize=10, color="0.3")
    ax.text(0.14, 0.4, backbone_note, va="center", fontsize=10, color="0.3")
    ax.set(xlim=(0, 10.2), ylim=(0, 3.8))
    ax.set_axis_off()
    return ax


def msdr_cell(*, ax: Axes | None = None) -> Axes:
    """One step of an MSDR cell with K = 3."""
    ax = ax or panels(height=3.6)
    for column, lag in enumerate((3, 2, 1)):
        x = 0.9 + 2.1 * column
        _box(ax, (x, 3.4), f"past state\n$h_{{t-{lag}}}$", BLUE)
        _box(ax, (x, 1.9), f"memory\n$m_{lag}$", ORANGE)
        _arrow(ax, (x, 3.4), (x, 1.9), f"+ relation $r_{lag}$")
        ax.plot([x, x], [1.58, 0.4], color="0.3", lw=1.2)
        _label(ax, x, 1.0, rf"$\times$ share $\alpha_{lag}$")

    mix = (7.2, 0.4)
    state = (9.3, 0.4)
    reading = (9.3, 3.4)
    news = (9.3, 1.9)
    _box(ax, mix, "mix\n" r"$\Sigma_k\, \alpha_k m_k$", VERMILION)
    _box(ax, state, "new state\n$h_t$", BLUE)
    _box(ax, reading, "input\n$x_t$", _DATA)
    _box(ax, news, "the news\n$x_t W + b$", _DATA)
    _arrow(ax, (0.88 - _HALF_WIDTH, 0.4), mix)
    _arrow(ax, mix, state)
    _arrow(ax, reading, news)
    _arrow(ax, news, state)
    ax.set(xlim=(0, 10.2), ylim=(0, 3.8))
    ax.set_axis_off()
    return ax


def msdr_network(*, ax: Axes | None = None) -> Axes:
    """GMSDR with one layer, three steps in and two out."""
    ax = ax or panels(height=3.4)
    cells = (("encoder", 1), ("encoder", 2), ("encoder", 3), ("decoder", 1), ("decoder", 2))
    for column, (part, step) in enumerate(cells):
        x = 0.9 + 2.1 * column
        cell = (x, 1.8)
        below = (x, 0.4)
        if part == "encoder":
            _box(ax, cell, f"encoder\nstep {step}", BLUE)
            _box(ax, below, f"reading $x_{step}$", _DATA)
            _arrow(ax, below, cell)
        else:
            _box(ax, cell, f"decoder\nstep {step}", VERMILION)
            _box(ax, below, f"forecast $\\hat{{y}}_{step}$", _DATA)
            _arrow(ax, cell, below)
        if column > 0:
            _arrow(ax, (x - 2.1, 1.8), cell)
            ax.text(x - 1.05, 1.95, "queue", ha="center", fontsize=8, style="italic", color="0.3")
        if part == "decoder":
            top = 2.25 + 0.4 * step
            ax.plot([x - 6.3, x - 6.3, x], [2.12, top, top], color="0.3", lw=1.2)
            _arrow(ax, (x, top + _HALF_HEIGHT + 0.03), cell)
            note = f"the state of encoder step {step}"
            ax.text(x - 3.15, top + 0.06, note, ha="center", fontsize=9, color="0.3")
    ax.set(xlim=(0, 10.2), ylim=(0, 3.4))
    ax.set_axis_off()
    return ax


def stnn(*, ax: Axes | None = None) -> Axes:
    """STNN: free states, tied to the readings by the decoder and to each other by the rule."""
    ax = ax or panels(height=2.9)
    for column, time in enumerate(("1", "2", "T", "T+1", "T+2")):
        x = 0.9 + 2.1 * column
        state = (x, 2.0)
        below = (x, 0.5)
        if column < 3:
            _box(ax, state, f"learned state\n$Z_{{{time}}}$", ORANGE)
            _box(ax, below, f"readings\n$X_{{{time}}}$", _DATA)
            _arrow(ax, state, below, "$\\Phi$ should match")
        else:
            _box(ax, state, f"computed state\n$Z_{{{time}}}$", BLUE)
            _box(ax, below, f"forecast\n$\\hat{{X}}_{{{time}}}$", BLUE)
            _arrow(ax, state, below, "$\\Phi$")
        if column > 0:
            _arrow(ax, (x - 2.1, 2.0), state)
            rule = "$g \\cdots g$" if time == "T" else "$g$"
            ax.text(x - 1.05, 2.2, rule, ha="center", fontsize=10)
    note = "fit: $g$ should carry each state to the next"
    ax.text(3.0, 2.7, note, ha="center", fontsize=10, color="0.3")
    ax.text(8.25, 2.7, "roll out: apply $g$", ha="center", fontsize=10, color="0.3")
    ax.set(xlim=(0, 10.2), ylim=(0.1, 3))
    ax.set_axis_off()
    return ax


def autost(*, ax: Axes | None = None) -> Axes:
    """DeepSTN's backbone, with the trunk that AutoST searches for."""
    ax = ax or panels(height=3.3)
    inputs = {3.0: "trend\nweeks back", 2.0: "period\ndays back", 1.0: "closeness\nsteps back"}
    for y, text in inputs.items():
        _box(ax, (0.9, y), text, _DATA)
        _arrow(ax, (0.9, y), (3.0, 2 + 0.15 * (y - 2)))

    fusion = (3.0, 2.0)
    trunk = (5.1, 2.0)
    head = (7.2, 2.0)
    total = (9.3, 2.0)
    covariates = (7.2, 0.4)
    dense = (9.3, 0.4)
    _box(ax, fusion, "stems and fusion\n$o_0$", BLUE)
    _box(ax, trunk, "trunk\n$o_1, \\dots, o_L$", VERMILION)
    _box(ax, head, "head", BLUE)
    _box(ax, total, "sum, at least 0:\nthe next frame", _DATA)
    _box(ax, covariates, "calendar\nand weather", _DATA)
    _box(ax, dense, "two dense layers", BLUE)
    _arrow(ax, fusion, trunk)
    _arrow(ax, trunk, head)
    _arrow(ax, head, total)
    _arrow(ax, covariates, dense)
    _arrow(ax, dense, total)
    note = "only this is searched"
    ax.text(5.1, 2.45, note, ha="center", fontsize=10, style="italic", color="0.3")
    ax.set(xlim=(0, 10.2), ylim=(0, 3.4))
    ax.set_axis_off()
    return ax


def wiring(trunk: Wiring, *, title: str = "", ax: Axes | None = None) -> Axes:
    """One of AutoST's trunks.

    It has a circle for each output, convolutions between them, and skips as arcs.
    """
    ax = ax or panels(height=2.6)
    layers = len(trunk.convolutions)
    for layer in range(layers + 1):
        circle = {"boxstyle": "circle", "fc": "white", "ec": "0.3"}
        ax.text(layer, 0, f"$o_{{{layer}}}$", ha="center", va="center", bbox=circle, zorder=3)
    for layer, name in enumerate(trunk.convolutions):
        arrow = {"arrowstyle": "-|>", "color": "0.3", "lw": 1.2, "shrinkB": 11}
        ax.annotate("", (layer + 1, 0), (layer, 0), arrowprops=arrow, zorder=1)
        shade = VERMILION if name.endswith("5") else BLUE
        dashes = "--" if name.startswith("sep") else "-"
        box = {"boxstyle": "round", "fc": "white", "ec": shade, "lw": 1.5, "ls": dashes}
        ax.text(layer + 0.48, 0, name, ha="center", va="center", bbox=box, zorder=3)
    for source, target in trunk.skips:
        span = target - source
        centre = (source + span / 2, 0)
        arc = Arc(centre, width=span, height=1 + span, theta2=180, color=ORANGE, lw=1.6)
        ax.add_patch(arc)
        top = (1 + span) / 2
        ax.plot(centre[0], top, ">", color=ORANGE, markersize=7)
        ax.annotate(f"{source}>{target}", (centre[0], top), (0, 5), textcoords="offset points")
    ax.set(xlim=(-0.2, layers + 0.2), ylim=(-0.1 * (layers + 1), 0.55 * (layers + 1)), title=title)
    ax.set_axis_off()
    return ax


def splits(sets: Splits | Periods, *, ax: Axes | None = None) -> Axes:
    """The daily mean over all places, with the period of each set shaded."""
    ax = ax or panels()
    series = sets.train.series
    mean = series.frame().mean(axis=1)
    several_steps_a_day = clock.seconds_in(series.step) < 86_400
    if several_steps_a_day and sets.train.origins[0].date() < series.times[-1].date():
        mean = mean.resample("D").mean()
    ax.plot(mean.index, mean, color="black")

    periods = [
        ("training", sets.train, BLUE),
        ("validation", sets.val, ORANGE),
        ("test", sets.test, GREEN),
    ]
    if isinstance(sets, Periods):
        periods.append(("calibration", sets.calibration, PURPLE))
    for name, windows, shade in periods:
        first = windows.origins[0]
        last = windows.origins[-1]
        middle = first + (last - first) / 2
        ax.axvspan(first, last, color=shade, alpha=0.2, linewidth=0)
        ax.text(middle, 0.04, name, ha="center", transform=ax.get_xaxis_transform())

    what = "daily mean" if len(mean) < len(series) else "mean"
    ax.set(
        title=f"{literal(series.label)}: {what}, and the split",
        xlabel="date",
        ylabel=literal(series.quantity()),
    )
    ax.margins(x=0, y=0.25)
    date_axis(ax)
    return ax


def window(sets: Splits, index: int, place: int, *, ax: Axes | None = None) -> Axes:
    """One training window at one place: what goes in, and what must come out."""
    ax = ax or panels()
    train = sets.train
    period = train[[index]].period
    values = period.frame().iloc[:, place].to_numpy()
    steps = np.arange(1 - train.history, train.horizon + 1)
    past = steps <= 0
    future = steps > 0
    ax.plot(steps[past], values[past], "o-", color=BLUE, label="input $X$")
    ax.plot(steps[future], values[future], "o--", color=VERMILION, mfc="white", label="target $Y$")
    ax.axvline(0, color="0.6", linewidth=0.8, zorder=0)
    ax.set(
        title=f"one window, at place {literal(train.series.places[place])}",
        ylabel=literal(train.series.quantity()),
    )
    ax.set_xlabel(f"steps after the origin, {train.origins[index]:%A %H:%M}")
    ax.legend()
    return ax
