"""The public face of a gallery. Each call is one transaction."""

import os
import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Self

from biometric.errors import BiometricError, check_choice
from biometric.gallery import background, codec, cohort, enrolment, removal, roster
from biometric.gallery.decisions import Bar, Decider
from biometric.gallery.enrolment import clean_name
from biometric.gallery.records import State
from biometric.gallery.results import Candidate, Cohort, Enrolment, Identification, Verification
from biometric.gallery.vault import GALLERY, STATE_COPIES, Vault, translated
from biometric.matching import catalogue
from biometric.matching.calibration import check_fmr
from biometric.protocol import Wishes
from biometric.quality.gate import Gate
from biometric.session import Session
from templates_db import Secret, Store

PathLike = str | os.PathLike[str]


class Gallery:
    """The enrolled people, in one encrypted file. Get one from `create` or `open`.

    Several threads may share one object, and several processes one file.
    """

    def __init__(self, store: Store) -> None:
        self._vault = Vault(store)
        self._decider = Decider(self._vault)
        self._lock = threading.RLock()

    @classmethod
    def create(
        cls,
        path: PathLike,
        *,
        passphrase: str | None = None,
        key_file: PathLike | None = None,
        matcher: str = catalogue.DEFAULT,
        fmr: float = 0.01,
        stimuli: Sequence[str] = (),
        f0_hz: float | None = None,
        quality: str = "default",
        quality_rule: str = "mean",
        quality_limits: Mapping[str, float] | None = None,
    ) -> Self:
        """Makes a new gallery. The first enrolment supplies what is not given here about its protocol."""
        check_choice("matcher", matcher, catalogue.MATCHERS)
        gate = Gate(quality, quality_rule, dict(quality_limits or {}))
        state = codec.pack(State(matcher, check_fmr(fmr), gate, Wishes(tuple(stimuli), f0_hz)).to_json())
        with translated():
            records = [(GALLERY, "state", copy, state) for copy in STATE_COPIES]
            return cls(Store.create(Path(path), _secret(passphrase, key_file), records))

    @classmethod
    def open(cls, path: PathLike, *, passphrase: str | None = None, key_file: PathLike | None = None) -> Self:
        with translated():
            return cls(Store.open(Path(path), _secret(passphrase, key_file)))

    def close(self) -> None:
        with self._lock:
            self._vault.store.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def enroll(self, subject: str, session: Session, *, force: bool = False) -> Enrolment:
        """Adds a person, or another session of theirs. A refusal is a false result; `force` overrides it."""
        with self._transaction(write=True):
            return enrolment.enroll(self._decider, clean_name(subject), session, force)

    def verify(
        self, subject: str, probe: Session, *, fmr: float | None = None, threshold: float | None = None
    ) -> Verification:
        """Authenticates a claimed identity. The result is true only on accept."""
        with self._transaction(write=True):
            return self._decider.verify(clean_name(subject), probe, Bar(fmr, threshold))

    def identify(
        self, probe: Session, *, closed_set: bool = False, fmr: float | None = None, threshold: float | None = None
    ) -> Identification:
        """Finds who this is. Here `fmr` is the chance that a stranger is taken for anyone at all."""
        with self._transaction(write=True):
            return self._decider.identify(probe, Bar(fmr, threshold), closed_set)

    def compare(self, probe: Session, *, fmr: float | None = None, threshold: float | None = None) -> list[Candidate]:
        """Everyone's score, best first. It applies no gate or guard, so it is not for authentication."""
        with self._transaction(write=self._vault.store.writable):
            return self._decider.compare(probe, Bar(fmr, threshold))

    def calibrate(self, people: Mapping[str, Sequence[Session]]) -> Cohort:
        """Stores other people's sessions to learn from, so that a gallery of one can decide. They are not enrolled."""
        with self._transaction(write=True):
            return background.calibrate(self._decider, {clean_name(name): list(own) for name, own in people.items()})

    def subjects(self) -> list[dict[str, Any]]:
        """For each person, by name: `subject` and `sessions`."""
        with self._transaction():
            people = sorted(self._vault.people(), key=lambda person: person.subject)
        return [{"subject": person.subject, "sessions": person.sessions} for person in people]

    def delete(self, subject: str) -> None:
        with self._transaction(write=True):
            removal.delete(self._vault, clean_name(subject))

    @contextmanager
    def _transaction(self, write: bool = False) -> Iterator[None]:
        with self._lock, self._vault.transaction(write):
            vault = self._vault
            if write and vault.state.protocol and vault.state.built_by != roster.signature(vault):
                roster.rebuild(vault)
                cohort.invalidate(vault)
            yield


def _secret(passphrase: str | None, key_file: PathLike | None) -> Secret:
    if key_file is not None and passphrase is None:
        return Secret.from_key_file(Path(key_file))
    if passphrase is not None and key_file is None:
        return Secret.from_passphrase(passphrase)
    raise BiometricError("A gallery needs exactly one secret.", "give either passphrase= or key_file=.")
