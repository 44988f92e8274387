"""Every matcher, by name."""

from collections.abc import Callable
from functools import partial
from typing import Any

from biometric.errors import check_choice
from biometric.features.spectrograms import FEATURES
from biometric.matching import classic, classifiers, likelihood, networks
from biometric.matching.interface import Matcher
from biometric.protocol import Protocol

DEFAULT = "likelihood"
_Maker = Callable[[Protocol], Matcher[Any]]
QUICK: dict[str, _Maker] = {
    DEFAULT: likelihood.Likelihood,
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


def make_matcher(name: str, protocol: Protocol) -> Matcher[Any]:
    check_choice("matcher", name, MATCHERS)
    return MATCHERS[name](protocol)
