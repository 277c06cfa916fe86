"""The epoch loop: seeded, with a progress bar, and resuming from its last finished epoch."""

import hashlib
import json
import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import safetensors.torch
import torch
from rich.console import Console
from rich.progress import Progress
from torch import Tensor, nn

from osc_verify.support.errors import InputError
from osc_verify.support.files import write_atomically

# Called with a batch's row numbers, the share of training done so far, and the epoch's generator.
Step = Callable[[Tensor, float, torch.Generator], None]


@dataclass(frozen=True)
class Stage:
    """One model's training. `settings` holds all else that the result depends on."""

    name: str
    epochs: int
    batch_size: int
    seed: int
    settings: dict[str, Any]
    folder: Path

    @property
    def checkpoint(self) -> Path:
        # The name carries the settings, so another run's checkpoint is neither reused nor overwritten.
        identity = json.dumps([self.epochs, self.batch_size, self.seed, self.settings], sort_keys=True)
        return self.folder / f"{self.name}-{hashlib.sha256(identity.encode()).hexdigest()[:12]}.safetensors"


def best_device() -> torch.device:
    return torch.accelerator.current_accelerator(check_available=True) or torch.device("cpu")


def fit(stage: Stage, model: nn.Module, optimisers: Sequence[torch.optim.Optimizer], rows: int, step: Step) -> None:
    batches = math.ceil(rows / stage.batch_size)
    total = stage.epochs * batches
    finished = _restore(stage.checkpoint, model, optimisers)
    console = Console(stderr=True)
    last_line = time.monotonic()
    model.train()
    with Progress(console=console, disable=not console.is_terminal) as progress:
        bar = progress.add_task(stage.name, total=total, completed=finished * batches)
        for epoch in range(finished, stage.epochs):
            # A generator for each epoch makes a resumed run equal an unbroken one.
            generator = torch.Generator().manual_seed(stage.seed * 100_003 + epoch)
            for index, batch in enumerate(torch.randperm(rows, generator=generator).tensor_split(batches)):
                step(batch, (epoch * batches + index) / total, generator)
                progress.advance(bar)
            _save(stage.checkpoint, model, optimisers, epoch + 1)
            if not console.is_terminal and (time.monotonic() - last_line > 20 or epoch + 1 == stage.epochs):
                last_line = time.monotonic()
                console.print(f"{stage.name}: epoch {epoch + 1} of {stage.epochs}", highlight=False)
    model.eval()


def _save(path: Path, model: nn.Module, optimisers: Sequence[torch.optim.Optimizer], epochs: int) -> None:
    tensors = {f"model/{name}": value for name, value in model.state_dict().items()}
    for number, optimiser in enumerate(optimisers):
        for parameter, state in optimiser.state_dict()["state"].items():
            tensors |= {f"optimiser{number}/{parameter}/{name}": value for name, value in state.items()}
    tensors |= {"epochs": torch.tensor(epochs), "format": torch.tensor(1)}
    write_atomically(path, safetensors.torch.save({name: value.cpu().contiguous() for name, value in tensors.items()}))


def _restore(path: Path, model: nn.Module, optimisers: Sequence[torch.optim.Optimizer]) -> int:
    """Load the checkpoint, if there is one, and return the number of finished epochs."""
    if not path.exists():
        return 0
    try:
        tensors = safetensors.torch.load(path.read_bytes())
        model.load_state_dict(_under("model/", tensors))
        for number, optimiser in enumerate(optimisers):
            state: dict[int, dict[str, Tensor]] = {}
            for name, value in _under(f"optimiser{number}/", tensors).items():
                parameter, _, field = name.partition("/")
                state.setdefault(int(parameter), {})[field] = value.clone()
            optimiser.load_state_dict({"state": state, "param_groups": optimiser.state_dict()["param_groups"]})
        return int(tensors["epochs"])
    except (safetensors.SafetensorError, OSError, KeyError, RuntimeError) as error:
        raise InputError(f"the checkpoint {path} is damaged; delete it to train this stage again") from error


def _under(prefix: str, tensors: dict[str, Tensor]) -> dict[str, Tensor]:
    return {name.removeprefix(prefix): value for name, value in tensors.items() if name.startswith(prefix)}
