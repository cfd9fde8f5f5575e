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


def learning_curves(
    histories: Mapping[str, History], series: Series, *, ax: Axes | None = None
) -> Axes:
    """Validation MAE (solid) and training loss (dotted) against the step."""
    ax = ax or panels()
    for name, history in histories.items():
        frame = history.frame()
        steps = frame.index
        shade = colour(name)
        validation_label = f"{literal(name)}, validation"
        training_label = f"{literal(name)}, training"
        ax.plot(steps, frame["val_mae"], "o-", markersize=4, color=shade, label=validation_label)
        ax.plot(steps, frame["loss"], ":", color=shade, label=training_label)
    ax.set(
        title=f"{literal(series.label)}: learning curves",
        xlabel="training step",
        ylabel=f"error in {literal(series.quantity())}",
    )
    ax.legend()
    return ax


def error_by_step(
    scores: Mapping[str, Scores], series: Series, *, metric: str = "mae", ax: Axes | None = None
) -> Axes:
    """The "mae" or "rmse" of each step ahead alone."""
    check_choice("metric", metric, ("mae", "rmse"))
    ax = ax or panels()
    step_size, unit = clock.in_units(series.step)
    for name, model_scores in scores.items():
        errors = model_scores.by_step()[metric]
        time_ahead = step_size * errors.index
        ax.plot(time_ahead, errors, "o-", markersize=3, color=colour(name), label=literal(name))
    ax.set(title=f"{literal(series.label)}: error at each step", xlabel=f"{unit}s ahead")
    ax.set_ylabel(f"{metric.upper()} in {literal(series.quantity())}")
    ax.legend(loc="upper left", bbox_to_anchor=(1, 1))
    return ax


def forecasts(
    models: Mapping[str, nn.Module], windows: Windows, place: int, *, ax: Axes | None = None
) -> Axes:
    """The truth at one place, and the forecasts for it.

    A model's curve is what it said about each moment a whole horizon earlier.
    """
    ax = ax or panels()
    series = windows.series
    last_target_rows = windows.starts + windows.history + windows.horizon - 1
    truth = series.frame().iloc[last_target_rows, place]
    ax.plot(truth.index, truth, color=colour("truth"), linewidth=0.8, label="truth")
    for name, model in models.items():
        forecast = predict(model, windows)  # (window, horizon, place, channel)
        last_step = forecast[:, -1, place, 0]
        ax.plot(truth.index, last_step, color=colour(name), label=literal(name))

    step_size, unit = clock.in_units(series.step)
    time_ahead = step_size * windows.horizon
    place_name = literal(series.places[place])
    title = f"{literal(series.label)}, place {place_name}: {time_ahead:g} {unit}s ahead"
    ax.set(title=title, xlabel="time", ylabel=literal(series.quantity()))
    ax.legend(loc="upper left", bbox_to_anchor=(1, 1))
    date_axis(ax)
    return ax


def bars(
    values: pd.Series, xlabel: str, *, title: str = "", form: str = "{:.2f}", ax: Axes | None = None
) -> Axes:
    """A labelled horizontal bar for each entry, the first on top."""
    ax = ax or panels(height=1 + 0.33 * len(values))
    names = [literal(str(name)) for name in values.index]
    drawn_bars = ax.barh(names, values, color=BLUE)
    ax.bar_label(drawn_bars, fmt=form, padding=3)
    ax.axvline(0, color="black", linewidth=0.8)
    ax.yaxis.set_inverted(True)
    ax.use_sticky_edges = bool((values >= 0).all())
    ax.margins(x=0.17)
    ax.set(title=title, xlabel=xlabel)
    return ax
