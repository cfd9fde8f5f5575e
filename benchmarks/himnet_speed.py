"""Time and peak memory of one HimNet training step at the METR-LA settings: textbook form against fast form.

The textbook form is read from its deep dive and needs about 6 GB.
"""

import argparse
from functools import partial

import torch
from race import CHAPTERS, race

from stlab.course.lessons.textbook import load_textbook
from stlab.data import Inputs, Shape
from stlab.models import HimNet, HimNetConfig


def build(form: str, places: int, batch: int) -> tuple[torch.nn.Module, Inputs]:
    kind = HimNet if form != "textbook" else load_textbook(CHAPTERS / "deep_dives/05_himnet.ipynb").HimNet
    model, x = kind(Shape(places), HimNetConfig()), torch.randn(batch, 12, places, 1)
    return model, Inputs(x, x.isfinite(), torch.randint(288, (batch, 24)), torch.randint(7, (batch, 24)))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    for name, default in (("places", 207), ("batch", 16), ("repeats", 5)):
        parser.add_argument(f"--{name}", type=int, default=default)
    args = parser.parse_args()
    race(partial(build, places=args.places, batch=args.batch), args.repeats)
