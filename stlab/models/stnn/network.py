"""The fast form of STNN. The textbook form is in notebooks/01_stnn.ipynb.

Departures from the paper: the rule has a bias, as in the authors' code, and the objective is divided by the number
of places. Unlike in that code, relation weights are not confined to [0, 1], and STNN-R keeps the prior's values.
"""

import torch
from einops import rearrange
from torch import Tensor, nn

from stlab.errors import InvalidInput
from stlab.models.continuation import Continuer, Seeds, fill_forward
from stlab.models.stnn.config import STNNConfig
from stlab.models.stnn.relations import EdgeProduct, Relations


class STNN(Continuer):
    """A latent state for every step and place of `x`, a rule that moves it on, and a decoder that reads it.

    relations: the prior. The variant "discover" takes none.
    A place with no reading in a fit is left out of that fit: nobody listens to it, and its forecast means nothing.

    Parameters, each with the fit as its first axis:
    states: Z, as (latent, place, time). Time comes last, so that a place's whole history is one row.
    theta: (1 + kind, latent, latent), first the place's own. bias: (latent,). decoder: (latent, channel).
    gamma: (edge,) to refine, (place, place) to discover. gate: (latent, kind), with gate_bias: (kind,).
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
        self.config = config = config or STNNConfig()
        self.relations = relations
        (fits, steps, places, channels), latent = x.shape, config.latent
        if (relations is None) != (config.variant == "discover"):
            need = "takes no graph" if relations else "needs a graph. Without one, use STNN-D (variant 'discover')"
            raise InvalidInput(f"The STNN variant {config.variant!r} {need}.")
        if relations is not None and relations.places != places:
            raise InvalidInput(f"The graph has {relations.places} places, but the readings have {places}.")

        uniform, kinds = self._sampler(seeds), relations.kinds if relations else 1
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

        seen = mask.any(dim=3).any(dim=1).to(x.dtype)  # (fit, place)
        share = mask.to(x.dtype) / mask.sum(dim=(1, 2, 3), keepdim=True).clamp(min=1)
        self.register_buffer("seen", seen, persistent=False)
        for name, values in (("target", self.x), ("share", share)):
            self.register_buffer(name, rearrange(values, "f t n c -> f c (n t)").contiguous(), persistent=False)
        if relations is not None:
            self.product = EdgeProduct(relations, fits, latent).to(x.device)
            self.register_buffer("prior", relations.weights.to(x) * seen[:, relations.edges[2]], persistent=False)
            if config.variant == "refine":
                self.gamma = nn.Parameter(torch.ones_like(self.prior))
        if config.warm_start:
            self._start_warm()

    @torch.no_grad()
    def _start_warm(self) -> None:
        """Some noise stays, so that the latents that the decoder does not read can come to differ."""
        left, _, right = torch.linalg.svd(self.decoder, full_matrices=False)
        self.decoder.copy_(left @ right)  # orthonormal, so that its transpose encodes
        readings = rearrange(fill_forward(self.x, self.mask), "f t n c -> f c (n t)")
        self.states.mul_(0.1).add_((self.decoder @ readings).view_as(self.states))
        self.theta.mul_(0.01)
        self.theta[:, 0].diagonal(dim1=1, dim2=2).add_(1)
        self.bias.zero_()

    def _openness(self, z: Tensor) -> Tensor:
        return torch.baddbmm(self.gate_bias[..., None], self.gate.mT, z.flatten(2)).sigmoid()

    def _advance(self, z: Tensor) -> Tensor:
        """The rule g, for all steps in z at once. Both are (fit, latent, place, time)."""
        if self.config.variant == "discover":
            heard = self.gamma.bmm(rearrange(z, "f d n t -> f n (d t)") * self.seen[..., None])
            heard = rearrange(heard, "f n (d t) -> f d (n t)", d=z.shape[1])
        else:
            heard = self.product(z, self.prior * self.gamma if self.config.variant == "refine" else self.prior)
            heard = heard.flatten(3)
            if self.config.variant == "gate":
                heard = heard * self._openness(z)[:, :, None]
            heard = heard.flatten(1, 2)
        own = torch.baddbmm(self.bias[..., None], self.theta[:, 0].mT, z.flatten(2))
        total = torch.baddbmm(own, self.theta[:, 1:].flatten(1, 2).mT, heard).view_as(z)
        return total.tanh() if self.config.activation == "tanh" else total

    def _decode(self, z: Tensor) -> Tensor:
        return rearrange(self.decoder.mT @ z.flatten(2), "f c (n t) -> f t n c", n=z.shape[2])

    def errors(self) -> tuple[Tensor, Tensor]:
        """Per fit: the mean squared error on the observed values, and the mean of |Z_{t+1} - g(Z_t)|^2 over places."""
        z = self.states
        misread = (self.decoder.mT.bmm(z.flatten(2)) - self.target).square()
        misstep = (self._advance(z)[..., :-1] - z[..., 1:]).square().sum(dim=(1, 3))
        pairs = self.seen.sum(dim=1).clamp(min=1) * (z.shape[3] - 1)
        return (misread * self.share).sum(dim=(1, 2)), (misstep * self.seen).sum(dim=1) / pairs

    def objective(self) -> Tensor:
        config, (reconstruction, dynamics) = self.config, self.errors()
        total = reconstruction.add(dynamics, alpha=config.dynamics_weight)
        if config.sparsity and config.variant in ("refine", "discover"):
            total = total + config.sparsity * self.gamma.flatten(1).norm(1, dim=1) / self.seen.shape[1]
        if config.decay:
            total = total + config.decay * (self.theta.square().sum((1, 2, 3)) + self.decoder.square().sum((1, 2)))
        return total

    def _continue(self, steps: int) -> Tensor:
        future = [self.states[..., -1:].contiguous()]
        for _ in range(steps):
            future.append(self._advance(future[-1]))
        return self._decode(torch.cat(future[1:], dim=-1))

    @torch.no_grad()
    def reconstruct(self) -> Tensor:
        """The fitted stretch as the model sees it, with every gap filled: (fit, time, place, channel)."""
        return self._decode(self.states)

    @torch.no_grad()
    def gates(self) -> Tensor:
        """The time-varying relation weights of the variant "gate": (fit, time, place, kind)."""
        if self.config.variant != "gate":
            raise InvalidInput(f"Only the variant 'gate' has gates, and this is {self.config.variant!r}.")
        return rearrange(self._openness(self.states), "f r (n t) -> f t n r", n=self.states.shape[2])
