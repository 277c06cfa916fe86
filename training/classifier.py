"""Plain cross-entropy training of a perceptron, and its scores."""

from collections.abc import Sequence

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from .fitting import Stage, best_device, fit
from .networks import PerceptronStack


def train_classifier(widths: Sequence[int], inputs: Tensor, labels: Tensor, stage: Stage) -> PerceptronStack:
    device = best_device()
    torch.manual_seed(stage.seed)
    model = PerceptronStack(widths).to(device)
    optimiser = torch.optim.AdamW(model.parameters(), weight_decay=stage.settings["weight_decay"])

    def step(batch: Tensor, done: float, generator: torch.Generator) -> None:
        optimiser.param_groups[0]["lr"] = stage.settings["learning_rate"] * (1 - done)
        optimiser.zero_grad()
        functional.cross_entropy(model(inputs[batch].to(device))[0], labels[batch].to(device)).backward()
        optimiser.step()

    fit(stage, model, [optimiser], len(labels), step)
    return model


@torch.no_grad()
def outputs(model: nn.Module, inputs: Tensor, row_axis: int = 0) -> Tensor:
    return torch.cat([model(batch.to(best_device())).cpu() for batch in inputs.split(500)], dim=row_axis)


def probabilities(models: PerceptronStack, inputs: Tensor) -> np.ndarray:
    """Models x rows x classes."""
    return outputs(models, inputs, row_axis=1).double().softmax(dim=-1).numpy()


def accuracy(scores: np.ndarray, labels: Tensor) -> float:
    return float((scores.argmax(axis=-1) == labels.numpy()).mean())
