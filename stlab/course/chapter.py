"""The first and the last cell of every chapter: choosing a profile, and checking the targets."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TypeVar

import pandas as pd
import torch

from stlab import datasets, environment, plots
from stlab.course import checkpoints, colab
from stlab.course.dispatch import load_run
from stlab.course.recipes import PROFILES
from stlab.course.runs import Run
from stlab.course.sources import window_covariates
from stlab.course.targets import judge
from stlab.data import Series, Splits, split
from stlab.errors import DataUnavailable, check_choice, check_counts
from stlab.training import pick_device

Choice = TypeVar("Choice")

# The real data sets of each lesson. A lesson is named after its file. The names without a number or a folder are those
# that the chapters of release 0.1 pass to `start`: students have copies of these, so their entries never change.
NEEDS = {
    "primers/recurrent_networks": (),
    "primers/graphs": ("los_loop",),
    "primers/attention": (),
    "00_foundations": ("pems08", "los_loop"),
    "deep_dives/00_evaluation": ("pems08",),
    "foundations": ("pems08",),
    "stnn": ("google_flu", "pacific_sst", "irish_wind"),
    "hyperst": ("los_loop", "beijing_prsa", "beijing_aqi36", "bikenyc"),
    "msdr": ("pems08", "nyc_bike", "nyc_taxi"),
    "autost": ("bikenyc",),
    "himnet": ("pems08", "los_loop"),
    "showdown": ("pems08", "bikenyc"),
    "your_own_data": ("beijing_aqi36", "pems08"),
}
STAND_INS = {
    "google_flu": "epidemics",
    "pacific_sst": "ocean",
    "irish_wind": "network",
    "beijing_prsa": "smog",
    "beijing_aqi36": "smog",
    "bikenyc": "commuters",
    "beijing_taxi": "commuters",
    "taxibj": "commuters",
    "nyc_bike": "riders",
    "nyc_taxi": "riders",
}
# With STLAB_MAX_STEPS the aim is to exercise the cells, and scoring a paper-sized model on a CPU would take an hour.
CAPPED_TEST_WINDOWS = 64


def laptop_sets() -> list[str]:
    return list(dict.fromkeys(name for names in NEEDS.values() for name in names))


@dataclass(frozen=True)
class Chapter:
    """A chapter under way. `capped` says whether STLAB_MAX_STEPS is cutting its training short."""

    name: str
    profile: str
    device: torch.device
    capped: bool

    def choose(self, *, demo: Choice, laptop: Choice, paper: Choice | None = None) -> Choice:
        """The value for this profile. Without one for `paper`, that profile takes the one for `laptop`."""
        if self.profile == "demo":
            return demo
        if self.profile == "paper" and paper is not None:
            return paper
        return laptop

    def steps(self, count: int) -> int:
        """`count`, or STLAB_MAX_STEPS if that is less. A training loop that a lesson writes takes its length here."""
        check_counts(count=count)
        return min(count, environment.max_steps() or count)

    def load(self, name: str) -> Series:
        """The data set `name`. In the demo profile, a simulated one stands in for it: for traffic, the town."""
        real = any(datasets.card(name).sources)
        return datasets.load(STAND_INS.get(name, "town") if real and self.profile == "demo" else name)

    def split(self, series: Series) -> Splits:
        """The split and window on the data set's card. Under STLAB_MAX_STEPS only a few test windows are kept."""
        card = datasets.card(series.name)
        history, horizon = card.window
        splits = split(series, card.split, history=history, horizon=horizon, covariates=window_covariates(series))
        return splits._replace(test=splits.test.thin(CAPPED_TEST_WINDOWS)) if self.capped else splits

    def checkpoint(self, name: str) -> Run | None:
        """The long run in checkpoints/`name`, on the CPU. None without that folder, and in `demo`."""
        path = checkpoints.FOLDER / name
        run = load_run(path, device="cpu") if self.profile != "demo" and path.is_dir() else None
        return run if isinstance(run, Run) else None

    def check(self, measured: Mapping[str, float]) -> pd.DataFrame:
        """Assert that `measured` meets every target of this chapter and profile, and return the comparison."""
        table = judge(self.name, self.profile, measured)
        if self.capped:
            print("Targets not checked: STLAB_MAX_STEPS cut the training short.")
            return table.assign(verdict="not checked")
        if (table["verdict"] != "met").any():
            raise AssertionError(f"Targets missed in the {self.profile} profile:\n{table.to_string()}")
        return table


def start(name: str, profile: str | None = None, *, device: str = "auto", keep_on_drive: bool = False) -> Chapter:
    """Open a chapter: settle the profile, make sure of its data, seed torch, and set the figure style.

    The profile is `profile`, else STLAB_PROFILE, else "laptop". Only in that last case does a chapter
    whose data cannot be had fall back to "demo".

    keep_on_drive: on Colab, keep downloads and runs on your Google Drive, so that training resumes after a disconnect.
    """
    check_choice("chapter", name, NEEDS)
    chosen = profile or environment.profile()
    profile = chosen or "laptop"
    check_choice("profile", profile, PROFILES)
    if keep_on_drive:
        colab.keep_on_drive()
    try:
        for needed in NEEDS[name] if profile != "demo" else ():
            datasets.card(needed).fetch()
    except DataUnavailable as error:
        if chosen:
            raise
        profile, rule = "demo", "=" * 100
        print(f"{rule}\nTHE REAL DATA IS NOT AVAILABLE, SO THIS CHAPTER GOES ON WITH SIMULATED DATA.\n\n{error}")
        print(f"Then run this cell again. docs/data.md says how to get all the files at once.\n{rule}")

    torch.manual_seed(0)
    plots.use_style()
    cap = environment.max_steps()
    chapter = Chapter(name, profile, pick_device(device), capped=cap is not None)
    meaning = PROFILES[profile] if NEEDS[name] else "this lesson makes its own data, alike in every profile"
    print(f"profile: {profile} ({meaning}) | device: {chapter.device}")
    if cap is not None:
        print(f"STLAB_MAX_STEPS: runs stop at step {cap}, and scores use only a few test windows or folds.")
    return chapter
