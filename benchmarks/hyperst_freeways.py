"""What facts about a road sensor are worth to HyperST-Net's LSTM-D: its position, and its freeway with the direction.

Every model trains on three quarters of the sensors of los_loop, and is scored on those and on the rest.
Takes about ten minutes on one core. The runs are kept in STLAB_HOME, so the study resumes.
"""

import argparse
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
from hyperst_study import some_places

from stlab import datasets
from stlab.course import recipe, recorded, train
from stlab.data import Series


def measure(model: str, seed: int, known: Series, new: Series) -> dict[str, float]:
    run = train(recipe(model, known.name).with_training(seed=seed), known)
    if not run.history.complete:
        sys.exit(f"{run}. Nothing was recorded.")
    return {
        "known sensors": round(run.evaluate().mae, 4),
        "new sensors": round(run.transfer(new).evaluate().mae, 4),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=5)
    seeds = parser.parse_args().seeds

    roads = datasets.load("los_loop")
    facts = datasets.freeways(roads)
    if facts is None:
        sys.exit("The file with the sensors' freeways cannot be had. See docs/data.md.")
    position = roads.attributes
    assert position is not None
    freeway = pd.get_dummies(facts["freeway"] + "-" + facts["direction"])
    is_new = np.arange(len(roads.places)) % 4 == 0
    conditions = {
        "none (LSTM)": ("lstm", position),  # the plain LSTM does not read its table
        "position": ("hyperst", position),
        "freeway": ("hyperst", freeway),
        "position and freeway": ("hyperst", position.join(freeway)),
        "shuffled freeway": ("hyperst", freeway),
    }

    runs = []
    for seed in range(seeds):
        for name, (model, table) in conditions.items():
            described = replace(roads, attributes=table)
            known = some_places(described, ~is_new)
            if name.startswith("shuffled"):
                shuffled = table[~is_new].sample(frac=1, random_state=seed)
                known = replace(known, attributes=shuffled.set_axis(known.places))
            errors = measure(model, seed, known, some_places(described, is_new))
            runs.append({"attributes": name, "seed": seed, **errors})
            print(runs[-1], flush=True)
    recorded.record("hyperst_freeways", runs, [("lstm", "los_loop"), ("hyperst", "los_loop")])


if __name__ == "__main__":
    main()
