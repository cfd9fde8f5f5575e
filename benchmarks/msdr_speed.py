"""Time and peak memory of one MSDR training step at the PEMS08 settings: textbook form against fast form."""

import argparse
from functools import partial

import numpy as np
import torch
from race import CHAPTERS, race

from stlab.course.lessons.textbook import load_textbook
from stlab.data import Inputs, Shape
from stlab.models import MSDR, MSDRConfig


def build(form: str, places: int, batch: int) -> tuple[torch.nn.Module, Inputs]:
    """The roads are a ring with shortcuts, which has about as many links per place as PEMS08."""
    links = np.roll(np.eye(places), 1, axis=1) + np.roll(np.eye(places), 5, axis=1) * (np.arange(places) % 2)
    kind = MSDR if form != "textbook" else load_textbook(CHAPTERS / "deep_dives" / "03_msdr.ipynb").MSDR
    x, clock = torch.randn(batch, 12, places, 1), torch.zeros(batch, 24, dtype=torch.long)
    return kind(Shape(places), MSDRConfig(target="level"), links + links.T), Inputs(x, x.isfinite(), clock, clock)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    for name, default in (("places", 170), ("batch", 64), ("repeats", 5)):
        parser.add_argument(f"--{name}", type=int, default=default)
    args = parser.parse_args()
    race(partial(build, places=args.places, batch=args.batch), args.repeats)
