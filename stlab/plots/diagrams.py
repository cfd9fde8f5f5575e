"""Diagrams, drawn by code."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Arc, FancyBboxPatch

from stlab.data import Splits, clock
from stlab.models import Wiring
from stlab.plots.style import BLUE, GREEN, ORANGE, VERMILION, date_axis, literal, panels

__all__ = ["autost", "himnet", "hyperst", "msdr_cell", "msdr_network", "splits", "stnn", "window", "wiring"]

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
_HIMNET_ARROWS = (
    *(("x", "spatial", ""), ("x", "temporal", ""), ("spatial", "sum", ""), ("temporal", "sum", "")),
    *(("place", "spatial pool", ""), ("time", "temporal pool", ""), ("sum", "mixed", ""), ("mixed", "mixed pool", "")),
    *(("spatial pool", "spatial", "weights"), ("temporal pool", "temporal", "weights")),
    *(("mixed pool", "decoder", "weights"), ("sum", "decoder", ""), ("calendar", "decoder", ""), ("decoder", "y", "")),
)
_SHADES = {"data": "#BBBBBB", "queries": ORANGE, "pools": VERMILION, "cells": BLUE}
_HALF = np.array([0.76, 0.29])


def _box(ax: Axes, centre: Point, text: str, shade: str) -> None:
    corner = (centre[0] - _HALF[0], centre[1] - _HALF[1])
    ax.add_patch(
        FancyBboxPatch(
            corner, 2 * _HALF[0], 2 * _HALF[1], boxstyle="round,pad=0.02", fc=(shade, 0.25), ec=shade, lw=1.3
        )
    )
    ax.text(*centre, text, ha="center", va="center", fontsize=10)


def _arrow(ax: Axes, source: Point, target: Point, text: str) -> None:
    """From the side of one box to the facing side of another."""
    start, end = np.array(source), np.array(target)
    axis = int(source[0] == target[0])
    edge = np.eye(2)[axis] * np.sign(end - start) * (_HALF + 0.02)
    ax.annotate("", tuple(end - edge), tuple(start + edge), arrowprops={"arrowstyle": "-|>", "color": "0.3", "lw": 1.2})
    x, y = (start + end) / 2
    ax.text(x + 0.08, y, text, va="center", fontsize=9, style="italic", color="0.3")


def himnet(*, ax: Axes | None = None) -> Axes:
    """HimNet's architecture."""
    ax = ax or panels(height=3.8)
    for centre, text, part in _HIMNET_BOXES.values():
        _box(ax, centre, text, _SHADES[part])
    for source, target, text in _HIMNET_ARROWS:
        _arrow(ax, _HIMNET_BOXES[source][0], _HIMNET_BOXES[target][0], text)
    ax.set(xlim=(0, 10.2), ylim=(0, 4))
    ax.set_axis_off()
    return ax


def hyperst(*, ax: Axes | None = None) -> Axes:
    """HyperST-Net: a spatial module on top, which sets the weights of the backbone below."""
    ax = ax or panels(height=3.4)
    attributes, trunk, past, forecast = (0.9, 3.4), (3.0, 3.4), (3.0, 0.4), (9.3, 0.4)
    _box(ax, attributes, "attributes\n$s_i$", _SHADES["data"])
    _box(ax, trunk, "trunk\n$e_i$", ORANGE)
    _box(ax, past, "the past of place $i$\n$x_1, \\dots, x_T$", _SHADES["data"])
    _box(ax, forecast, "its future\n$\\hat{y}$", _SHADES["data"])
    _arrow(ax, attributes, trunk, "")
    ax.plot([trunk[0] + _HALF[0] + 0.03, 7.2], [3.4, 3.4], color="0.3", lw=1.2)
    for x, layer in ((5.1, 1), (7.2, 2)):
        _box(ax, (x, 1.9), f"head {layer}\n$z_i^{{({layer})}}$", VERMILION)
        _box(ax, (x, 0.4), f"layer {layer}\ndiag$(z_i^{{({layer})}})\\,W^{{({layer})}}$", BLUE)
        _arrow(ax, (x, 3.42 + _HALF[1]), (x, 1.9), "")
        _arrow(ax, (x, 1.9), (x, 0.4), "scales")
        _arrow(ax, (x - 2.1, 0.4), (x, 0.4), "")
    _arrow(ax, (7.2, 0.4), forecast, "")
    for y, text in ((2.55, "spatial module:\nruns once per place"), (0.4, "backbone:\nruns at every step")):
        ax.text(0.14, y, text, va="center", fontsize=10, color="0.3")
    ax.set(xlim=(0, 10.2), ylim=(0, 3.8))
    ax.set_axis_off()
    return ax


