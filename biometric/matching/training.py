"""Seeded training of a small PyTorch classifier."""

from collections.abc import Callable, Iterable, Sequence

import torch
from torch import nn

from biometric.support.progress import track
from biometric.values.session import Array

# After the defaults of scikit-learn's MLPClassifier: `tol` and `n_iter_no_change`.
_TOLERANCE, _PATIENCE = 1e-4, 10


def train(
    build: Callable[[], nn.Module],
    optimiser: Callable[[Iterable[nn.Parameter]], torch.optim.Optimizer],
    examples: Array,
    labels: Array,
    *,
    epochs: int,
    batch: int,
    seed: int,
    until_converged: bool = False,
) -> nn.Module:
    """Leaves PyTorch's own random state as it was. `build` may use lazy layers.

    With `until_converged`, `epochs` is the most that are run.
    """
    x, y = torch.tensor(examples, dtype=torch.float32), torch.tensor(labels, dtype=torch.long)
    with torch.random.fork_rng(devices=[]):
        torch.manual_seed(seed)
        network = build()
        network(x[:2])
        steps = optimiser(network.parameters())
        losses: list[float] = []
        for _ in track(range(epochs), "Training"):
            total = 0.0
            for rows in torch.randperm(len(x)).tensor_split(max(1, len(x) // batch)):
                steps.zero_grad()
                loss = nn.functional.cross_entropy(network(x[rows]), y[rows])
                torch.autograd.backward(loss)
                steps.step()
                total += loss.item() * len(rows)
            losses.append(total / len(x))
            if until_converged and has_converged(losses):
                break
    return network.eval()


def has_converged(losses: Sequence[float]) -> bool:
    """True if none of the last ten epochs beat the lowest training loss before it by the tolerance."""
    if len(losses) <= _PATIENCE:
        return False
    recent = range(len(losses) - _PATIENCE, len(losses))
    return all(losses[epoch] > min(losses[:epoch]) - _TOLERANCE for epoch in recent)


def log_chances(network: nn.Module, examples: Array) -> Array:
    """Shaped (examples, classes)."""
    with torch.no_grad():
        batches = torch.split(torch.tensor(examples, dtype=torch.float32), 16)
        return torch.cat([network(batch) for batch in batches]).log_softmax(1).numpy()
