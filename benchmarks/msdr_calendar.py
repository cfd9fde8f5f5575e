"""The demand networks of checkpoints/, given the calendar: they forecast what the weekly mean leaves over.

The mean is the training period's. Adding it back to both forecast and truth changes no error, so the RMSE and MAE
compare with those of the trips themselves. Takes a few minutes. The runs are kept in STLAB_HOME, so it resumes.
"""

import sys
from dataclasses import replace

import torch

from checkpoints import recipe
from stlab import datasets
from stlab.course import recorded, train
from stlab.data import Series, Windows, split
from stlab.data.calendar import slot_and_day
from stlab.models import SeasonalMean

STEPS = 600


def less_the_weekly_mean(series: Series, known: Windows) -> Series:
    slot, day = map(torch.from_numpy, slot_and_day(series.times, series.step))
    mean = known.scaler.inverse(SeasonalMean(known.shape).fit(known).table[day, slot])
    return replace(series, name=f"{series.name}_residual", values=series.values - mean.numpy())


def main() -> None:
    rows = []
    for data in ("nyc_bike", "nyc_taxi"):
        plan, series = recipe(f"msdr-{data}"), datasets.load(data)
        plan = plan.with_training(steps=STEPS, validate_every=STEPS // 4)
        run = train(plan, less_the_weekly_mean(series, split(series, plan.shares).train))
        if not run.history.complete:
            sys.exit(f"{run}. Nothing was recorded.")
        scores = run.evaluate()
        rows.append({"data": data, "rmse": round(scores.rmse, 4), "mae": round(scores.mae, 4)})
        print(rows[-1], run.history, flush=True)
    recorded.record("msdr_calendar", rows, [("msdr", "nyc_bike"), ("msdr", "nyc_taxi")])


if __name__ == "__main__":
    main()
