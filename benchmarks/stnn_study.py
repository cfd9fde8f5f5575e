"""The STNN paper's table with the laptop recipes: the three variants and their rivals, over several seeds.

Takes about five minutes on two cores. STNN's runs are kept in STLAB_HOME, so they resume.
"""

import argparse
import sys
from itertools import product

from stlab import datasets, environment
from stlab.course import recipe, recorded, rival_forecasts, train
from stlab.course.table import names
from stlab.evaluation import score_folds

DATA = ("google_flu", "pacific_sst", "irish_wind")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=3)
    args = parser.parse_args()
    if environment.max_steps():
        sys.exit("Unset STLAB_MAX_STEPS: a capped study is not worth recording.")

    rows = []
    for data in DATA:
        series = datasets.load(data)
        folds = recipe("stnn", data, "laptop").protocol.cut(series)
        for seed in range(args.seeds):
            forecasts = rival_forecasts(folds, seed=seed)
            for model in names("folds"):
                run = train(recipe(model, data, "laptop").with_training(seed=seed), series)
                if not run.history.complete:
                    sys.exit(f"{run}. Nothing was recorded.")
                forecasts[model.upper()] = run.forecasts
            errors = {name: round(score_folds(made, folds, scaled=True).rmse, 4) for name, made in forecasts.items()}
            rows += [{"data": data, "model": name, "seed": seed, "rmse": rmse} for name, rmse in errors.items()]
            print(data, seed, errors, flush=True)
    recorded.record("stnn_table", rows, product(names("folds"), DATA))


if __name__ == "__main__":
    main()