def msdr_cell(*, ax: Axes | None = None) -> Axes:
    """One step of an MSDR cell with K = 3."""
    ax = ax or panels(height=3.6)
    mix, state, x, own = (7.2, 0.4), (9.3, 0.4), (9.3, 3.4), (9.3, 1.9)
    for column, lag in enumerate((3, 2, 1)):
        at = 0.9 + 2.1 * column
        _box(ax, (at, 3.4), f"past state\n$h_{{t-{lag}}}$", BLUE)
        _box(ax, (at, 1.9), f"memory\n$m_{lag}$", ORANGE)
        _arrow(ax, (at, 3.4), (at, 1.9), f"+ relation $r_{lag}$")
        ax.plot([at, at], [1.58, 0.4], color="0.3", lw=1.2)
        ax.text(at + 0.08, 1.0, rf"$\times$ share $\alpha_{lag}$", va="center", fontsize=9, style="italic", color="0.3")
    _box(ax, mix, "mix\n" r"$\Sigma_k\, \alpha_k m_k$", VERMILION)
    _box(ax, state, "new state\n$h_t$", BLUE)
    _box(ax, x, "input\n$x_t$", _SHADES["data"])
    _box(ax, own, "the news\n$x_t W + b$", _SHADES["data"])
    for source, target in (((0.88 - _HALF[0], 0.4), mix), (mix, state), (x, own), (own, state)):
        _arrow(ax, source, target, "")
    ax.set(xlim=(0, 10.2), ylim=(0, 3.8))
    ax.set_axis_off()
    return ax


def msdr_network(*, ax: Axes | None = None) -> Axes:
    """GMSDR with one layer, three steps in and two out."""
    ax = ax or panels(height=3.4)
    for column, (part, step) in enumerate([*(("encoder", t) for t in (1, 2, 3)), *(("decoder", t) for t in (1, 2))]):
        x, reads = 0.9 + 2.1 * column, part == "encoder"
        _box(ax, (x, 1.8), f"{part}\nstep {step}", BLUE if reads else VERMILION)
        _box(ax, (x, 0.4), f"reading $x_{step}$" if reads else f"forecast $\\hat{{y}}_{step}$", _SHADES["data"])
        _arrow(ax, (x, 0.4 if reads else 1.8), (x, 1.8 if reads else 0.4), "")
        if column:
            _arrow(ax, (x - 2.1, 1.8), (x, 1.8), "")
            ax.text(x - 1.05, 1.95, "queue", ha="center", fontsize=8, style="italic", color="0.3")
        if not reads:
            top = 2.25 + 0.4 * step
            ax.plot([x - 6.3, x - 6.3, x], [2.12, top, top], color="0.3", lw=1.2)
            _arrow(ax, (x, top + _HALF[1] + 0.03), (x, 1.8), "")
            ax.text(x - 3.15, top + 0.06, f"the state of encoder step {step}", ha="center", fontsize=9, color="0.3")
    ax.set(xlim=(0, 10.2), ylim=(0, 3.4))
    ax.set_axis_off()
    return ax


def stnn(*, ax: Axes | None = None) -> Axes:
    """STNN: free states, tied to the readings by the decoder and to each other by the rule."""
    ax = ax or panels(height=2.9)
    for column, time in enumerate(("1", "2", "T", "T+1", "T+2")):
        x, fitted = 0.9 + 2.1 * column, column < 3
        _box(ax, (x, 2.0), f"{'learned' if fitted else 'computed'} state\n$Z_{{{time}}}$", ORANGE if fitted else BLUE)
        text = f"readings\n$X_{{{time}}}$" if fitted else f"forecast\n$\\hat{{X}}_{{{time}}}$"
        _box(ax, (x, 0.5), text, _SHADES["data"] if fitted else BLUE)
        _arrow(ax, (x, 2.0), (x, 0.5), "$\\Phi$ should match" if fitted else "$\\Phi$")
        if column:
            _arrow(ax, (x - 2.1, 2.0), (x, 2.0), "")
            ax.text(x - 1.05, 2.2, "$g \\cdots g$" if column == 2 else "$g$", ha="center", fontsize=10)
    ax.text(3.0, 2.7, "fit: $g$ should carry each state to the next", ha="center", fontsize=10, color="0.3")
    ax.text(8.25, 2.7, "roll out: apply $g$", ha="center", fontsize=10, color="0.3")
    ax.set(xlim=(0, 10.2), ylim=(0.1, 3))
    ax.set_axis_off()
    return ax


