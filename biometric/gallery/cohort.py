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
from biometric.matching.judge import Judge, train_judge, usual_repeats
from biometric.matching.scorer import COHORT_SIZE, People, Scorer
from biometric.preprocessing.conform import conform
from biometric.progress import track
from biometric.protocol import Signals

_STEADY_FROM = 20


@dataclass(frozen=True)
class _View:
    """What a probe has. Strangers' scores depend on it, so each view has its own threshold."""

    stimuli: tuple[str, ...]
    repeats: int

    @classmethod
    def of(cls, probe: Signals) -> "_View":
        return cls(tuple(probe.traces), usual_repeats(probe.repeats))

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
    if subject in cohort or subject in vault.state.background or vault.matcher().closed:
        invalidate(vault)


def dismiss(vault: Vault, subject: str) -> None:
    """After a deletion. The next person in line takes the place."""
    state = vault.state
    if subject in state.cohort:
        state.cohort.remove(subject)
        if state.people > len(state.cohort):
            state.cohort += [person.subject for person in vault.people() if person.subject not in state.cohort][:1]
    elif subject not in state.background and not vault.matcher().closed:
        return
    state.background = [name for name in state.background if name != subject]
    invalidate(vault)


def members(vault: Vault) -> list[str]:
    state = vault.state
    if vault.matcher().closed:
        return list(dict.fromkeys([*state.background, *(person.subject for person in vault.people())]))
    return list(dict.fromkeys(state.background + state.cohort))[:COHORT_SIZE]


class Judges:
    def __init__(self) -> None:
        self._version = self._built_by = ""
        self._cached: dict[_View, Judge] = {}

    def for_probe(self, vault: Vault, probe: Signals) -> Judge:
        if self._version != vault.state.cohort_version:
            self._version, self._cached = vault.state.cohort_version, {}
        view = _View.of(probe)
        if view not in self._cached:
            self._cached[view] = _load(vault, view) or _train(vault, view)
        self._built_by = vault.state.built_by
        return self._cached[view]

    def recent(self, vault: Vault, probe: Signals) -> Judge:
        """May lack the newest fifth of the cohort, so that a run of enrolments does not train after each one."""
        judge = self._cached.get(_View.of(probe))
        if judge and self._built_by == vault.state.built_by and not judge.scorer.matcher.closed:
            seen, now = list(judge.scorer.cohort.names), members(vault)
            if seen == now[: len(seen)] and len(seen) >= max(_STEADY_FROM, 0.8 * len(now)) and len(now) < COHORT_SIZE:
                return judge
        return self.for_probe(vault, probe)


def _sessions(vault: Vault, name: str) -> list[Signals]:
    if person := vault.find(name):
        return vault.signals(person)
    return [conform(vault.background_session(name), vault.protocol)]


def _train(vault: Vault, view: _View) -> Judge:
    matcher = make_matcher(vault.state.matcher, vault.protocol.only(view.stimuli))
    people, probes = {}, {}
    for name in track(members(vault), "Reading the cohort"):
        # One person's damaged record must not lock the others out.
        with suppress(DamagedError):
            sessions = [signals.only(view.stimuli) for signals in _sessions(vault, name)]
            people[name] = [matcher.describe(signals) for signals in sessions]
            probes[name] = matcher.describe(sessions[-1].take(slice(view.repeats)))
    if not people and vault.state.people:
        raise DamagedError(f"{vault.path} has no intact session.", "run `biometric doctor`, and restore a backup.")
    if not people:
        raise BiometricError(f"Nobody is enrolled in {vault.path}.", "add people with `biometric enroll`.")
    judge = train_judge(People.of(matcher, people), probes)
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
    calibration = (
        Calibration(arrays["strangers"], len(fields["names"]), matcher.steepest) if arrays["strangers"].size else None
    )
    normalised = calibration is not None and matcher.normalise
    scorer = Scorer(matcher, model, Templates(fields["names"], arrays["cohort"]), normalised)
    return Judge(scorer, calibration)
