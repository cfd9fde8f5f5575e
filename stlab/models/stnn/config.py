"""STNN's variants and sizes, and the weights in its objective."""

from dataclasses import dataclass

from stlab.errors import check_choice, check_counts, check_not_negative, check_positive


@dataclass(frozen=True, kw_only=True)
class STNNConfig:
    """The defaults are those of the authors' code for heat diffusion.

    variant: where the relation matrices A_r come from.
        "fixed": the prior W_r (STNN).
        "refine": W_r times learned weights (STNN-R).
        "discover": one free matrix (STNN-D).
        "gate": W_r times a logistic function of the receiving place's present state (the paper's
        equation 11).
    latent: d, the numbers in the state of one place at one time.
    activation: h, "identity" or "tanh".
    dynamics_weight: lambda.
    sparsity: gamma, on the L1 norm of the learned relation weights.
    decay: on the squared norm of the Thetas and the decoder. Without it, large ones can undo both
        other weights.
    warm_start: our aid. The states start at the readings and the dynamics at 'no change', in place
        of noise.
    """

    variant: str = "fixed"
    latent: int = 1
    activation: str = "identity"
    dynamics_weight: float = 0.1
    sparsity: float = 0.0
    decay: float = 0.0
    warm_start: bool = False

    def __post_init__(self) -> None:
        check_choice("variant", self.variant, ("fixed", "refine", "discover", "gate"))
        check_choice("activation", self.activation, ("identity", "tanh"))
        check_counts(latent=self.latent)
        check_positive(dynamics_weight=self.dynamics_weight)
        check_not_negative(sparsity=self.sparsity, decay=self.decay)
