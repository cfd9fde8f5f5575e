"""The fast form of STNN. The textbook form is in notebooks/01_stnn.ipynb.

Departures from the paper: the dynamics have a bias, as in the authors' code, and the objective is
divided by the number of places. Unlike in that code, relation weights are not confined to [0, 1],
and STNN-R keeps the prior's values.
"""

import torch
from einops import rearrange
from torch import Tensor, nn

from stlab.errors import InvalidInput
from stlab.models.continuation import Continuer, Seeds, fill_forward, uniform_sampler
from stlab.models.stnn.config import STNNConfig
from stlab.models.stnn.relations import EdgeProduct, Relations


def _check_relations(relations: Relations | None, variant: str, places: int) -> None:
    if relations is None:
        if variant != "discover":
            raise InvalidInput(
                f"The STNN variant {variant!r} needs a graph. "
                "Without one, use STNN-D (variant 'discover')."
            )
    elif variant == "discover":
        raise InvalidInput(f"The STNN variant {variant!r} takes no graph.")
    elif relations.places != places:
        raise InvalidInput(
            f"The graph has {relations.places} places, but the readings have {places}."
        )


def _time_last(values: Tensor) -> Tensor:
    """Readings in the order of the states: (fit, channel, place * time)."""
    return rearrange(values, "f t n c -> f c (n t)")


