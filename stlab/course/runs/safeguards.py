"""Which runs get the safeguards for a user's own data, and how their models keep their scale.

docs/runs.md lists the safeguards. A new run on a user's data has them. A run on the catalog follows
its benchmark, and a stored run goes on as it began.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeVar

from torch import Tensor, nn

from stlab import environment
from stlab.course.recipes.base import BaseRecipe
from stlab.course.runs import sources
from stlab.data import Inputs, Scaler, Series, clock
from stlab.errors import RunFolderError
from stlab.models.continuation import fill_forward
from stlab.tables import Table
from stlab.training.folder import differences, holds_run, read_record
from stlab.training.stored_format import as_json_values

AnyRecipe = TypeVar("AnyRecipe", bound=BaseRecipe)


def settled(recipe: AnyRecipe, found: Series | Table, out: Path | None) -> AnyRecipe:
    """`recipe`, with `safeguards` decided for this data and this folder, unless it has them set."""
    if recipe.safeguards is not None:
        return recipe
    if out is not None:
        record = sources.record_in(out)
        if record is not None:
            return replace(recipe, safeguards=record["settings"].get("safeguards"))
    if not sources.is_own(found):
        return recipe
    if out is None and _was_begun_without(recipe, sources.series_of(found)):
        return recipe
    return replace(recipe, safeguards=True)


def as_begun_at_home(recipe: BaseRecipe, found: Series | Table) -> Series | Table:
    """`found` as release 0.1 read it, if STLAB_HOME holds this very run from then."""
    if not isinstance(found, Table) or recipe.safeguards is not None:
        return found
    for record in _records_at_home(f"{recipe.model}-{Path(found.series.name).stem}-"):
        if "safeguards" not in record["settings"] and "data" in record:
            as_then = sources.as_read_by(found, record["data"])
            if _was_begun_without(recipe, sources.series_of(as_then)):
                return as_then
    return found


def _was_begun_without(recipe: BaseRecipe, series: Series) -> bool:
    """Whether STLAB_HOME holds this very run from release 0.1, which knew no safeguards."""
    wanted = as_json_values(recipe)
    for record in _records_at_home(f"{recipe.model}-{Path(series.name).stem}-"):
        settings = record["settings"]
        stored = {key: settings.get(key) for key in wanted}
        if "safeguards" in settings or differences(stored, wanted):
            continue
        same_step = record.get("data", {}).get("step") == clock.to_iso(series.step)
        if same_step and settings.get("data_fingerprint") == series.fingerprint():
            return True
    return False


def _records_at_home(prefix: str) -> Iterator[dict[str, Any]]:
    for folder in (environment.home() / "runs").glob("*"):
        if not folder.name.startswith(prefix):
            continue
        stage = sources.newest_stage(folder)
        try:
            if holds_run(stage):
                yield read_record(stage)
        except RunFolderError:
            continue  # another run's damaged folder must not stop this one


def bind_scaler(model: nn.Module, scaler: Scaler) -> None:
    """Let a model that learned on a `PlaceScaler` take windows that were scaled in another way.

    A program may cut windows with `split`, and hand them to a run's model. Their inputs are then
    converted to the model's scale, and its forecast is converted back to theirs.
    """
    if not scaler.per_place:
        return
    if not hasattr(model, "_bound_scaler"):
        model.register_forward_pre_hook(_to_own_scale)
        model.register_forward_hook(_to_their_scale)
    vars(model)["_bound_scaler"] = scaler


def _to_own_scale(model: nn.Module, arguments: tuple[Any, ...]) -> tuple[Any, ...]:
    own = vars(model)["_bound_scaler"]
    inputs = arguments[0] if arguments else None
    if not isinstance(inputs, Inputs) or inputs.scaler is None or inputs.scaler == own:
        return arguments
    theirs = inputs.scaler

    x = own.transform(theirs.inverse(inputs.x))
    if not inputs.filled:
        has_reading = inputs.mask.any(dim=1, keepdim=True)
        x = fill_forward(x, inputs.mask).where(has_reading, 0)
    teacher = inputs.teacher
    if teacher is not None:
        teacher = own.transform(theirs.inverse(teacher))
    converted = replace(inputs, x=x, teacher=teacher, scaler=own)
    return (_Converted(**vars(converted), theirs=theirs), *arguments[1:])


@dataclass(frozen=True, kw_only=True)
class _Converted(Inputs):
    """Inputs on the model's scale, which remember the scale that they came in."""

    theirs: Scaler


def _to_their_scale(model: nn.Module, arguments: tuple[Any, ...], output: Tensor) -> Tensor:
    inputs = arguments[0] if arguments else None
    if not isinstance(inputs, _Converted):
        return output
    own = vars(model)["_bound_scaler"]
    forecast = own.bounded(own.inverse(output.float()), recent=own.inverse(inputs.x))
    return inputs.theirs.transform(forecast)
