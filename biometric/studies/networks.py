"""The phoneme study's two networks: a deep ConvNet on raw epochs, and a CNN on sequences of scalp images."""

from functools import partial

import numpy as np
import torch
from torch import nn

from biometric.matching.training import log_chances, train
from biometric.studies.recipe import ModelSettings
from biometric.values.session import Array

_KERNEL = 10
_POOL = 3
_DROPOUT = 0.5
_RATE = 1e-3
_BATCH = 16


def classify(name: str, how: ModelSettings, examples: Array, labels: Array, test: Array, seed: int) -> Array:
    """The chance of each class in `labels`, shaped (test epochs, classes)."""
    classes, numbers = np.unique(labels, return_inverse=True)
    axes = (0, 1) if name == "image-cnn" else (0, 2)
    mean = examples.mean(axes, keepdims=True)
    spread = examples.std(axes, keepdims=True)
    spread = np.where(spread > 1e-6, spread, 1)
    build = partial(
        ImageNetwork if name == "image-cnn" else deep_convnet, examples.shape[1:], how.filters, len(classes)
    )
    optimiser = partial(torch.optim.Adam, lr=_RATE)
    network = train(build, optimiser, (examples - mean) / spread, numbers, epochs=how.passes, batch=_BATCH, seed=seed)
    return np.exp(log_chances(network, (test - mean) / spread))


def deep_convnet(shape: tuple[int, ...], filters: int, classes: int) -> nn.Module:
    """A filter in time, one across electrodes, then up to three blocks that each double the filters."""
    channels, samples = shape
    kernel = min(_KERNEL, samples)
    layers = [
        nn.Unflatten(1, (1, channels)),
        nn.Conv2d(1, filters, (1, kernel)),
        nn.Conv2d(filters, filters, (channels, 1)),
    ]
    layers += [nn.Flatten(2), nn.BatchNorm1d(filters), nn.ELU(), nn.MaxPool1d(_POOL, ceil_mode=True)]
    for _ in range(3):
        samples = (samples - _KERNEL + 1) // _POOL
        if samples < _KERNEL + _POOL:
            break
        layers += [nn.Dropout(_DROPOUT), nn.Conv1d(filters, 2 * filters, _KERNEL)]
        filters *= 2
        layers += [nn.BatchNorm1d(filters), nn.ELU(), nn.MaxPool1d(_POOL)]
    return nn.Sequential(*layers, nn.Flatten(), nn.LazyLinear(classes))


class ImageNetwork(nn.Module):
    """Stacks of four, two and one convolutions on each image, then the maximum over time."""

    def __init__(self, shape: tuple[int, ...], filters: int, classes: int) -> None:
        super().__init__()
        layers: list[nn.Module] = []
        for stack, depth in enumerate((4, 2, 1)):
            width = filters * 2**stack
            for _ in range(depth):
                layers += [nn.LazyConv2d(width, 3, padding=1), nn.BatchNorm2d(width), nn.ReLU()]
            layers.append(nn.MaxPool2d(2))
        self.image = nn.Sequential(*layers, nn.Flatten())
        self.head = nn.Sequential(nn.Dropout(_DROPOUT), nn.LazyLinear(16 * filters), nn.ReLU(), nn.LazyLinear(classes))

    def forward(self, sequences: torch.Tensor) -> torch.Tensor:
        return self.head(self.image(sequences.flatten(0, 1)).unflatten(0, sequences.shape[:2]).amax(1))
