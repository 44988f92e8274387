"""From what a caller of the benchmark names or hands over, to matchers. Galleries and the service never come here."""

import inspect
import sys
from collections.abc import Mapping, Sequence
from functools import partial
from importlib import import_module
from importlib.util import find_spec
from operator import attrgetter
from pathlib import Path
from typing import Any

from biometric.matching.catalogue import DEFAULT, Maker, check_name
from biometric.matching.own.base import Matcher
from biometric.matching.own.failures import user_code
from biometric.matching.own.function import FunctionMatcher
from biometric.matching.own.subclass import SubclassMatcher
from biometric.support.errors import BiometricError

_KINDS = "give a name, a function of (probe, template), a scikit-learn classifier or transformer, or a Matcher."


def choose(given: Sequence[Any] | Mapping[str, Any], default: str) -> dict[str, str | Maker]:
    """For each name in the report, a matcher's own name or what makes it."""
    chosen: dict[str, str | Maker] = {}
    for label, item in given.items() if isinstance(given, Mapping) else ((None, item) for item in given):
        if isinstance(item, str) and item == DEFAULT:
            item = default
        name = _name_of(item) if label is None else str(label)
        if name in chosen and not (isinstance(item, str) and label is None):
            raise BiometricError(f"Two matchers are called {name}.", "give them as a dictionary with a name for each.")
        if isinstance(item, str) and item.endswith(".py"):
            raise BiometricError(f"{item} is a file, and may hold several matchers.", f"name one, as {item}:NAME.")
        if isinstance(item, str) and ":" not in item:
            chosen[name] = check_name(item)
        else:
            chosen[name] = _maker(name, _imported(item) if isinstance(item, str) else item)
    return chosen


def describe(choice: str | Maker) -> str:
    """For the record of a benchmark's settings."""
    if not isinstance(choice, partial):
        return str(choice)
    own = choice.args[-1]
    if isinstance(own, Matcher):
        return f"{type(own).__module__}.{type(own).__qualname__}, revision {own.revision}, with {vars(own)}"
    if inspect.isroutine(own):
        return f"{own.__module__}.{own.__qualname__}"
    return " ".join(repr(own).split())


def _name_of(item: Any) -> str:
    return item if isinstance(item, str) else getattr(item, "__name__", type(item).__name__)


def _maker(name: str, item: Any) -> Maker:
    if isinstance(item, type):
        with user_code(name):
            item = item()
    if isinstance(item, Matcher):
        return partial(SubclassMatcher, name, item)
    if hasattr(item, "fit") and (hasattr(item, "predict") or hasattr(item, "transform")):
        from sklearn.base import BaseEstimator, is_classifier

        from biometric.matching.own.estimator import EstimatorMatcher

        if isinstance(item, BaseEstimator) and not is_classifier(item) and not hasattr(item, "transform"):
            raise BiometricError(f"The matcher {name} is neither a classifier nor a transformer.", _KINDS)
        return partial(EstimatorMatcher, name, item)
    if callable(item):
        return partial(FunctionMatcher, name, item)
    raise BiometricError(f"The matcher {name} is a {type(item).__name__}, which cannot score.", _KINDS)


def _imported(text: str) -> Any:
    """`module:name`, looked for in the current folder too, or `path/to/file.py:name`."""
    place, _, attribute = text.rpartition(":")
    folder, module_name = (Path(place).parent, Path(place).stem) if place.endswith(".py") else (Path(), place)
    if (entry := str(folder.resolve())) not in sys.path:
        sys.path.append(entry)
    if not module_name.partition(".")[0] or (spec := find_spec(module_name.partition(".")[0])) is None:
        raise BiometricError(
            f"There is no module {place!r}, for the matcher {text}.", "write it as my_file:my_matcher."
        )
    if (own := folder / f"{module_name}.py").exists() and own.resolve() != Path(spec.origin or "").resolve():
        raise BiometricError(f"{own} has the name of another module, {spec.origin}.", "rename the file.")
    with user_code(text):
        module = import_module(module_name)
    try:
        return attrgetter(attribute)(module)
    except AttributeError:
        raise BiometricError(f"The module {place} has nothing called {attribute!r}.", "check the name.") from None
