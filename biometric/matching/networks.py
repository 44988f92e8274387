"""The FFR study's nine small CNNs, from one table."""

from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from biometric.errors import require
from biometric.matching.classifiers import SEED, Classifier
from biometric.matching.interface import Model
from biometric.protocol import Protocol
from biometric.session import Array

if TYPE_CHECKING:
    from torch import nn


class Design(NamedTuple):
    features: str
    convolutions: tuple[tuple[int, int, int], ...]
    """Filters, height and width."""
    l2: bool = True
    hidden: int = 0
    dropout: float = 0.0
    optimiser: str = "Adagrad"


DESIGNS = {
    "cnn-1": Design("spectrogram", ((20, 100, 10), (50, 50, 5)), l2=False),
    "cnn-2": Design("spectrogram", ((20, 100, 10), (50, 50, 5))),
    "cnn-3": Design("spectrogram", ((20, 100, 10), (20, 50, 5))),
    "cnn-4": Design("vowels", ((64, 100, 4), (64, 10, 1))),
    "cnn-5": Design("vowels", ((32, 100, 4), (32, 10, 1))),
    "cnn-6": Design("vowels", ((32, 100, 1), (32, 10, 4))),
    "cnn-7": Design("mel", ((32, 2, 2), (32, 2, 2)), hidden=50, optimiser="SGD"),
    "cnn-8": Design("mel", ((32, 2, 2), (64, 2, 2)), hidden=50, optimiser="SGD"),
    "cnn-9": Design("mel", ((32, 2, 2), (64, 2, 2)), hidden=50, dropout=0.2, optimiser="SGD"),
}
# The study states none of these. They are enough for each network to learn its training examples.
_L2, _BATCH = 1e-3, 7
_RATE_AND_EPOCHS = {"Adagrad": (5e-4, 12), "SGD": (0.05, 60)}


class Network(Classifier):
    slow = True

    def __init__(self, protocol: Protocol, name: str) -> None:
        require("cnn", "torch")
        self._design = DESIGNS[name]
        super().__init__(protocol, self._design.features)

    def learn(self, examples: Array, labels: Array) -> Model:
        import torch

        from biometric.matching.training import train

        rate, epochs = _RATE_AND_EPOCHS[self._design.optimiser]
        decay = _L2 if self._design.l2 else 0.0
        optimiser = partial(getattr(torch.optim, self._design.optimiser), lr=rate, weight_decay=decay)
        build = partial(build_network, self._design, examples.shape[1:], int(labels.max()) + 1)
        network = train(build, optimiser, examples[:, None], labels, epochs=epochs, batch=_BATCH, seed=SEED)
        return {f"weights/{name}": value.numpy() for name, value in network.state_dict().items()}

    def decide(self, model: Model, examples: Array) -> Array:
        import torch

        from biometric.matching.training import log_chances

        network = build_network(self._design, examples.shape[1:], len(model["names"]))
        network.load_state_dict({name: torch.from_numpy(model[f"weights/{name}"]) for name in network.state_dict()})
        return log_chances(network.eval(), examples[:, None])


def build_network(design: Design, shape: tuple[int, ...], classes: int) -> "nn.Module":
    """Kernels shrink to fit a protocol with fewer stimuli or samples than the study's."""
    from torch import nn

    layers: list[nn.Module] = []
    size, depth = np.array(shape), 1
    for filters, *kernel in design.convolutions:
        height, width = np.minimum(kernel, size).tolist()
        layers += [nn.Conv2d(depth, filters, (height, width)), nn.ReLU()]
        size, depth = size - (height - 1, width - 1), filters
    inputs = depth * int(size.prod())
    layers.append(nn.Flatten())
    if design.hidden:
        layers += [nn.Linear(inputs, design.hidden), nn.ReLU(), nn.Dropout(design.dropout)]
    return nn.Sequential(*layers, nn.Linear(design.hidden or inputs, classes))
