"""`stlab doctor`: describe this installation, and try each paper's model on its device."""

import argparse
import platform
import tempfile
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

import numpy as np
import torch

from stlab import __version__, course, datasets, environment
from stlab.cli.shared import add_device
from stlab.course.lessons.chapter import laptop_sets
from stlab.course.runs import shipped
from stlab.datasets.real.download import RawFile, address_fault, is_at_hand
from stlab.models import Architecture
from stlab.training import pick_device
from stlab.training.devices import has_bfloat16

LIBRARIES = ("torch", "numpy", "pandas", "scipy", "matplotlib", "jupyterlab")
# Each paper's model, and the simulated data that it is tried on.
TRIALS = {
    "stnn-r": "epidemics",
    "hyperst": "town",
    "msdr": "town",
    "autost": "commuters",
    "himnet": "town",
}
TRIAL_STEPS = 3
# In standard deviations of the data. Devices round differently, and training enlarges that.
TOLERANCE = 0.02


def add_arguments(command: argparse.ArgumentParser) -> None:
    add_device(command)
    command.add_argument("--downloads", action="store_true", help="also try every data address")


def run(args: argparse.Namespace) -> int:
    _print_versions()
    device = pick_device(args.device)
    _print_device(device)
    _print_data()

    print(f"\nAfter {TRIAL_STEPS} training steps, the forecasts on {device} against the CPU's")
    problems = 0
    for model, data in TRIALS.items():
        is_fine, verdict = _try_model(model, data, device)
        print(f"  {model:10}{verdict}", flush=True)
        problems += not is_fine
    if args.downloads:
        problems += _try_addresses()

    print(f"\n{problems} problem(s) found." if problems else "\nNo problems found.")
    return 1 if problems else 0


def _print_versions() -> None:
    print(f"stlab {__version__}, Python {platform.python_version()}, {platform.platform()}")
    versions = []
    for name in LIBRARIES:
        try:
            versions.append(f"{name} {version(name)}")
        except PackageNotFoundError:
            versions.append(f"{name} not installed")
    print(", ".join(versions))


def _print_device(device: torch.device) -> None:
    if device.type == "cuda":
        gpu = torch.cuda.get_device_properties(device)
        about = f"{gpu.name}, {gpu.total_memory / 1e9:.0f} GB, CUDA {torch.version.cuda}"
    elif device.type == "cpu":
        about = f"{torch.get_num_threads()} thread(s)"
        if torch.version.cuda is None:
            about += "; this build of torch has no CUDA"
    else:
        about = "not CUDA"
    print(f"\nDevice: {device} ({about}). GPUs found: {torch.cuda.device_count()}")

    precisions = "float32, float16, bfloat16" if has_bfloat16(device) else "float32, float16"
    if device.type == "cpu":
        precisions += " (most CPUs only emulate the last two, slowly)"
    print(f"Precisions: {precisions}")


def _print_data() -> None:
    folder = environment.data_folder()
    state = " (does not exist)" if folder is not None and not folder.exists() else ""
    print(f"\nSTLAB_DATA: {folder or 'not set'}{state}")
    print(f"Downloads and runs: {environment.home()}")
    print(f"Downloads are {'forbidden by STLAB_OFFLINE' if environment.offline() else 'allowed'}.")

    present = [name for name in laptop_sets() if _has_files(name)]
    absent = [name for name in laptop_sets() if name not in present]
    print(f"The lessons' data that is here: {', '.join(present) or 'none'}")
    print(f"Still to be downloaded: {', '.join(absent) or 'none'}")
    print(f"Trained runs: {', '.join(shipped.names()) or 'none'}")


def _has_files(data: str) -> bool:
    """A data set may have several sources, and needs all the files of one."""
    sources = datasets.card(data).sources
    return any(all(map(is_at_hand, files)) for files in sources)


def _try_model(model: str, data: str, device: torch.device) -> tuple[bool, str]:
    recipe = course.recipe(model, data, "demo").with_training(steps=TRIAL_STEPS)
    if model == "autost":
        # A search this short is decided by rounding, so both devices get the same architecture.
        recipe = recipe.with_architecture(Architecture.random(recipe.config.layers, seed=0))
    series = datasets.load(data)
    try:
        with tempfile.TemporaryDirectory() as folder:
            on_device = course.train(recipe, series, Path(folder, "device"), device=device)
            on_cpu = course.train(recipe, series, Path(folder, "cpu"), device="cpu")
            differences = on_device.forecast().to_numpy() - on_cpu.forecast().to_numpy()
    except Exception as error:  # whatever it is, the user came here to learn of it
        return False, f"FAILED with {type(error).__name__}: {error}"

    gap = np.abs(differences).max() / series.values[series.mask].std()
    is_fine = bool(gap <= TOLERANCE)
    return is_fine, f"{'agree' if is_fine else 'DIFFER'}: {gap:.1g} standard deviations apart"


def _try_addresses() -> int:
    """Returns the number of addresses that failed."""
    if environment.offline():
        print("\nSTLAB_OFFLINE forbids trying the data addresses. Unset it, and run this again.")
        return 1
    files: dict[str, RawFile] = {}
    for card in datasets.CATALOG.values():
        for source in card.sources:
            for file in source:
                files |= dict.fromkeys(file.urls, file)

    print(f"\nThe {len(files)} data addresses")
    failures = 0
    for url, file in files.items():
        fault = address_fault(file, url)
        if fault is not None:
            print(f"  FAILED {url}: {fault}", flush=True)
            failures += 1
    print(f"  {len(files) - failures} of {len(files)} answer with the file")
    return failures
