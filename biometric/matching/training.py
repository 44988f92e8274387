"""Seeded training of a small PyTorch classifier."""

from collections.abc import Callable, Iterable

import torch
from torch import nn

from biometric.progress import track
from biometric.session import Array


def train(
    build: Callable[[], nn.Module],
    optimiser: Callable[[Iterable[nn.Parameter]], torch.optim.Optimizer],
    examples: Array,
    labels: Array,
    *,
    epochs: int,
    batch: int,
    seed: int,
) -> nn.Module:
    """Leaves PyTorch's own random state as it was. `build` may use lazy layers."""
    x, y = torch.tensor(examples, dtype=torch.float32), torch.tensor(labels, dtype=torch.long)
    with torch.random.fork_rng(devices=[]):
        torch.manual_seed(seed)
        network = build()
        network(x[:2])
        steps = optimiser(network.parameters())
        for _ in track(range(epochs), "Training"):
            for rows in torch.randperm(len(x)).tensor_split(max(1, len(x) // batch)):
                steps.zero_grad()
                torch.autograd.backward(nn.functional.cross_entropy(network(x[rows]), y[rows]))
                steps.step()
    return network.eval()


def log_chances(network: nn.Module, examples: Array) -> Array:
    """Shaped (examples, classes)."""
    with torch.no_grad():
        batches = torch.split(torch.tensor(examples, dtype=torch.float32), 16)
        return torch.cat([network(batch) for batch in batches]).log_softmax(1).numpy()
