"""What a run has done so far."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd


@dataclass
class History:
    """The course of a run.

    status: "finished", "stopped early", "capped" (by STLAB_MAX_STEPS), "interrupted" or "running".
    records: one per validation, with step, loss (the mean since the last one), val_mae and lr.
        With a `PlaceScaler`, loss and val_mae are in standard units.
    """

    status: str = "running"
    step: int = 0
    seconds: float = 0.0
    records: list[dict[str, Any]] = field(default_factory=list)
    recent_losses: list[float] = field(default_factory=list, repr=False)

    @property
    def complete(self) -> bool:
        return self.status in ("finished", "stopped early")

    @property
    def losses(self) -> list[float]:
        return [record["loss"] for record in self.records]

    @property
    def since_best(self) -> int:
        """How many validations have followed the best one."""
        errors = [record["val_mae"] for record in self.records]
        if not errors:
            return 0
        return len(errors) - 1 - errors.index(min(errors))

    def frame(self) -> pd.DataFrame:
        """The records as a table, indexed by step."""
        table = pd.DataFrame(self.records, columns=["step", "loss", "val_mae", "lr"])
        return table.set_index("step")

    def __str__(self) -> str:
        text = f"{self.status} after {self.step:,} steps"
        if self.seconds:
            text += f" and {self.seconds:.0f} s"
        if self.records:
            text += f"; {self._outcome()}"
        return text

    def _outcome(self) -> str:
        best = self.records[-1 - self.since_best]
        return f"best validation MAE {best['val_mae']:.2f} at step {best['step']:,}"


class DescentHistory(History):
    """Its records hold step, lr, and loss: the objective at that step, averaged over the fits."""

    def frame(self) -> pd.DataFrame:
        return pd.DataFrame(self.records, columns=["step", "loss", "lr"]).set_index("step")

    def _outcome(self) -> str:
        return f"objective {self.records[-1]['loss']:.2g}"
