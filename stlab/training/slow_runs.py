"""Telling the user, at the start, that a run will keep a CPU busy for hours."""

import torch

from stlab.training import distributed

TIMED_STEP = 2  # the first step of a process is slower than the others
LONG_SECONDS = 1800
GPU_ADVICE = "On Colab, choose Runtime > Change runtime type > T4 GPU, and run the notebook again."


def warn_if_long(label: str, device: torch.device, seconds_per_step: float, steps: int) -> None:
    """`steps` is the number that are still to come. Early stopping may end the run sooner."""
    seconds = seconds_per_step * steps
    if device.type == "cpu" and seconds > LONG_SECONDS and distributed.is_main_process():
        print(
            f"{label} has no GPU. On this CPU its {steps:,} steps will take about "
            f"{seconds / 3600:.1f} hours, unless it stops early. You can interrupt it now. "
            f"{GPU_ADVICE}",
            flush=True,
        )
