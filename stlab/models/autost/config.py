"""The settings of AutoST and of its fixed backbones."""

from dataclasses import dataclass

from stlab.errors import InvalidInput, check_choice, check_counts


@dataclass(frozen=True, kw_only=True)
class AutoSTConfig:
    """The defaults are the paper's DeepSTNPlus+.

    backbone: what stands around the trunk: "deepstn", "st-resnet" or "st-3dnet".
    trunk: "searched" is ST-NASNet: the search network, or the derived one if the model is given an
        architecture.
        "fixed" is the backbone's own residual units.
        "darts" is a search network with a softmax over eight operations between every pair of
        layers; it is there to compare costs, and has no derived form.
    width: d, the trunk's channels.
    layers: L, its convolutions. A residual unit has two.
    closeness, period, trend: how many frames come from the last steps, days and weeks.
    input_skips: whether a skip may start at the trunk's input (the paper's eq. 9) or not (its
        eq. 4).
    kernel: the size of the convolutions around the trunk. With 1, only the trunk looks at other
        cells.
    output: "relu" keeps forecasts at or above 0, if all training readings are. "tanh" keeps them
        within the training range.
    conv_plus: above 0, the fixed DeepSTN's units get ConvPlus, which pools the grid by this factor.
    without: "external" drops the calendar and the weather, as in the paper's DeepSTN-ne.
    """

    backbone: str = "deepstn"
    trunk: str = "searched"
    width: int = 64
    layers: int = 8
    closeness: int = 3
    period: int = 1
    trend: int = 1
    input_skips: bool = True
    kernel: int = 3
    output: str = "relu"
    conv_plus: int = 0
    without: str | None = None

    def __post_init__(self) -> None:
        check_choice("backbone", self.backbone, ("deepstn", "st-resnet", "st-3dnet"))
        check_choice("trunk", self.trunk, ("searched", "fixed", "darts"))
        check_choice("output", self.output, ("relu", "tanh"))
        if self.without is not None:
            check_choice("part", self.without, ("external",))
        check_counts(
            width=self.width, layers=self.layers, closeness=self.closeness, kernel=self.kernel
        )
        check_counts(period=self.period, trend=self.trend, conv_plus=self.conv_plus, least=0)
        if self.kernel % 2 == 0:
            raise InvalidInput(f"kernel must be odd, so that it has a centre, not {self.kernel}.")
        if self.trunk == "fixed" and self.layers % 2:
            raise InvalidInput(
                f"A residual unit has two layers, so a fixed trunk cannot have {self.layers}."
            )
        is_fixed_deepstn = self.backbone == "deepstn" and self.trunk == "fixed"
        if self.conv_plus and (not is_fixed_deepstn or self.width < 8):
            raise InvalidInput(
                "conv_plus needs the backbone deepstn, "
                "with a fixed trunk and a width of at least 8."
            )
        if self.backbone == "st-3dnet" and (self.period or self.closeness > 9):
            raise InvalidInput(
                "st-3dnet takes no period frames, and at most 9 of closeness. "
                "The paper has 6, 0 and 2."
            )

    @property
    def groups(self) -> tuple[int, ...]:
        """The number of frames in each group that has any.

        They come in the order of the input: trend, period, closeness.
        """
        return tuple(frames for frames in (self.trend, self.period, self.closeness) if frames)

    @property
    def trunks(self) -> int:
        return len(self.groups) if self.backbone == "st-resnet" else 1
