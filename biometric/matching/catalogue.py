"""Every matcher, by name."""

from collections.abc import Callable
from functools import partial
from typing import Any

from biometric.features.spectrograms import FEATURES
from biometric.matching import classic, classifiers, networks, wccn
from biometric.matching.bagging import Bagging
from biometric.matching.eeg_spectral import EegSpectral
from biometric.matching.interface import BaseMatcher
from biometric.matching.likelihood.matcher import Likelihood
from biometric.values.protocol import Protocol

DEFAULT = "default"
"""Stands for the modality's own default."""
Maker = Callable[[Protocol], BaseMatcher[Any]]
QUICK: dict[str, Maker] = {
    "likelihood": Likelihood,
    "eeg-spectral": EegSpectral,
    **{name: partial(wccn.WccnCosine, name=name) for name in wccn.FEATURES},
    **{name: partial(classic.Classic, name=name) for name in classic.FORMULAS},
    **{
        f"svm-{kernel}-{features}": partial(classifiers.SupportVectors, features=features, kernel=kernel)
        for features in FEATURES
        for kernel in classifiers.KERNELS
    },
}
MATCHERS: dict[str, Maker] = {
    **QUICK,
    "bagging": Bagging,
    **{
        f"{name}-{features}": partial(classifiers.BoostedTrees, features=features, learning_rate=rate)
        for name, rate in classifiers.LEARNING_RATES.items()
        for features in FEATURES
    },
    **{name: partial(networks.Network, name=name) for name in networks.DESIGNS},
}


def check_name(name: str) -> str:
    """A gallery's file gives a name too, so a name selects only among the matchers that are built in or installed."""
    if name != DEFAULT and name not in MATCHERS:
        from biometric.matching.own.installed import check_installed

        check_installed(name, [DEFAULT, *MATCHERS])
    return name


def make_matcher(name: str, protocol: Protocol) -> BaseMatcher[Any]:
    if check_name(name) in MATCHERS:
        return MATCHERS[name](protocol)
    from biometric.matching.own.installed import load_installed

    return load_installed(name)(protocol)
