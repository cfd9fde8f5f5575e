"""STNN's textbook form against its fast form, and the peak memory of a backtest on the whole sea grid.

The textbook form is read from its deep dive. Each sea run has a process of its own. Linux and macOS only.
"""

import tempfile
import timeit
from collections.abc import Callable
from pathlib import Path

from race import isolated, peak_memory
from torch import Tensor

from stlab import datasets
from stlab.course import recipe, train
from stlab.course.lessons.textbook import load_textbook
from stlab.course.table import names
from stlab.models import STNN, Relations, STNNConfig

LESSON = Path(__file__).parents[1] / "notebooks" / "deep_dives" / "01_stnn.ipynb"


def seconds(objective: Callable[[], Tensor]) -> float:
    """The fastest of ten forward and backward passes."""
    return min(timeit.repeat(lambda: objective().sum().backward(), number=1, repeat=10))


def compare(data: str) -> None:
    """STNN-R with two latents on all the test folds: one textbook model after another, or one fast model."""
    series, config = datasets.load(data), STNNConfig(variant="refine", latent=2)
    past = recipe("stnn-r", data, "laptop").protocol.cut(series).past()
    assert series.adjacency is not None
    relations = Relations.powers(series.adjacency)
    one_fold, priors = STNN(past.x[:1], past.mask[:1], relations, config), relations.dense().float()
    textbook_loss = load_textbook(LESSON).textbook_loss
    slow = len(past.x) * seconds(lambda: textbook_loss(one_fold, priors))
    fast = seconds(STNN(past.x, past.mask, relations, config).objective)
    print(f"{data}, {len(past.x)} fold(s): textbook {slow:.4f} s, fast {fast:.4f} s, {slow / fast:.0f} times as fast")


def sea_run(model: str) -> str:
    with tempfile.TemporaryDirectory() as folder:
        run = train(recipe(model, "pacific_sst", "laptop"), "pacific_sst", folder, device="cpu")
    return f"{run}; {peak_memory():.2f} GB at peak"


def main() -> None:
    for model in names("folds"):
        print(isolated(sea_run, model), flush=True)
    for data in ("heat", "google_flu"):
        compare(data)


if __name__ == "__main__":
    main()
