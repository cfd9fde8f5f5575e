"""HimNet's sizes, ablations and aids."""

from dataclasses import dataclass
from typing import ClassVar

from stlab.errors import check_choice, check_counts, check_positive


@dataclass(frozen=True, kw_only=True)
class HimNetConfig:
    """The defaults are the paper's model for METR-LA.

    hidden: D.
    time_of_day, day_of_week: widths of the two calendar tables, which together make E_t.
    spatial, mixed: widths of E_s and E_st. A pool holds as many matrices as its query is wide.
    without: one of the paper's six ablations. "...-embedding" sets that query to all ones;
        "...-pool" gives that cell ordinary weights.

    The last four are aids for short training. They are ours, not the paper's:
    predict_change: forecast the change from the last observed reading, starting near 'no change'.
    sine_clock: start the time-of-day table as sines, so that neighbouring slots start alike, and
        the weekday table near zero.
    centre_calendar: feed the two calendar channels in [-0.5, 0.5], not the weekday as 0 to 6.
    place_std: start E_s with this standard deviation, in place of Xavier's small one.
    """

    ABLATIONS: ClassVar[tuple[str, ...]] = (
        "temporal-embedding",
        "spatial-embedding",
        "mixed-embedding",
        "temporal-pool",
        "spatial-pool",
        "mixed-pool",
    )

    hidden: int = 64
    time_of_day: int = 8
    day_of_week: int = 8
    spatial: int = 16
    mixed: int = 16
    without: str | None = None
    predict_change: bool = False
    sine_clock: bool = False
    centre_calendar: bool = False
    place_std: float | None = None

    def __post_init__(self) -> None:
        check_counts(hidden=self.hidden, spatial=self.spatial, mixed=self.mixed)
        check_counts(time_of_day=self.time_of_day, day_of_week=self.day_of_week)
        check_choice("ablation", self.without, (None, *self.ABLATIONS))
        if self.place_std is not None:
            check_positive(place_std=self.place_std)
