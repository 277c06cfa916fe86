"""Trains the ResNet-32 whose frozen features the CIFAR-10 experts read."""

from pathlib import Path

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from .datasets import Dataset
from .fitting import Stage, best_device, fit
from .networks import ResNet32

SETTINGS = {"peak_learning_rate": 0.2, "warm_up_share": 0.2, "momentum": 0.9, "weight_decay": 5e-4}
BATCH_SIZE = 128
SHIFT = 4


def normalised_images(data: Dataset) -> tuple[Tensor, Tensor]:
    """Training and test images, each channel scaled by the training set's mean and deviation."""
    train, test = (torch.from_numpy(images).float() for images in (data.train_inputs, data.test_inputs))
    deviation, mean = torch.std_mean(train, dim=(0, 2, 3), keepdim=True)
    return train.sub_(mean).div_(deviation), test.sub_(mean).div_(deviation)


def augment(images: Tensor, generator: torch.Generator) -> Tensor:
    """Shift each image by up to four pixels each way, and mirror half of them."""
    count, _, side, _ = images.shape
    padded = functional.pad(images, (SHIFT,) * 4).permute(0, 2, 3, 1)
    rows, columns = torch.randint(2 * SHIFT + 1, (2, count, 1), generator=generator) + torch.arange(side)
    columns = torch.where(torch.rand(count, 1, generator=generator) < 0.5, columns.flip(1), columns)
    return padded[torch.arange(count)[:, None, None], rows[:, :, None], columns[:, None, :]].permute(0, 3, 1, 2)


def train_backbone(data: Dataset, images: Tensor, epochs: int, seed: int, folder: Path) -> ResNet32:
    """Cross-entropy under a one-cycle schedule. The last epoch's weights are the result."""
    device = best_device()
    torch.manual_seed(seed)
    model = ResNet32().to(device, memory_format=torch.channels_last)  # type: ignore[call-overload]
    labels = torch.from_numpy(data.train_labels)
    optimiser = torch.optim.SGD(
        model.parameters(), lr=0.0, momentum=SETTINGS["momentum"], weight_decay=SETTINGS["weight_decay"], nesterov=True
    )
    use_bfloat16 = _has_fast_bfloat16(device)

    def step(batch: Tensor, done: float, generator: torch.Generator) -> None:
        share_of_peak = float(np.interp(done, [0, SETTINGS["warm_up_share"], 1], [0.04, 1, 0]))
        optimiser.param_groups[0]["lr"] = share_of_peak * SETTINGS["peak_learning_rate"]
        with torch.autocast(device.type, torch.bfloat16, enabled=use_bfloat16):
            logits = model(augment(images[batch], generator).to(device))
        optimiser.zero_grad()
        torch.autograd.backward(functional.cross_entropy(logits.float(), labels[batch].to(device)))
        optimiser.step()

    stage = Stage("resnet32", epochs, BATCH_SIZE, seed, {**SETTINGS, "data": data.digest()}, folder)
    fit(stage, model, [optimiser], len(labels), step)
    trained: ResNet32 = model
    return trained


def _has_fast_bfloat16(device: torch.device) -> bool:
    if device.type == "cuda":
        return torch.cuda.is_bf16_supported(including_emulation=False)
    # Without the processor's own instructions, bfloat16 is slower than float32.
    return device.type == "cpu" and bool(getattr(torch.cpu, "_is_avx512_bf16_supported", bool)())