class STNN(Continuer):
    """A latent state for every step and place of `x`, dynamics that move it on, and a decoder.

    relations: the prior. The variant "discover" takes none.
    A place with no reading in a fit is left out of that fit: it sends no messages, and its forecast
    means nothing.

    Parameters, each with the fit as its first axis:
    states: Z, as (latent, place, time). Time comes last, so a place's whole history is one row.
    theta: (1 + kind, latent, latent), first the place's own.
    bias: (latent,).
    decoder: (latent, channel).
    gamma: (edge,) to refine, (place, place) to discover.
    gate: (latent, kind), with gate_bias: (kind,).
    """

    prior: Tensor
    seen: Tensor
    target: Tensor
    share: Tensor

    def __init__(
        self,
        x: Tensor,
        mask: Tensor,
        relations: Relations | None = None,
        config: STNNConfig | None = None,
        seeds: Seeds = 0,
    ) -> None:
        super().__init__(x, mask)
        config = config or STNNConfig()
        self.config = config
        self.relations = relations
        fits, steps, places, channels = x.shape
        latent = config.latent
        _check_relations(relations, config.variant, places)

        uniform = uniform_sampler(seeds, self.x)
        kinds = 1 if relations is None else relations.kinds
        bound = ((1 + kinds) * latent) ** -0.5
        self.theta = nn.Parameter(uniform(bound, 1 + kinds, latent, latent))
        self.bias = nn.Parameter(uniform(bound, latent))
        self.decoder = nn.Parameter(uniform(latent**-0.5, latent, channels))
        self.states = nn.Parameter(uniform(0.1, latent, places, steps))
        if config.variant == "discover":
            self.gamma = nn.Parameter(x.new_full((fits, places, places), 1 / places))
        elif config.variant == "gate":
            self.gate = nn.Parameter(uniform(latent**-0.5, latent, kinds))
            self.gate_bias = nn.Parameter(x.new_zeros(fits, kinds))

        seen = mask.any(dim=3).any(dim=1).to(x.dtype)  # (fit, place): 1 if it has any reading
        observed_count = mask.sum(dim=(1, 2, 3), keepdim=True).clamp(min=1)
        share = mask.to(x.dtype) / observed_count  # each value's weight in the mean error
        self.register_buffer("seen", seen, persistent=False)
        self.register_buffer("target", _time_last(self.x).contiguous(), persistent=False)
        self.register_buffer("share", _time_last(share).contiguous(), persistent=False)

        if relations is not None:
            self.product = EdgeProduct(relations, fits, latent).to(x.device)
            senders = relations.edges[2]
            prior = relations.weights.to(x) * seen[:, senders]  # (fit, edge)
            self.register_buffer("prior", prior, persistent=False)
            if config.variant == "refine":
                self.gamma = nn.Parameter(torch.ones_like(self.prior))
        if config.warm_start:
            self._warm_start()

    @torch.no_grad()
    def _warm_start(self) -> None:
        """Start the states at the readings, and the dynamics at 'no change'.

        Some noise stays, so that the latents that the decoder does not read can come to differ.
        """
        left, _, right = torch.linalg.svd(self.decoder, full_matrices=False)
        self.decoder.copy_(left @ right)  # orthonormal, so that its transpose encodes

        readings = _time_last(fill_forward(self.x, self.mask))
        encoded = (self.decoder @ readings).view_as(self.states)
        self.states.mul_(0.1)
        self.states.add_(encoded)

        self.theta.mul_(0.01)
        own_diagonal = self.theta[:, 0].diagonal(dim1=1, dim2=2)
        own_diagonal.add_(1)
        self.bias.zero_()

    def _gate_values(self, states: Tensor) -> Tensor:
        """(fit, latent, place, time) -> (fit, kind, place * time), each between 0 and 1."""
        logits = torch.baddbmm(self.gate_bias[..., None], self.gate.mT, states.flatten(2))
        return logits.sigmoid()

    def _messages(self, states: Tensor) -> Tensor:
        """A_r Z for each kind r: (fit, kind * latent, place * time)."""
        variant = self.config.variant
        if variant == "discover":
            sent = rearrange(states, "f d n t -> f n (d t)") * self.seen[..., None]
            messages = self.gamma.bmm(sent)
            return rearrange(messages, "f n (d t) -> f d (n t)", d=states.shape[1])

        edge_weights = self.prior * self.gamma if variant == "refine" else self.prior
        messages = self.product(states, edge_weights)
        messages = messages.flatten(3)  # (fit, kind, latent, place * time)
        if variant == "gate":
            messages = messages * self._gate_values(states)[:, :, None]
        return messages.flatten(1, 2)

    def _dynamics(self, states: Tensor) -> Tensor:
        """g(Z), for all steps at once. Both Z and g(Z) are (fit, latent, place, time)."""
        messages = self._messages(states)
        own = torch.baddbmm(self.bias[..., None], self.theta[:, 0].mT, states.flatten(2))
        relation_theta = self.theta[:, 1:].flatten(1, 2)  # (fit, kind * latent, latent)
        total = torch.baddbmm(own, relation_theta.mT, messages).view_as(states)
        return total.tanh() if self.config.activation == "tanh" else total

    def _decode(self, states: Tensor) -> Tensor:
        readings = self.decoder.mT @ states.flatten(2)
        return rearrange(readings, "f c (n t) -> f t n c", n=states.shape[2])

    def errors(self) -> tuple[Tensor, Tensor]:
        """The reconstruction error and the dynamics error, per fit.

        The first is the mean squared error on the observed values. The second is the mean of
        |Z_{t+1} - g(Z_t)|^2 over places.
        """
        states = self.states
        decoded = self.decoder.mT.bmm(states.flatten(2))  # (fit, channel, place * time)
        reading_errors = (decoded - self.target).square()

        predicted = self._dynamics(states)[..., :-1]
        state_errors = (predicted - states[..., 1:]).square()
        place_errors = state_errors.sum(dim=(1, 3))  # (fit, place)
        seen_places = self.seen.sum(dim=1).clamp(min=1)
        transitions = seen_places * (states.shape[3] - 1)

        reconstruction = (reading_errors * self.share).sum(dim=(1, 2))
        dynamics = (place_errors * self.seen).sum(dim=1) / transitions
        return reconstruction, dynamics

    def objective(self) -> Tensor:
        config = self.config
        reconstruction, dynamics = self.errors()
        total = reconstruction.add(dynamics, alpha=config.dynamics_weight)
        if config.sparsity and config.variant in ("refine", "discover"):
            places = self.seen.shape[1]
            l1_norm = self.gamma.flatten(1).norm(1, dim=1)
            total = total + config.sparsity * l1_norm / places
        if config.decay:
            theta_squares = self.theta.square().sum(dim=(1, 2, 3))
            decoder_squares = self.decoder.square().sum(dim=(1, 2))
            total = total + config.decay * (theta_squares + decoder_squares)
        return total

    def extrapolate(self, steps: int) -> Tensor:
        state = self.states[..., -1:].contiguous()  # (fit, latent, place, 1)
        future = []
        for _ in range(steps):
            state = self._dynamics(state)
            future.append(state)
        return self._decode(torch.cat(future, dim=-1))

    @torch.no_grad()
    def reconstruct(self) -> Tensor:
        """The fitted stretch as the model sees it, with every gap filled.

        Returns (fit, time, place, channel).
        """
        return self._decode(self.states)

    @torch.no_grad()
    def gates(self) -> Tensor:
        """The time-varying relation weights of the variant "gate": (fit, time, place, kind)."""
        if self.config.variant != "gate":
            raise InvalidInput(
                f"Only the variant 'gate' has gates, and this is {self.config.variant!r}."
            )
        gates = self._gate_values(self.states)
        return rearrange(gates, "f r (n t) -> f t n r", n=self.states.shape[2])
