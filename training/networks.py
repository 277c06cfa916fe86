"""The networks: a CIFAR ResNet, and a stack of independent perceptrons trained side by side."""

from collections.abc import Sequence
from itertools import pairwise

import torch
from torch import Tensor, nn
from torch.nn import functional


class ResidualBlock(nn.Module):
    def __init__(self, channels_in: int, channels_out: int) -> None:
        super().__init__()
        self.added_channels = channels_out - channels_in
        self.branch = nn.Sequential(
            nn.Conv2d(channels_in, channels_out, 3, stride=2 if self.added_channels else 1, padding=1, bias=False),
            nn.BatchNorm2d(channels_out),
            nn.ReLU(inplace=True),
            nn.Conv2d(channels_out, channels_out, 3, padding=1, bias=False),
            nn.BatchNorm2d(channels_out),
        )

    def forward(self, maps: Tensor) -> Tensor:
        shortcut = maps
        if self.added_channels:  # the shortcut without parameters, option A of He et al. (2016)
            shortcut = functional.pad(maps[:, :, ::2, ::2], (0, 0, 0, 0, 0, self.added_channels))
        return functional.relu(self.branch(maps) + shortcut)


class ResNet32(nn.Module):
    """Three stages of five residual blocks, ending in 64 features (He et al., 2016, section 4.2)."""

    def __init__(self, classes: int = 10) -> None:
        super().__init__()
        widths = [16] * 6 + [32] * 5 + [64] * 5
        self.features = nn.Sequential(
            nn.Conv2d(3, 16, 3, padding=1, bias=False),
            nn.BatchNorm2d(16),
            nn.ReLU(inplace=True),
            *(ResidualBlock(before, after) for before, after in pairwise(widths)),
            nn.AdaptiveAvgPool2d(1),
            nn.Flatten(),
        )
        self.classifier = nn.Linear(64, classes)
        for module in self.modules():
            if isinstance(module, nn.Conv2d):
                nn.init.kaiming_normal_(module.weight, nonlinearity="relu")

    def forward(self, images: Tensor) -> Tensor:
        logits: Tensor = self.classifier(self.features(images))
        return logits


class PerceptronStack(nn.Module):
    """`count` ReLU networks that start alike and share no parameter. Maps rows x features to count x rows x classes."""

    def __init__(self, widths: Sequence[int], count: int = 1) -> None:
        super().__init__()
        self.widths = tuple(widths)
        layers = [nn.Linear(before, after) for before, after in pairwise(widths)]
        self.weights = nn.ParameterList(layer.weight.detach().T.repeat(count, 1, 1) for layer in layers)
        self.biases = nn.ParameterList(layer.bias.detach().repeat(count, 1, 1) for layer in layers)

    def forward(self, rows: Tensor) -> Tensor:
        for depth, (weight, bias) in enumerate(zip(self.weights, self.biases, strict=True)):
            rows = torch.matmul(functional.relu(rows) if depth else rows, weight) + bias
        return rows
