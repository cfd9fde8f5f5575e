"""The training loop of every model that maps a window to a forecast.

It is the loop of chapter 0: draw a batch, forward, loss, backward, clip, step, and now and then
validate and save. Read it from the top. What you may skip stands aside: `folder` saves a run,
`parts` splits a batch that is too large, and `distributed` lets several processes work together.
"""

import math
import time
from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache

import numpy as np
import torch
from torch import Tensor, nn

from stlab import environment
from stlab.data import Splits, Windows
from stlab.errors import InvalidInput, NotFinite
from stlab.evaluation.evaluator import validation_scores
from stlab.progress import progress_bar
from stlab.training import distributed
from stlab.training.config import TrainConfig, masks_missing
from stlab.training.devices import check_against_cpu, explaining_memory, pick_device
from stlab.training.folder import RunFolder
from stlab.training.history import History
from stlab.training.losses import penalty, training_loss
from stlab.training.parts import backward_in_parts
from stlab.training.slow_runs import TIMED_STEP, warn_if_long
from stlab.training.state import State


def fit(
    model: nn.Module,
    splits: Splits,
    config: TrainConfig,
    *,
    device: str | torch.device = "auto",
    label: str = "training",
) -> History:
    """Train `model` in place, and leave it with the weights that did best in validation.

    The test windows are never touched. An interrupt (Ctrl-C, or a notebook's stop button) ends
    training and keeps the best weights. For a run that is saved and can resume, use
    `stlab.course.train`. If `torch.distributed` has a process group, its processes share each
    batch, and all of them must make this call.
    """
    state = State(model, config, pick_device(device))
    return train(state, splits, label)


def training_step(state: State, splits: Splits) -> float:
    """Update the weights once, on a batch of the training windows. Returns the loss."""
    model = state.model
    config = state.config
    model.train()

    # Draw a batch.
    batch = _draw_batch(splits.train, state.history.step, config)

    # Forward, loss and backward. The loss scaler acts only in the precision float16.
    state.optimiser.zero_grad()
    if config.accumulate == 1 and distributed.world_size() == 1:
        loss = _forward_and_loss(model, batch, state, config.loss) + penalty(model)
        state.loss_scaler.scale(loss).backward()
    else:
        loss = backward_in_parts(state, batch, _forward_and_loss)

    # Clip.
    state.loss_scaler.unscale_(state.optimiser)
    gradient_norm = nn.utils.clip_grad_norm_(model.parameters(), config.clip)
    loss_value = _finite_loss(loss, gradient_norm, state)

    # Step.
    learning_rate = config.learning_rate(state.history.step, state.history.losses)
    for group in state.optimiser.param_groups:
        group["lr"] = learning_rate * group["scale"]
    state.loss_scaler.step(state.optimiser)
    state.loss_scaler.update()
    return loss_value


Step = Callable[[State, Splits], float]


def train(
    state: State,
    splits: Splits,
    label: str,
    folder: RunFolder | None = None,
    step: Step = training_step,
) -> History:
    """Go on from the folder's last checkpoint, if there is one, to the end of the run."""
    validation = splits.val.thin(state.config.validation_windows)
    _check_before_training(state, validation)
    if folder is not None:
        folder.restore(state)
    distributed.check_agreement(
        (state.config, len(splits.train), state.history.step),
        "The processes differ in their settings, their data or the step that they resume from. "
        "Give all of them the same command, and a run folder that all can read.",
    )

    # Training seeds torch at every step. fork_rng gives the caller their own random numbers back.
    gpus = [state.device] if state.device.type == "cuda" else []
    try:
        with explaining_memory(state.config, state.device), torch.random.fork_rng(gpus):
            _loop(state, splits, validation, label, folder, step)
    except KeyboardInterrupt:
        # This may have landed inside an update, so nothing is saved: the last checkpoint stands.
        state.history.status = "interrupted"
        if distributed.is_main_process():
            print(f"{label}: {state.history}. The model keeps its best weights.")
    finally:
        state.model.load_state_dict(state.weights())
        state.model.eval()
    return state.history


