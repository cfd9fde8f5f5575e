"""The STNN paper's table with the laptop recipes: the three variants and their rivals, over several seeds.

Takes about five minutes on two cores. STNN's runs are kept in STLAB_HOME, so they resume.
"""

import argparse
import sys

from stlab import datasets, environment
from stlab.course import recorded, rival_forecasts, train
from stlab.course.fold_recipes import VARIANTS, fold_recipe
from stlab.evaluation import score_folds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=3)
    args = parser.parse_args()
    if environment.max_steps():
        sys.exit("Unset STLAB_MAX_STEPS: a capped study is not worth recording.")

    rows = []
    for data in ("google_flu", "pacific_sst", "irish_wind"):
        series = datasets.load(data)
        folds = fold_recipe("stnn", data, "laptop").protocol.cut(series)
        for seed in range(args.seeds):
            forecasts = rival_forecasts(folds, seed=seed)
            for model in VARIANTS:
                run = train(fold_recipe(model, data, "laptop").with_training(seed=seed), series)
                if not run.history.complete:
                    sys.exit(f"{run}. Nothing was recorded.")
                forecasts[model.upper()] = run.forecasts
            errors = {name: round(score_folds(made, folds, scaled=True).rmse, 4) for name, made in forecasts.items()}
            rows += [{"data": data, "model": name, "seed": seed, "rmse": rmse} for name, rmse in errors.items()]
            print(data, seed, errors, flush=True)
    recorded.record("stnn_table", rows)


if __name__ == "__main__":
    main()
