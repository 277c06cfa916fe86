"""One-sided prediction (Gangrade, Kag and Saligrama, 2021), for many values of mu side by side.

Minimise over the network and phi >= 0, and maximise over lambda >= 0, the sum over classes k of
L_k + lambda_k (C_k - phi_k) + mu phi_k. L_k is the mean of -log f_k on class k, and C_k that of
-log(1 - f_k) on the other classes.
"""

from collections.abc import Sequence

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from .fitting import Stage, best_device, fit
from .networks import PerceptronStack

# The paper's grids: ten values up to 1, twenty more up to 16, and twenty thresholds in [0.2, 0.95).
MUS = np.concatenate([np.linspace(0.01, 1, 10), np.linspace(1, 16, 21)[1:]])
THRESHOLDS = np.linspace(0.2, 0.95, 20, endpoint=False)
RATES = {"descent": 1e-4, "ascent": 1e-6}  # the paper's


def class_losses(logits: Tensor, labels: Tensor) -> tuple[Tensor, Tensor]:
    """L and C, each models x classes, from logits of models x rows x classes."""
    log_scores = functional.log_softmax(logits, dim=-1)
    own = functional.one_hot(labels, logits.shape[-1]).to(logits.dtype)
    # Only the top score can be near 1, and its complement is the sum of the others.
    is_top = functional.one_hot(logits.argmax(dim=-1), logits.shape[-1]).bool()
    rest_of_top = log_scores.masked_fill(is_top, -torch.inf).logsumexp(dim=-1, keepdim=True)
    log_rest = torch.where(is_top, rest_of_top, torch.log1p(-log_scores.masked_fill(is_top, -1).exp()))
    return _mean_where(-log_scores, own), _mean_where(-log_rest, 1 - own)


def _mean_where(losses: Tensor, chosen: Tensor) -> Tensor:
    return (losses * chosen).sum(dim=-2) / chosen.sum(dim=0).clamp(min=1)


class OneSidedModels(nn.Module):
    """A network, slacks phi and multipliers lambda for each value of mu. All networks start from the same weights."""

    mus: Tensor

    def __init__(self, widths: Sequence[int], mus: Sequence[float]) -> None:
        super().__init__()
        self.register_buffer("mus", torch.tensor(mus, dtype=torch.float32)[:, None])
        self.networks = PerceptronStack(widths, len(mus))
        self.slacks = nn.Parameter(torch.full((len(mus), widths[-1]), 0.5))
        self.multipliers = nn.Parameter(self.mus.repeat(1, widths[-1]))

    def lagrangian(self, inputs: Tensor, labels: Tensor) -> Tensor:
        restricted, constraint = class_losses(self.networks(inputs), labels)
        return (restricted + self.multipliers * (constraint - self.slacks) + self.mus * self.slacks).sum()


def train_one_sided(models: OneSidedModels, inputs: Tensor, labels: Tensor, stage: Stage) -> None:
    """Each batch takes one Adam step down and one slower step up."""
    device = best_device()
    models.to(device)
    descent = torch.optim.Adam([*models.networks.parameters(), models.slacks], stage.settings["descent"])
    ascent = torch.optim.Adam([models.multipliers], stage.settings["ascent"], maximize=True)

    def step(batch: Tensor, done: float, generator: torch.Generator) -> None:
        models.zero_grad()
        models.lagrangian(inputs[batch].to(device), labels[batch].to(device)).backward()
        descent.step()
        ascent.step()
        with torch.no_grad():
            models.slacks.clamp_(min=0)
            models.multipliers.clamp_(min=0)

    fit(stage, models, [descent, ascent], len(labels), step)
