"""Every matcher, by name."""

from collections.abc import Callable
from functools import partial
from typing import Any

from biometric.errors import check_choice
from biometric.features.spectrograms import FEATURES
from biometric.matching import classic, classifiers, networks, wccn
from biometric.matching.eeg_spectral import EegSpectral
from biometric.matching.interface import Matcher
from biometric.matching.likelihood.matcher import Likelihood
from biometric.protocol import Protocol

DEFAULT = "default"
"""Stands for the modality's own default."""
_Maker = Callable[[Protocol], Matcher[Any]]
QUICK: dict[str, _Maker] = {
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
MATCHERS: dict[str, _Maker] = {
    **QUICK,
    **{f"xgboost-{features}": partial(classifiers.BoostedTrees, features=features) for features in FEATURES},
    **{name: partial(networks.Network, name=name) for name in networks.DESIGNS},
}


def check_name(name: str) -> str:
    check_choice("matcher", name, [DEFAULT, *MATCHERS])
    return name


def make_matcher(name: str, protocol: Protocol) -> Matcher[Any]:
    return MATCHERS[name](protocol)
