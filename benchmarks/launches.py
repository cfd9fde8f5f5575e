"""What one training step would ask of a GPU, counted on a stand-in: kernels, uploads, and reads back to the host.

The models have the papers' sizes, and the batch is small, since its size changes no count. The stand-in is not part
of this repository. It runs the optimiser tensor by tensor, where CUDA takes a whole group at once. No time is measured.
"""

import argparse
import runpy
import tempfile
from collections import Counter

# name: (model, the data set whose `paper` recipe it gets)
MODELS = {"HimNet": ("himnet", "metr_la"), "MSDR": ("msdr", "pems08"), "LSTM-D": ("hyperst", "metr_la")}
TRANSFERS = ("to device", "to host")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("stand_in", help="the path of second_device.py")
    stand_in = runpy.run_path(parser.parse_args().stand_in)
    stand_in["install"]()
    counts: Counter[str] = stand_in["COUNTS"]

    from stlab import course, datasets  # the stand-in must be installed first

    town = datasets.load("town")
    for name, (model, data) in MODELS.items():
        plan = course.recipe(model, data, "paper").with_training(batch_size=2, validation_windows=2)
        # Two runs differ by one step. All else, such as building, saving and validating, cancels.
        totals = []
        for steps in (3, 3, 4):  # the first run fills the caches
            counts.clear()
            with tempfile.TemporaryDirectory() as folder:
                run = course.train(plan.with_training(steps=steps), town, folder)
            totals.append(counts.copy())
        step = totals[2] - totals[1]
        uploads, copies = (step.pop(transfer, 0) for transfer in TRANSFERS)
        reads = copies + step["_local_scalar_dense"] + step["equal"]

        inputs = run.splits().train[:2].inputs(stand_in["NAME"])
        run.model.train().zero_grad()
        counts.clear()
        run.model(inputs).abs().mean().backward()
        one_pass = counts.total() - sum(counts[transfer] for transfer in TRANSFERS)
        print(
            f"{name}: a step has {step.total():,} kernels, {uploads} uploads and {reads} reads; "
            f"a forward and backward pass alone has {one_pass:,} kernels"
        )


if __name__ == "__main__":
    main()
