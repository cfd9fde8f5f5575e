"""The GMSDR that chapter 3 builds, on PEMS08, with a queue of one state and of four.

That variant follows the slides: attention per node, and one bias for all nodes. msdr_study.py changes the variant of
the authors' code. Takes about a quarter of an hour on one core. The runs are kept in STLAB_HOME, so it resumes.
"""

import sys
from dataclasses import replace

from stlab import datasets
from stlab.course import recipe, recorded, train
from stlab.data import split
from stlab.evaluation import find_copies, predict, score

LAGS = (1, 4)
SEEDS = (0, 1, 2)


def main() -> None:
    series = datasets.load("pems08")
    chapters = recipe("msdr", "pems08").with_options(attention="place", place_bias=False)
    test = split(series, chapters.shares).test
    truth, observed = test.targets()
    without_copies = replace(series, mask=series.mask & ~find_copies(series))
    _, measured = replace(test, series=without_copies).targets()
    rows = []
    for lags in LAGS:
        for seed in SEEDS:
            # One node's scoring vector has few weights, and no need of the recipe's lower rate.
            run = train(chapters.with_options(lags=lags).with_training(lr_scale={}, seed=seed), series)
            if not run.history.complete:
                sys.exit(f"{run}. Nothing was recorded.")
            forecast = predict(run.model, test)
            official = score(forecast, truth, observed)
            clean = score(forecast, truth, measured)
            rows.append({"lags": lags, "seed": seed, "mae": round(official.mae, 4), "clean_mae": round(clean.mae, 4)})
            print(rows[-1], run.history, flush=True)
    recorded.record("msdr_queue", rows, [("msdr", "pems08")])


if __name__ == "__main__":
    main()
