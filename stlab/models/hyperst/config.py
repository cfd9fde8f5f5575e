"""HyperST's backbones, forms and sizes."""

from dataclasses import dataclass

from stlab.errors import InvalidInput, check_choice, check_counts

# backbone: the forms that the paper gives it
FORMS = {
    "lstm": ("plain", "concat", "scaled", "general"),
    "cnn": ("plain", "concat", "scaled"),
    "gcgru": ("plain", "scaled"),
    "dcgru": ("plain", "scaled"),
}
CALENDAR_CHANNELS = {"none": 0, "time": 1, "sine": 3}


@dataclass(frozen=True, kw_only=True)
class HyperSTConfig:
    """A backbone, and what it does with the attributes.

    The defaults are a small LSTM-D without aids.

    backbone: "lstm", "cnn", "gcgru" (Chebyshev graph convolutions) or "dcgru" (diffusion
        convolutions).
    form: "plain" ignores the attributes.
        "concat" joins their embedding to the last hidden layer, and adds one dense layer to mix
        the two.
        "scaled" generates scales for shared weights (LSTM-D and the convolutions).
        "general" generates every weight (LSTM-G).
    hidden: the width of each layer of the backbone.
    trunk, head: the widths of the spatial module's shared layers, and of each factor's own. The
        paper lists them as one chain; we read the last two as the head.
    decoder: forecast step by step with a second recurrent stack, as DCRNN does. Otherwise all steps
        come at once.
    calendar: "none", "time" (of day, from 0 to 1), or "sine" (its sine and cosine, and a weekend
        flag).
    predict_change: an aid. Missing inputs repeat the last observed one, and the forecast is a
        change from that.
    """

    backbone: str = "lstm"
    form: str = "scaled"
    hidden: tuple[int, ...] = (32,)
    trunk: tuple[int, ...] = (32,)
    head: tuple[int, ...] = (8, 4)
    decoder: bool = False
    calendar: str = "none"
    predict_change: bool = False

    def __post_init__(self) -> None:
        check_choice("backbone", self.backbone, FORMS)
        check_choice(f"form of {self.backbone}", self.form, FORMS[self.backbone])
        check_choice("calendar", self.calendar, CALENDAR_CHANNELS)
        for name in ("hidden", "trunk", "head"):
            widths = getattr(self, name)
            if not isinstance(widths, tuple | list) or not widths:
                raise InvalidInput(
                    f"{name} must list the width of each layer, such as (32,), not {widths!r}."
                )
            object.__setattr__(self, name, tuple(widths))  # JSON brings tuples back as lists
            for layer, width in enumerate(widths):
                check_counts(**{f"{name}[{layer}]": width})
        if self.decoder and self.backbone == "cnn":
            raise InvalidInput("The CNN forecasts all steps at once, so it takes no decoder.")
