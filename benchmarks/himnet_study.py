"""HimNet's laptop recipe on PEMS08: several seeds of the whole model, and each of the six ablations.

Takes about half an hour on two cores. The runs are kept in STLAB_HOME, so the study resumes.
"""

import argparse
import sys

from stlab import datasets
from stlab.course import recipe, recorded, train
from stlab.models import HimNetConfig


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=5, help="seeds of the whole model")
    parser.add_argument("--ablation-seeds", type=int, default=1, help="seeds of each ablation")
    args = parser.parse_args()

    series, runs = datasets.load("pems08"), []
    for without in (None, *HimNetConfig.ABLATIONS):
        for seed in range(args.ablation_seeds if without else args.seeds):
            run = train(recipe("himnet", "pems08").with_options(without=without).with_training(seed=seed), series)
            if not run.history.complete:
                sys.exit(f"{run}. Nothing was recorded.")
            scores = {name: round(value, 3) for name, value in run.evaluate().as_dict().items()}
            runs.append({"without": without or "nothing", "seed": seed, **scores})
            print(runs[-1], run.history, flush=True)

    recorded.record("himnet_pems08", runs)


if __name__ == "__main__":
    main()
