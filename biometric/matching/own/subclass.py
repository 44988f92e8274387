"""A subclass of the public `Matcher`, as galleries and benchmarks need it."""

import math
from collections.abc import Mapping, Sequence
from copy import deepcopy
from typing import Any

import numpy as np

from biometric.matching.interface import BaseMatcher, Model, Templates
from biometric.matching.own import base
from biometric.matching.own.failures import as_score, user_code
from biometric.support.errors import UserCodeError
from biometric.values.conformed import ConformedSession
from biometric.values.protocol import EvokedProtocol, Protocol
from biometric.values.session import Array

_SCORE_HINT = "write it as score(self, probe, template, model), where `model` is the dictionary that `fit` returned."


class SubclassMatcher(BaseMatcher[Any]):
    """Its template is stored as the number of axes, their lengths and the values, padded to fill a row a stimulus."""

    needs_every_stimulus = True

    def __init__(self, name: str, own: base.Matcher, protocol: Protocol) -> None:
        self._name, self._own, self.protocol = name, own, protocol
        self.revision, self.t_norm = own.revision, own.t_norm
        self._rows = len(protocol.stimuli) if isinstance(protocol, EvokedProtocol) else 1

    def extract(self, conformed: ConformedSession) -> Any:
        with user_code(self._name):
            return self._own.features(conformed.as_examples().astype(float), self.protocol.rate_hz)

    def template(self, sessions: Sequence[Any]) -> Array:
        with user_code(self._name):
            template = np.asarray(self._own.template(deepcopy(list(sessions))))
        if template.dtype.kind not in "fiub" or not np.isfinite(template).all():
            raise UserCodeError(f"The matcher {self._name} gave an unusable template.", "return finite real numbers.")
        flat = np.concatenate([[template.ndim], template.shape, template.ravel()])
        return np.pad(flat, (0, -len(flat) % self._rows)).reshape(self._rows, -1)

    def templates(self, people: Mapping[str, Sequence[Any]]) -> Templates:
        stored = [self.template(own) for own in people.values()]
        if len(shapes := {_unpack(own).shape for own in stored}) > 1:
            raise UserCodeError(
                f"The matcher {self._name} gave templates of several shapes, as {shapes.pop()} and {shapes.pop()}.",
                "give one shape for everybody: sessions differ in their number of examples.",
            )
        return Templates(list(people), np.array(stored, np.float32))

    def fit(self, people: Mapping[str, Sequence[Any]]) -> Model:
        with user_code(self._name):
            # On a copy, so that what one fold learns cannot reach the scores of another.
            before = dict(vars(fitted := deepcopy(self._own)))
            model = fitted.fit({name: deepcopy(list(own)) for name, own in people.items()})
        has_set = any(value is not before.get(name) for name, value in vars(fitted).items())
        if not isinstance(model, Mapping) or (has_set and not model):
            raise UserCodeError(
                f"The `fit` of the matcher {self._name} returned {model!r:.60}.",
                "return what it learns as a dictionary. What it sets on self is discarded.",
            )
        return {name: _as_array(value) for name, value in model.items()}

    def score(self, model: Model, templates: Templates, probes: Sequence[Any]) -> Array:
        learned = {name: array.item() if array.ndim == 0 else array for name, array in model.items()}
        with user_code(self._name, _SCORE_HINT):
            # Copies, since it may work in place.
            values = [self._own.score(deepcopy(p), _unpack(own), learned) for p in probes for own in templates.values]
        return np.reshape([as_score(self._name, value) for value in values], (len(probes), -1))


def _unpack(stored: Array) -> Array:
    flat = stored.ravel()
    start = 1 + int(flat[0])
    shape = [int(length) for length in flat[1:start]]
    return flat[start : start + math.prod(shape)].reshape(shape).astype(float)


def _as_array(value: Any) -> Array:
    """Anything but numbers is held as one object, which a gallery does not store."""
    if isinstance(value, np.ndarray | np.number | float | int):
        return np.asarray(value)
    holder = np.empty((), object)
    holder[()] = value
    return holder
