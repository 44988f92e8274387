"""The fitted scorer and its calibration, cached in memory and in the store until the cohort changes."""

import hashlib
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from biometric.errors import BiometricError, DamagedError
from biometric.gallery import codec
from biometric.gallery.records import new_version
from biometric.gallery.vault import GALLERY, Vault
from biometric.matching.calibration import Calibration
from biometric.matching.catalogue import make_matcher
from biometric.matching.interface import Templates
from biometric.matching.judge import Judge, train_judge
from biometric.matching.scorer import COHORT_SIZE, Scorer
from biometric.protocol import Signals


@dataclass(frozen=True)
class _View:
    """What a probe has. Strangers' scores depend on it, so each view has its own threshold."""

    stimuli: tuple[str, ...]
    repeats: int

    @property
    def number(self) -> int:
        return int.from_bytes(hashlib.sha256(repr((self.stimuli, self.repeats)).encode()).digest()[:7])


def invalidate(vault: Vault) -> None:
    vault.store.remove(GALLERY, "judge")
    vault.state.cohort_version = new_version()


def admit(vault: Vault, subject: str) -> None:
    """After an enrolment. Once the cohort is full, a new person changes no model."""
    cohort = vault.state.cohort
    if subject not in cohort and len(cohort) < COHORT_SIZE:
        cohort.append(subject)
    if subject in cohort:
        invalidate(vault)


def dismiss(vault: Vault, subject: str) -> None:
    """After a deletion. The next person in line takes the place."""
    cohort = vault.state.cohort
    if subject in cohort:
        cohort.remove(subject)
        if vault.state.people > len(cohort):
            cohort += [person.subject for person in vault.people() if person.subject not in cohort][:1]
        invalidate(vault)


class Judges:
    def __init__(self) -> None:
        self._version = ""
        self._cached: dict[_View, Judge] = {}

    def for_probe(self, vault: Vault, probe: Signals) -> Judge:
        if self._version != vault.state.cohort_version:
            self._version, self._cached = vault.state.cohort_version, {}
        view = _View(tuple(probe.traces), probe.repeats)
        if view not in self._cached:
            self._cached[view] = _load(vault, view) or _train(vault, view)
        return self._cached[view]


def _train(vault: Vault, view: _View) -> Judge:
    people = {}
    for name in vault.state.cohort:
        # One person's damaged record must not lock the others out.
        with suppress(DamagedError):
            if person := vault.find(name):
                people[name] = [signals.only(view.stimuli) for signals in vault.signals(person)]
    if not people:
        raise BiometricError(f"Nobody is enrolled in {vault.path}.", "add people with `biometric enroll`.")
    judge = train_judge(make_matcher(vault.state.matcher, vault.protocol.only(view.stimuli)), people, view.repeats)
    if vault.store.writable:
        arrays = {f"model/{name}": array for name, array in judge.scorer.model.items()}
        arrays["cohort"] = judge.scorer.cohort.values
        arrays["strangers"] = judge.calibration.strangers if judge.calibration else np.zeros(0)
        fields = {"names": judge.scorer.cohort.names, "version": vault.state.cohort_version}
        vault.store.put(GALLERY, "judge", view.number, codec.pack(fields, arrays))
    return judge


def _load(vault: Vault, view: _View) -> Judge | None:
    if not (data := vault.intact(GALLERY, "judge", view.number)):
        return None
    fields, arrays = codec.unpack(data)
    if fields["version"] != vault.state.cohort_version:
        return None
    model = {name.removeprefix("model/"): array for name, array in arrays.items() if name.startswith("model/")}
    matcher = make_matcher(vault.state.matcher, vault.protocol.only(view.stimuli))
    calibration = Calibration(arrays["strangers"], len(fields["names"])) if arrays["strangers"].size else None
    scorer = Scorer(matcher, model, Templates(fields["names"], arrays["cohort"]), calibration is not None)
    return Judge(scorer, calibration)
