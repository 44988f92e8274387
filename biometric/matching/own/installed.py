"""Matchers that other packages offer under an entry point. Only these can serve a gallery."""

from collections.abc import Callable, Sequence
from functools import cache, partial
from importlib.metadata import entry_points

from biometric.matching.own.base import Matcher
from biometric.matching.own.failures import user_code
from biometric.matching.own.subclass import SubclassMatcher
from biometric.support.errors import BiometricError, UserCodeError
from biometric.support.hints import command
from biometric.values.protocol import Protocol

GROUP = "biometric.matchers"


def check_installed(name: str, built_in: Sequence[str]) -> None:
    """Imports nothing."""
    if name not in (installed := sorted(entry_points(group=GROUP).names)):
        raise BiometricError(
            f"There is no matcher called {name!r}.",
            f"choose from {', '.join([*built_in, *installed])}. "
            "`benchmark` also takes your own, as module:name. "
            f"A gallery takes another package's matcher only while it is installed under the entry point {GROUP}; "
            f"{command('configure', matcher='NAME')} changes to another.",
        )


@cache
def load_installed(name: str) -> Callable[[Protocol], SubclassMatcher]:
    offers = {point.value: point for point in entry_points(group=GROUP, name=name)}
    if len(offers) != 1:
        raise BiometricError(f"The matcher {name} is offered as {' and '.join(offers)}.", "uninstall all but one.")
    with user_code(name):
        found = offers.popitem()[1].load()
        own = found() if isinstance(found, type) else found
    if not isinstance(own, Matcher):
        raise UserCodeError(f"The entry point {name} is no biometric.Matcher.", "point it at a subclass of that.")
    return partial(SubclassMatcher, name, own)
