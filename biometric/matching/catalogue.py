"""Every matcher, by name."""

from collections.abc import Callable
from functools import partial
from typing import Any

from biometric.errors import check_choice
from biometric.matching import classic
from biometric.matching.interface import Matcher
from biometric.protocol import Protocol

DEFAULT = "pcc-sum"
MATCHERS: dict[str, Callable[[Protocol], Matcher[Any]]] = {
    name: partial(classic.Classic, name=name) for name in classic.FORMULAS
}


def make_matcher(name: str, protocol: Protocol) -> Matcher[Any]:
    check_choice("matcher", name, MATCHERS)
    return MATCHERS[name](protocol)
