"""The training loop of every model that maps a window to a forecast."""

import math
import time
from collections.abc import Callable
from functools import lru_cache

import numpy as np
import torch
from torch import nn

from stlab import environment
from stlab.data import Splits, Windows
from stlab.errors import InvalidInput, NotFinite
from stlab.evaluation import evaluate
from stlab.progress import progress_bar
from stlab.training import team
from stlab.training.config import TrainConfig
from stlab.training.devices import check_against_cpu, explaining_memory, pick_device
from stlab.training.folder import RunFolder
from stlab.training.gradients import backward
from stlab.training.state import History, State, snapshot


def fit(
    model: nn.Module,
    splits: Splits,
    config: TrainConfig,
    *,
    device: str | torch.device = "auto",
    label: str = "training",
    _folder: RunFolder | None = None,
) -> History:
    """Train `model` in place, and leave it with the weights that did best on the validation windows.

    The test windows are never touched. An interrupt (Ctrl-C, or a notebook's stop button) ends training
    and keeps the best weights. For a run that is saved and can resume, use `stlab.course.train`.
    If `torch.distributed` has a process group, its processes share each batch, and all of them must make this call.
    """
    if not any(parameter.requires_grad for parameter in model.parameters()):
        raise InvalidInput(f"{type(model).__name__} has no weights for gradient descent to train.")
    state = State(model, config, pick_device(device))
    return drive(state, lambda: update(state, splits.train, config), splits, config, label, _folder)


def drive(
    state: State, step: Callable[[], float], splits: Splits, config: TrainConfig, label: str, folder: RunFolder | None
) -> History:
    """Call `step` until the run ends, and validate and save on the way."""
    model, validation = state.model, splits.val.thin(config.validation_windows)
    if not any(batch.targets().mask.any() for batch in validation.batches(64)):
        raise InvalidInput("The validation windows have no observed target, so no weights can be called the best.")
    if state.device.type == "mps":
        check_against_cpu(model, validation)
    if folder is not None:
        folder.restore(state)
    team.check_agreement(
        (config, len(splits.train), state.history.step),
        "The processes differ in their settings, their data or the step that they resume from. "
        "Give all of them the same command, and a run folder that all can read.",
    )

    try:
        with explaining_memory(config), torch.random.fork_rng([state.device] if state.device.type == "cuda" else []):
            _run(state, step, splits._replace(val=validation), config, label, folder)
    except KeyboardInterrupt:
        # The interrupt may have landed inside an update, so nothing is saved: the last checkpoint stands.
        state.history.status = "interrupted"
        if team.leads():
            print(f"{label}: {state.history}. The model keeps its best weights.")
    finally:
        model.load_state_dict(state.weights())
        model.eval()
    return state.history


def _run(
    state: State, step: Callable[[], float], splits: Splits, config: TrainConfig, label: str, folder: RunFolder | None
) -> None:
    history = state.history
    last = min(config.steps, environment.max_steps() or config.steps)
    every = config.validate_every or math.ceil(len(splits.train) / config.batch_size)
    if history.complete or history.step >= last:
        return
    history.status = "running"
    with progress_bar(label, shown=team.leads(), total=last, initial=history.step, unit="step") as bar:
        while history.status == "running":
            started = time.perf_counter()
            history.recent_losses.append(step())
            history.step += 1
            due = history.step % every == 0 or history.step == config.steps
            if due:
                _validate(state, splits.val, config)
                bar.set_postfix_str(f"validation MAE {history.records[-1]['val_mae']:.2f}", refresh=False)

            if history.step == config.steps:
                history.status = "finished"
            elif config.patience is not None and history.since_best >= config.patience:
                history.status = "stopped early"
            elif history.step == last:
                history.status = "capped"
            history.seconds += time.perf_counter() - started
            if folder is not None and (due or history.status != "running"):
                folder.checkpoint(state)
            bar.update()


@lru_cache(maxsize=2)  # a search draws from two sets
def _order(seed: int, epoch: int, windows: int) -> np.ndarray:
    return np.random.default_rng([seed, 0, epoch]).permutation(windows)


def _draw(train: Windows, step: int, config: TrainConfig) -> Windows:
    """The batch for `step`, with torch seeded for it. Both follow from (seed, step) alone, so resuming is exact."""
    epoch, position = divmod(step, math.ceil(len(train) / config.batch_size))
    order = _order(config.seed, epoch, len(train))
    torch.manual_seed(int(np.random.default_rng([config.seed, 1, step]).integers(2**63)))
    return train[order[position * config.batch_size :][: config.batch_size]]


def update(state: State, train: Windows, config: TrainConfig) -> float:
    """One step of gradient descent. Returns its loss."""
    model, optimiser, step = state.model, state.optimiser, state.history.step
    model.train()
    optimiser.zero_grad()
    loss = backward(state, _draw(train, step, config), config)
    state.loss_scaler.unscale_(optimiser)
    norm = nn.utils.clip_grad_norm_(model.parameters(), config.clip)
    # In float16 an overflowing gradient is routine: the loss scaler skips that update and scales down.
    if not loss.isfinite() or not (norm.isfinite() or state.loss_scaler.is_enabled()):
        raise NotFinite(
            f"Training stopped at step {step + 1}: the loss is {loss.item():.4g} and its gradient has norm {norm:.4g}. "
            "The best weights so far are kept. Try a lower learning rate, or the precision float32."
        )
    lr = config.learning_rate(step, state.history.losses)
    for group in optimiser.param_groups:
        group["lr"] = lr * group["scale"]
    state.loss_scaler.step(optimiser)
    state.loss_scaler.update()
    return loss.item()


def _validation_error(model: nn.Module, validation: Windows, config: TrainConfig) -> float:
    """The MAE. Each process scores a share of the windows, in batches no larger than those that it trains on."""
    own, sums = validation[team.rank() :: team.size()], torch.zeros(2, dtype=torch.float64)
    if len(own):
        scores = evaluate(model, own, batch_size=math.ceil(config.batch_size / config.accumulate / team.size()))
        sums += sums.new_tensor([scores.mae * scores.count if scores.count else 0, scores.count])
    error, count = team.total(sums).tolist()
    return error / count


def _validate(state: State, validation: Windows, config: TrainConfig) -> None:
    history = state.history
    error = _validation_error(state.model, validation, config)
    if all(error < record["val_mae"] for record in history.records):
        state.best = snapshot(state.model.state_dict())
    loss, lr = float(np.mean(history.recent_losses)), config.learning_rate(history.step - 1, history.losses)
    history.records.append({"step": history.step, "loss": loss, "val_mae": error, "lr": lr} | state.notes())
    history.recent_losses.clear()
