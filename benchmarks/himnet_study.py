"""HimNet's laptop recipe on PEMS08: several seeds of the whole model, and of each of the six ablations.

Takes about half an hour on two cores, as two jobs of one thread. The runs are kept in STLAB_HOME, so it resumes.
"""

import argparse
from typing import Any

from in_pairs import in_pairs

from stlab.course import recipe, recorded, train
from stlab.models import HimNetConfig


def measure(without: str | None, seed: int) -> dict[str, Any]:
    run = train(recipe("himnet", "pems08").with_options(without=without).with_training(seed=seed), "pems08")
    if not run.history.complete:
        raise RuntimeError(f"{run}. Nothing was recorded.")
    scores = {name: round(value, 3) for name, value in run.evaluate().as_dict().items()}
    row = {"without": without or "nothing", "seed": seed, **scores}
    print(row, run.history, flush=True)
    return row


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=5, help="seeds of the whole model")
    parser.add_argument("--ablation-seeds", type=int, default=3, help="seeds of each ablation")
    args = parser.parse_args()

    seeds = {None: args.seeds} | dict.fromkeys(HimNetConfig.ABLATIONS, args.ablation_seeds)
    jobs = [(without, seed) for without, count in seeds.items() for seed in range(count)]
    recorded.record("himnet_pems08", in_pairs(measure, jobs), [("himnet", "pems08")])


if __name__ == "__main__":
    main()
