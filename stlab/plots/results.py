"""Pictures of training and of scores."""

from collections.abc import Mapping

import pandas as pd
from matplotlib.axes import Axes
from torch import nn

from stlab.data import Series, Windows, clock
from stlab.errors import check_choice
from stlab.evaluation import Scores, predict
from stlab.plots.style import BLUE, colour, date_axis, literal, panels
from stlab.training import History


def learning_curves(histories: Mapping[str, History], series: Series, *, ax: Axes | None = None) -> Axes:
    """Validation MAE (solid) and training loss (dotted) against the step."""
    ax = ax or panels()
    for name, history in histories.items():
        frame = history.frame()
        ax.plot(
            frame.index, frame["val_mae"], "o-", markersize=4, color=colour(name), label=f"{literal(name)}, validation"
        )
        ax.plot(frame.index, frame["loss"], ":", color=colour(name), label=f"{literal(name)}, training")
    ax.set(
        title=f"{literal(series.label)}: learning curves",
        xlabel="training step",
        ylabel=f"error in {literal(series.quantity())}",
    )
    ax.legend()
    return ax


def error_by_step(scores: Mapping[str, Scores], series: Series, *, metric: str = "mae", ax: Axes | None = None) -> Axes:
    """The "mae" or "rmse" of each step ahead alone."""
    check_choice("metric", metric, ("mae", "rmse"))
    ax, (size, unit) = ax or panels(), clock.in_units(series.step)
    for name, result in scores.items():
        errors = result.by_step()[metric]
        ax.plot(size * errors.index, errors, "o-", markersize=3, color=colour(name), label=literal(name))
    ax.set(title=f"{literal(series.label)}: error at each step", xlabel=f"{unit}s ahead")
    ax.set_ylabel(f"{metric.upper()} in {literal(series.quantity())}")
    ax.legend(loc="upper left", bbox_to_anchor=(1, 1))
    return ax


def forecasts(models: Mapping[str, nn.Module], windows: Windows, place: int, *, ax: Axes | None = None) -> Axes:
    """The truth at one place, and what each model said about each moment a whole horizon earlier."""
    ax = ax or panels()
    series, (size, unit) = windows.series, clock.in_units(windows.series.step)
    rows = windows.starts + windows.history + windows.horizon - 1
    truth = series.frame().iloc[rows, place]
    ax.plot(truth.index, truth, color=colour("truth"), linewidth=0.8, label="truth")
    for name, model in models.items():
        ax.plot(truth.index, predict(model, windows)[:, -1, place, 0], color=colour(name), label=literal(name))
    title = f"{literal(series.label)}, place {literal(series.places[place])}: {size * windows.horizon:g} {unit}s ahead"
    ax.set(title=title, xlabel="time", ylabel=literal(series.quantity()))
    ax.legend(loc="upper left", bbox_to_anchor=(1, 1))
    date_axis(ax)
    return ax


def bars(values: pd.Series, xlabel: str, *, title: str = "", form: str = "{:.2f}", ax: Axes | None = None) -> Axes:
    """A labelled horizontal bar for each entry, the first on top."""
    ax = ax or panels(height=1 + 0.33 * len(values))
    ax.bar_label(ax.barh([literal(str(name)) for name in values.index], values, color=BLUE), fmt=form, padding=3)
    ax.axvline(0, color="black", linewidth=0.8)
    ax.yaxis.set_inverted(True)
    ax.use_sticky_edges = bool((values >= 0).all())
    ax.margins(x=0.17)
    ax.set(title=title, xlabel=xlabel)
    return ax
