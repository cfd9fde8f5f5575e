"""MSDR's sizes, and the switches between the slides' cell and the code's."""

from dataclasses import dataclass

from stlab.errors import InvalidInput, check_choice, check_counts, check_not_negative


@dataclass(frozen=True, kw_only=True)
class MSDRConfig:
    """The defaults are the authors' flow network for PEMS08.

    network: what a cell does to its input.
        "plain" is the slides' linear map.
        "flow" first convolves over the road graph and an adaptive one.
        "demand" first convolves over three coupled graphs that start from the data.
    hidden: D.
    layers: cells in the encoder, and as many in the decoder.
    lags: K, the past states that a cell attends to.
    recent: V, the past states that its convolution sees.
    relation: a vector per lag ("simple"), per lag and largest coordinate ("data"), or per lag and
        place ("explicit").
    attention: each place weighs its own lags ("place", the slides), or one weighting serves all
        ("graph", the code).
    place_bias: a bias per place, as in the code, or one for all.
    rank: the width of the factors of a learned graph; for demand, at most the number of places.
        0 leaves out flow's.
    target: the network gives the forecast itself ("level"), its distance from the last reading
        ("change"), or that distance as a share of the last reading ("relative").
    sparsity: the weight in the loss of the summed absolute entries of the demand graphs.
    """

    network: str = "flow"
    hidden: int = 64
    layers: int = 2
    lags: int = 4
    recent: int = 1
    relation: str = "explicit"
    attention: str = "graph"
    place_bias: bool = True
    rank: int = 10
    target: str = "relative"
    sparsity: float = 0.0

    def __post_init__(self) -> None:
        check_choice("network", self.network, ("plain", "flow", "demand"))
        check_choice("relation", self.relation, ("simple", "data", "explicit"))
        check_choice("attention", self.attention, ("place", "graph"))
        check_choice("target", self.target, ("level", "change", "relative"))
        check_counts(hidden=self.hidden, layers=self.layers, lags=self.lags, recent=self.recent)
        least_rank = 1 if self.network == "demand" else 0
        check_counts(rank=self.rank, least=least_rank)
        check_not_negative(sparsity=self.sparsity)
        if self.sparsity and self.network != "demand":
            raise InvalidInput(
                "sparsity acts on the demand network's graphs, "
                f"and this network is {self.network!r}."
            )