def _loop(
    state: State,
    splits: Splits,
    validation: Windows,
    label: str,
    folder: RunFolder | None,
    step: Step,
) -> None:
    history = state.history
    config = state.config
    last_step = environment.capped(config.steps)
    steps_per_epoch = math.ceil(len(splits.train) / config.batch_size)
    validate_every = config.validate_every or steps_per_epoch
    if history.complete or history.step >= last_step:
        return

    history.status = "running"
    timed_step = history.step + TIMED_STEP
    shown = distributed.is_main_process()
    with progress_bar(label, shown=shown, total=last_step, initial=history.step) as bar:
        while history.status == "running":
            started = time.perf_counter()
            history.recent_losses.append(step(state, splits))
            history.step += 1
            if history.step == timed_step:
                seconds = time.perf_counter() - started
                warn_if_long(label, state.device, seconds, last_step - history.step)

            # Validate.
            time_for_check = history.step % validate_every == 0 or history.step == config.steps
            if time_for_check:
                error = _validation_error(state.model, validation, config)
                state.record_validation(error)  # keeps a copy of the best weights so far
                bar.set_postfix_str(f"validation MAE {error:.2f}", refresh=False)

            # Is it time to stop?
            if history.step == config.steps:
                history.status = "finished"
            elif config.patience is not None and history.since_best >= config.patience:
                history.status = "stopped early"
            elif history.step == last_step:
                history.status = "capped"
            history.seconds += time.perf_counter() - started

            # Save.
            if folder is not None and (time_for_check or history.status != "running"):
                folder.checkpoint(state)
            bar.update()


def _draw_batch(windows: Windows, step: int, config: TrainConfig) -> Windows:
    """The batch for `step`, with torch seeded for that step.

    Both follow from the seed and the step alone. So a run that resumes draws exactly what an
    unbroken run would have drawn.
    """
    step_seed = np.random.default_rng([config.seed, 1, step]).integers(2**63)
    torch.manual_seed(int(step_seed))

    steps_per_epoch = math.ceil(len(windows) / config.batch_size)
    epoch, step_in_epoch = divmod(step, steps_per_epoch)
    order = _shuffled_order(config.seed, epoch, len(windows))
    first = step_in_epoch * config.batch_size
    return windows[order[first : first + config.batch_size]]


@lru_cache(maxsize=2)  # an architecture search draws from two sets in turn
def _shuffled_order(seed: int, epoch: int, num_windows: int) -> np.ndarray:
    return np.random.default_rng([seed, 0, epoch]).permutation(num_windows)


def _forward_and_loss(model: nn.Module, batch: Windows, state: State, loss_name: str) -> Tensor:
    config = state.config
    inputs = batch.inputs(state.device)
    targets = batch.targets(state.device)
    if config.forcing_decay is not None:  # scheduled sampling
        teacher = batch.scaler.transform(targets.y).nan_to_num()
        inputs = replace(inputs, teacher=teacher, forcing=config.forcing(state.history.step))

    with state.autocast():  # does nothing in the precision float32
        scaled_forecast = model(inputs)
    forecast = batch.scaler.inverse(scaled_forecast.float())
    return training_loss(
        loss_name, forecast, targets, inputs, batch.scaler, mask_missing=masks_missing(config)
    )


def _finite_loss(loss: Tensor, gradient_norm: Tensor, state: State) -> float:
    """The loss as a number. Training stops here if the loss or its gradient is not finite."""
    # Reading from a GPU makes the program wait for it, so both numbers are read at once.
    loss_value, norm_value = torch.stack([loss.detach(), gradient_norm.to(loss)]).tolist()
    # In float16 an overflowing gradient is routine: the loss scaler then skips the update.
    gradient_is_usable = math.isfinite(norm_value) or state.loss_scaler.is_enabled()
    if not math.isfinite(loss_value) or not gradient_is_usable:
        raise NotFinite(
            f"Training stopped at step {state.history.step + 1}: the loss is {loss_value:.4g} and "
            f"its gradient has norm {norm_value:.4g}. The best weights so far are kept. "
            "Try a lower learning rate, or the precision float32."
        )
    return loss_value


def _validation_error(model: nn.Module, validation: Windows, config: TrainConfig) -> float:
    """The MAE. Each process scores a share, in batches that are no larger than in training."""
    own_windows = validation[distributed.rank() :: distributed.world_size()]
    batch_size = math.ceil(config.batch_size / config.accumulate / distributed.world_size())

    error_and_count = torch.zeros(2, dtype=torch.float64)
    if len(own_windows) > 0:
        scores = validation_scores(model, own_windows, batch_size)
        if scores.count > 0:
            error_and_count[0] = scores.mae * scores.count
            error_and_count[1] = scores.count
    error, count = distributed.sum_over_processes(error_and_count).tolist()
    return error / count


def _check_before_training(state: State, validation: Windows) -> None:
    if not any(batch.targets().mask.any() for batch in validation.batches(64)):
        raise InvalidInput(
            "The validation windows have no observed target, so no weights can be called the best."
        )
    if state.device.type == "mps":
        check_against_cpu(state.model, validation)
