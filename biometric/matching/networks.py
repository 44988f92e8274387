"""The FFR study's nine small CNNs, from one table."""

from collections.abc import Iterable
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from biometric.matching.classifiers import SEED, Classifier
from biometric.matching.interface import Model
from biometric.support.errors import require
from biometric.values.protocol import Protocol
from biometric.values.session import Array

if TYPE_CHECKING:
    from torch import nn, optim


class Design(NamedTuple):
    features: str
    convolutions: tuple[tuple[int, int, int], ...]
    """Filters, height and width."""
    l2: bool = True
    """Whether the weights decay, in every layer but the output."""
    hidden: int = 0
    dropout: float = 0.0
    optimiser: str = "Adagrad"
    rate: float = 5e-4
    """The learning rate, which the study does not state. Each was chosen from the training loss alone."""


DESIGNS = {
    "cnn-1": Design("spectrogram", ((20, 100, 10), (50, 50, 5)), l2=False, rate=1e-4),
    "cnn-2": Design("spectrogram", ((20, 100, 10), (50, 50, 5)), rate=1e-4),
    "cnn-3": Design("spectrogram", ((20, 100, 10), (20, 50, 5)), rate=1e-4),
    "cnn-4": Design("vowels", ((64, 100, 4), (64, 10, 1))),
    "cnn-5": Design("vowels", ((32, 100, 4), (32, 10, 1))),
    "cnn-6": Design("vowels", ((32, 100, 1), (32, 10, 4))),
    "cnn-7": Design("mel", ((32, 2, 2), (32, 2, 2)), hidden=50, optimiser="SGD", rate=0.05),
    "cnn-8": Design("mel", ((32, 2, 2), (64, 2, 2)), hidden=50, optimiser="SGD", rate=0.05),
    "cnn-9": Design("mel", ((32, 2, 2), (64, 2, 2)), hidden=50, dropout=0.2, optimiser="SGD", rate=0.05),
}
# The study states none of these.
_L2, _BATCH, _MOST_EPOCHS = 1e-3, 7, 200
_TALL = 50
"""The height from which a kernel is quicker by FFT."""


class Network(Classifier):
    revision = 2
    slow = True

    def __init__(self, protocol: Protocol, name: str, seed: int = SEED) -> None:
        require("cnn", "torch")
        self._design, self._seed = DESIGNS[name], seed
        super().__init__(protocol, self._design.features)

    def learn(self, examples: Array, labels: Array) -> Model:
        from biometric.matching.training import train

        network = train(
            partial(build_network, self._design, examples.shape[1:], int(labels.max()) + 1),
            partial(build_optimiser, self._design),
            examples[:, None],
            labels,
            epochs=_MOST_EPOCHS,
            batch=_BATCH,
            seed=self._seed,
            until_converged=True,
        )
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

    from biometric.matching.convolution import TallConv2d

    layers: list[nn.Module] = []
    size, depth = np.array(shape), 1
    for filters, *kernel in design.convolutions:
        height, width = np.minimum(kernel, size).tolist()
        convolution = TallConv2d if height >= _TALL else nn.Conv2d
        layers += [convolution(depth, filters, (height, width)), nn.ReLU()]
        size, depth = size - (height - 1, width - 1), filters
    inputs = depth * int(size.prod())
    layers.append(nn.Flatten())
    if design.hidden:
        layers += [nn.Linear(inputs, design.hidden), nn.ReLU(), nn.Dropout(design.dropout)]
    return nn.Sequential(*layers, nn.Linear(design.hidden or inputs, classes))


def build_optimiser(design: Design, parameters: Iterable["nn.Parameter"]) -> "optim.Optimizer":
    """As in the study's Table 4.1 and equation 4.2.22, neither the output layer nor any bias decays."""
    from torch import optim

    parameters = list(parameters)
    *inner, output = [own for own in parameters if own.ndim > 1]
    biases = [own for own in parameters if own.ndim == 1]
    groups = [{"params": inner, "weight_decay": _L2 if design.l2 else 0.0}, {"params": [output, *biases]}]
    optimiser: optim.Optimizer = getattr(optim, design.optimiser)(groups, lr=design.rate)
    return optimiser
