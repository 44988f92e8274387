"""A session as decisions take it. What is derived from it is computed once, however many claims it serves."""

from functools import cached_property
from typing import Any

from biometric.features.replay import ReplaySignature
from biometric.matching.interface import BaseMatcher
from biometric.modalities import AnyModality, modality_of
from biometric.quality.gate import Gate, Quality
from biometric.values.conformed import ConformedSession
from biometric.values.protocol import Protocol


class Sample:
    """`modality` is the gallery's. The session may have only some of its stimuli."""

    def __init__(self, modality: AnyModality, conformed: ConformedSession | None) -> None:
        """A subclass that reads its signals on demand gives None, and overrides the three properties."""
        self.modality, self._conformed = modality, conformed
        self._derived: dict[tuple[object, ...], Any] = {}

    @property
    def conformed(self) -> ConformedSession:
        assert self._conformed
        return self._conformed

    @property
    def protocol(self) -> Protocol:
        return self.conformed.protocol

    @property
    def examples(self) -> int:
        return self.conformed.examples

    @cached_property
    def replay_signature(self) -> ReplaySignature:
        return self.modality.replay_signature(self.conformed)

    def quality(self, gate: Gate, as_probe: bool) -> Quality:
        """The gate's verdict. A probe may be noisier than an enrolment."""
        if (key := (repr(gate), as_probe)) not in self._derived:
            assess = self.modality.assess_probe if as_probe else self.modality.assess
            self._derived[key] = assess(self.conformed, gate)
        return self._derived[key]

    def features(self, matcher: BaseMatcher[Any]) -> Any:
        if (key := (matcher,)) not in self._derived:
            narrow = modality_of(matcher.protocol).narrow
            conformed = self.conformed if matcher.takes_partial_probes else narrow(self.conformed)
            self._derived[key] = matcher.extract(conformed)
        return self._derived[key]

    def features_as_probe(self, matcher: BaseMatcher[Any], protocol: Protocol, condition: int) -> Any:
        """Of an enrolled session, made to look like a probe with those stimuli and in that condition."""
        if (key := (matcher, protocol, condition)) not in self._derived:
            part = modality_of(protocol)
            self._derived[key] = matcher.extract(part.in_condition(part.narrow(self.conformed), condition))
        return self._derived[key]
