"""The look of the course, and showing a figure with its alternative text."""

import base64
import io
import zlib
from typing import Any

import matplotlib.dates as mdates
import matplotlib.pyplot as plt
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.figure import Figure

# The palette of Okabe and Ito, which stays distinct under the common kinds of colour blindness.
BLUE, ORANGE, GREEN, VERMILION, PURPLE, SKY, YELLOW, GREY = PALETTE = (
    "#0072B2",
    "#E69F00",
    "#009E73",
    "#D55E00",
    "#CC79A7",
    "#56B4E9",
    "#C9B900",
    "#888888",
)
_COLOURS = {
    "truth": "#222222",
    "last value": GREY,
    "last observed": GREY,
    "historical inertia": YELLOW,
    "seasonal mean": ORANGE,
    "ridge": PURPLE,
    "seasonal autoregression": BLUE,
    "gru": SKY,
    "graph gru": GREEN,
    "no graph": SKY,
    "road graph": GREEN,
    "shuffled graph": VERMILION,
    "mean": ORANGE,
    "autoregression": PURPLE,
    "pooled autoregression": YELLOW,
    "mlp": "#117733",
    "rnn": "#882255",
    "stnn": "#44AA99",
    "stnn r": BLUE,
    "stnn d": "#332288",
    "lstm": "#6699CC",
    "st lstm": "#999933",
    "lstm d": "#AA4499",
    "lstm g": "#661100",
    "dcrnn": GREEN,
    "historical average": PURPLE,
    "msdr": "#332288",
    "autost": "#444444",
    "fixed": "#44AA99",
    "random": "#882255",
    "himnet": VERMILION,
    "linear": "#999933",
    "stid": SKY,
    "stid, longer": GREEN,
}


def _plain_name(model: str) -> str:
    return model.lower().replace("-", " ")


def own_colour(model: str) -> str | None:
    """The colour that the course has given to this model, if it has given it one."""
    return _COLOURS.get(_plain_name(model))


def colour(model: str) -> str:
    """A model's colour, the same in every figure. Case and hyphens do not matter."""
    others = ("#661100", "#6699CC", "#AA4499", "#999933")
    return own_colour(model) or others[zlib.crc32(_plain_name(model).encode()) % len(others)]


def literal(text: str) -> str:
    """A name as matplotlib must be given it, since it takes whatever stands between dollar signs for mathematics."""
    return text.replace("$", r"\$")


def use_style() -> None:
    """Make the course's style matplotlib's default, and keep dollar signs in a notebook's tables from being typeset."""
    pd.set_option("display.html.use_mathjax", False)
    settings: dict[str, Any] = {
        "figure.constrained_layout.use": True,
        "figure.dpi": 100,
        "legend.frameon": False,
        "font.size": 10,
    }
    settings |= {"axes.spines.top": False, "axes.spines.right": False, "axes.titlelocation": "left"}
    sns.set_theme("paper", "ticks", list(PALETTE), font="DejaVu Sans", font_scale=1.1, rc=settings)


def panels(columns: int = 1, *, rows: int = 1, height: float = 3.3, **options: Any) -> Any:
    """A new figure of the course's width. Returns its axes, or an array of them if there are several."""
    return plt.subplots(rows, columns, figsize=(10, height), layout="constrained", **options)[1]


def date_axis(ax: Axes) -> None:
    locator = mdates.AutoDateLocator(maxticks=9)
    ax.xaxis.set_major_locator(locator)
    formats = ["%Y", "%b", "%b %d", "%H:%M", "%H:%M", "%S"]
    zero_formats = ["", "%Y", "%b %d", "%b %d", "%H:%M", "%H:%M"]
    ax.xaxis.set_major_formatter(mdates.ConciseDateFormatter(locator, None, formats, None, zero_formats, False))


def take_png(figure: Figure) -> bytes:
    """The figure as a PNG file. The figure is closed, so that the notebook does not show it a second time."""
    file = io.BytesIO()
    figure.savefig(file, format="png", metadata={"Software": None})
    plt.close(figure)
    return file.getvalue()


def show(alt: str) -> None:
    """Show the current figure in a notebook, with `alt` as the text for readers who cannot see it."""
    from IPython.display import display

    bundle = {"image/png": base64.b64encode(take_png(plt.gcf())).decode(), "text/plain": alt}
    display(bundle, metadata={"image/png": {"alt": alt}}, raw=True)
