"""The report's pictures, as SVG. The names of places stay outside them, in captions."""

import io
import re
from collections.abc import Iterator
from contextlib import contextmanager

import matplotlib.style
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from stlab.course.report.markup import Html, tag
from stlab.plots.style import BLUE, GREEN, GREY, ORANGE, PURPLE, colour, date_axis, literal

_SETTINGS = {
    "svg.fonttype": "none",  # text stays text
    "svg.hashsalt": "stlab",  # the same run gives the same page
    "font.size": 10,
    "legend.frameon": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-4, 7),
}


@contextmanager
def _axes(width: float, height: float) -> Iterator[Axes]:
    """Axes that a notebook does not show, and whose look does not depend on the user's style."""
    with matplotlib.style.context(["default", _SETTINGS]):
        yield Figure(figsize=(width, height), layout="constrained").subplots()


def _as_html(ax: Axes, alt: str) -> Html:
    file = io.StringIO()
    no_metadata = dict.fromkeys(["Creator", "Date", "Format", "Type"])
    ax.figure.figure.savefig(file, format="svg", metadata=no_metadata)
    svg = file.getvalue()
    svg = svg[svg.index("<svg") :]
    svg = re.sub(r' xmlns(:xlink)?="[^"]*"', "", svg, count=2)  # HTML needs no namespaces
    svg = re.sub(r'<g id="[^"]*"', "<g", svg)  # these would repeat from picture to picture
    return tag("div", Html(svg), role="img", aria_label=alt)


def errors_by_step(errors: pd.DataFrame) -> Html:
    """errors: a row for each step ahead, and a column for the model and then for each baseline."""
    with _axes(9, 3.3) as ax:
        model, *baselines = errors.columns
        lines = ax.plot(errors[model], "o-", color=BLUE, linewidth=2.5, zorder=3)
        looks = zip(baselines, "s^vD", (GREY, PURPLE, ORANGE, GREEN), strict=False)
        for baseline, marker, shade in looks:
            lines += ax.plot(errors[baseline], "--", marker=marker, markersize=4, color=shade)
        labels = [literal(forecaster) for forecaster in errors.columns]
        ax.legend(lines, labels, loc="upper left", bbox_to_anchor=(1, 1))
        ax.set(xlabel="steps ahead", ylabel="MAE", xlim=(0.5, len(errors) + 0.5))
        ax.set_ylim(0, 1.1 * ax.get_ylim()[1])
        ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
        return _as_html(ax, "The MAE of the model and of each baseline, at each step ahead.")


def forecast(past: pd.Series, future: pd.DataFrame, alt: str) -> Html:
    """future: the column forecast, and perhaps low and high. Both are indexed by time."""
    with _axes(4.8, 2.5) as ax:
        times = future.index.tz_localize(None)
        ax.plot(past.tz_localize(None), ".-", color=colour("truth"), linewidth=1, markersize=3)
        ax.plot(times, future["forecast"], ".-", color=BLUE)
        if "low" in future and len(future) > 1:
            ax.fill_between(times, future["low"], future["high"], color=BLUE, alpha=0.2, lw=0)
        elif "low" in future:
            ax.vlines(times, future["low"], future["high"], color=BLUE, alpha=0.3, linewidth=7)
        ax.axvline(past.index[-1].tz_localize(None), color=GREY, linestyle=":", linewidth=1)
        date_axis(ax, most_ticks=7)
        return _as_html(ax, alt)