def autost(*, ax: Axes | None = None) -> Axes:
    """DeepSTN's backbone, with the trunk that AutoST searches for."""
    ax = ax or panels(height=3.3)
    fuse, trunk, head, total, outside = (3.0, 2.0), (5.1, 2.0), (7.2, 2.0), (9.3, 2.0), (9.3, 0.4)
    for y, text in ((3.0, "trend\nweeks back"), (2.0, "period\ndays back"), (1.0, "closeness\nsteps back")):
        _box(ax, (0.9, y), text, _SHADES["data"])
        _arrow(ax, (0.9, y), (3.0, 2 + 0.15 * (y - 2)), "")
    _box(ax, fuse, "stems and fusion\n$o_0$", BLUE)
    _box(ax, trunk, "trunk\n$o_1, \\dots, o_L$", VERMILION)
    _box(ax, head, "head", BLUE)
    _box(ax, total, "sum, at least 0:\nthe next frame", _SHADES["data"])
    _box(ax, (7.2, 0.4), "calendar\nand weather", _SHADES["data"])
    _box(ax, outside, "two dense layers", BLUE)
    for source, target in ((fuse, trunk), (trunk, head), (head, total), ((7.2, 0.4), outside), (outside, total)):
        _arrow(ax, source, target, "")
    ax.text(5.1, 2.45, "only this is searched", ha="center", fontsize=10, style="italic", color="0.3")
    ax.set(xlim=(0, 10.2), ylim=(0, 3.4))
    ax.set_axis_off()
    return ax


def wiring(trunk: Wiring, *, title: str = "", ax: Axes | None = None) -> Axes:
    """One of AutoST's trunks: a circle for each output, convolutions between them, and skips as arcs."""
    ax, layers = ax or panels(height=2.6), len(trunk.convolutions)
    for layer in range(layers + 1):
        circle = {"boxstyle": "circle", "fc": "white", "ec": "0.3"}
        ax.text(layer, 0, f"$o_{{{layer}}}$", ha="center", va="center", bbox=circle, zorder=3)
    for layer, name in enumerate(trunk.convolutions):
        arrow = {"arrowstyle": "-|>", "color": "0.3", "lw": 1.2, "shrinkB": 11}
        ax.annotate("", (layer + 1, 0), (layer, 0), arrowprops=arrow, zorder=1)
        shade = BLUE if name.startswith("std") else GREEN
        box = {"boxstyle": "round", "fc": "white", "ec": shade, "lw": 1.5}
        ax.text(layer + 0.48, 0, name, ha="center", va="center", bbox=box, zorder=3)
    for source, target in trunk.skips:
        span = target - source
        ax.add_patch(Arc((source + span / 2, 0), span, 1 + span, theta2=180, color=ORANGE, lw=1.6))
    ax.set(xlim=(-0.2, layers + 0.2), ylim=(-0.1 * (layers + 1), 0.55 * (layers + 1)), title=title)
    ax.set_axis_off()
    return ax


def splits(sets: Splits, *, ax: Axes | None = None) -> Axes:
    """The daily mean over all places, with the period of each set shaded."""
    ax = ax or panels()
    series = sets.train.series
    daily, often = series.frame().mean(axis=1), clock.seconds_in(series.step) < 86_400
    daily = daily.resample("D").mean() if often and sets.train.origins[0].date() < series.times[-1].date() else daily
    ax.plot(daily.index, daily, color="black")
    for name, windows, shade in zip(("training", "validation", "test"), sets, (BLUE, ORANGE, GREEN), strict=True):
        first, last = windows.origins[[0, -1]]
        ax.axvspan(first, last, color=shade, alpha=0.2, linewidth=0)
        ax.text(first + (last - first) / 2, 0.04, name, ha="center", transform=ax.get_xaxis_transform())
    ax.set(
        title=f"{literal(series.label)}: {'daily ' * (len(daily) < len(series))}mean, and the split",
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
    values = train[[index]].period.frame().iloc[:, place].to_numpy()
    steps = np.arange(1 - train.history, train.horizon + 1)
    ax.plot(steps[steps <= 0], values[steps <= 0], "o-", color=BLUE, label="input $X$")
    ax.plot(steps[steps > 0], values[steps > 0], "o--", color=VERMILION, mfc="white", label="target $Y$")
    ax.axvline(0, color="0.6", linewidth=0.8, zorder=0)
    ax.set(title=f"one window, at place {literal(train.series.places[place])}", ylabel=literal(train.series.quantity()))
    ax.set_xlabel(f"steps after the origin, {train.origins[index]:%A %H:%M}")
    ax.legend()
    return ax
