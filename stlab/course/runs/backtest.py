"""Making STNN's fits in groups that bound the memory, and saving them on the way.

The first fit is the one on the newest readings, and the folds follow. The folder keeps that first
fit whole, and of the folds only their forecasts.
"""

import math
import time

import torch

from stlab import environment
from stlab.course.recipes import FoldRecipe
from stlab.data import Folds, Past
from stlab.models import STNN, Relations
from stlab.progress import progress_bar
from stlab.training.descent import Descent
from stlab.training.folder import RunFolder, holds_run, read_record, read_tensors
from stlab.training.history import DescentHistory
from stlab.training.slow_runs import TIMED_STEP, warn_if_long
from stlab.training.tensors import Tensors, snapshot

SAVE_EVERY_SECONDS = 30.0
FLOATS_PER_GROUP = 24_000_000  # about 100 MB: larger groups are no faster on a CPU


def backtest(
    recipe: FoldRecipe,
    fits: Folds,
    relations: Relations | None,
    folder: RunFolder,
    device: torch.device,
) -> None:
    """Go on from the folder's last checkpoint."""
    history = DescentHistory()
    results: Tensors = {}
    packed: Tensors = {}
    group_size = _group_size(recipe, fits, relations)
    if holds_run(folder.path):
        record = read_record(folder.path)
        history = DescentHistory(**record["history"])
        if history.complete:
            return
        results = read_tensors(folder.path, record, "weights")
        group_size = record["shape"]["group"]
        if "resume" in record["files"]:
            packed = read_tensors(folder.path, record, "resume")
    folder.facts["shape"]["group"] = group_size

    steps_per_group = recipe.training.steps
    total_steps = steps_per_group * math.ceil(len(fits) / group_size)
    last_step = environment.capped(total_steps)
    saved_at = time.monotonic()
    timed_step = history.step + TIMED_STEP
    seconds_so_far = history.seconds
    with progress_bar(recipe.model, total=last_step, initial=history.step) as bar:
        while history.step < last_step:
            group, steps_done = divmod(history.step, steps_per_group)
            first_fit = group * group_size
            stretches = fits[first_fit : first_fit + group_size]
            past = stretches.past(recipe.scaling)
            model = recipe.build(past, relations)
            descent = Descent(model, recipe.training, device, steps_done)
            if steps_done > 0:
                descent.unpack(packed)
            history.status = "running"

            # What the groups before this one have left. A checkpoint from within this group also
            # holds its unfinished forecasts, and those are dropped.
            earlier = None
            if group > 0:
                earlier = results | {"forecasts": results["forecasts"][: first_fit - 1]}
            elif not results:
                untrained = _results(recipe, model, stretches, past, None)
                folder.save(history, str(device), weights=untrained)

            for _ in descent.steps(history):
                bar.update()
                if history.step == timed_step:
                    seconds = history.seconds - seconds_so_far
                    warn_if_long(recipe.model, device, seconds, last_step - history.step)
                seconds_so_far = history.seconds

                at_end = history.step == last_step
                if at_end:
                    history.status = "finished" if last_step == total_steps else "capped"
                group_is_done = descent.done == steps_per_group
                if at_end or group_is_done or time.monotonic() - saved_at > SAVE_EVERY_SECONDS:
                    results = _results(recipe, model, stretches, past, earlier)
                    resume = {} if group_is_done else {"resume": descent.pack()}
                    folder.save(history, str(device), weights=results, **resume)
                    saved_at = time.monotonic()
                if at_end:
                    break


def _group_size(recipe: FoldRecipe, folds: Folds, relations: Relations | None) -> int:
    """Every number that is learned comes with a gradient, Adam's two moments and some copies."""
    places = len(folds.series.places)
    states = folds.length * places * recipe.config.latent
    if relations is None:  # STNN-D learns a weight for every pair of places
        floats_per_fit = 14 * states + 6 * places**2
    else:
        floats_per_fit = (12 + 2 * relations.kinds) * states
    return max(FLOATS_PER_GROUP // floats_per_fit, 2)  # at least the newest fit and one fold


def _results(
    recipe: FoldRecipe, model: STNN, stretches: Folds, past: Past, earlier: Tensors | None
) -> Tensors:
    """What the weights file holds, once the group in `model` is added to the `earlier` ones."""
    forecasts = past.inverse(model.roll_out(stretches.horizon))
    if recipe.safeguards:
        forecasts = stretches.bounded(forecasts)
    if earlier is not None:
        return earlier | {"forecasts": torch.cat([earlier["forecasts"], forecasts])}

    results = {f"fit/{name}": tensor[:1] for name, tensor in model.state_dict().items()}
    results["centre"] = past.centre[:1]
    results["spread"] = past.spread[:1]
    results["seen"] = past.mask[:1].any(dim=1, keepdim=True)
    results["forecasts"] = forecasts[1:]
    if model.relations is not None:
        results["edges"] = model.relations.edges
        results["edge_weights"] = model.relations.weights
    return snapshot(results)
