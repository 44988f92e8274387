"""The public face of a gallery. Each call stores its changes in one transaction."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Self

from biometric.decision.results import Candidate, Enrolment, Identification, Verification
from biometric.gallery import checkups, searches
from biometric.gallery.admin import audit, export, keys, lifecycle, settings
from biometric.gallery.attempt import Attempt
from biometric.gallery.decisions import background, claimants, consents, enrolment, identification, probes, verification
from biometric.gallery.decisions.attempts import Claim
from biometric.gallery.decisions.claimants import Terms
from biometric.gallery.decisions.probes import clean_name
from biometric.gallery.requirements import Requirements
from biometric.gallery.results import Checkup, Cohort, Log
from biometric.gallery.storage import audit_log
from biometric.gallery.storage.records import State
from biometric.gallery.storage.repository import Repository
from biometric.gallery.storage.secrets import PathLike, secret
from biometric.gallery.transactions import Transactions
from biometric.matching import catalogue
from biometric.matching.calibration import RARE_FMR, check_fmr
from biometric.matching.scorer import OperatingPoint
from biometric.quality.gate import Gate
from biometric.readers.protocols import read_protocol
from biometric.support.days import Day, Period
from biometric.support.display import html_table
from biometric.support.errors import BiometricError, StorageError
from biometric.values.protocol import ProtocolSpec
from biometric.values.session import Session


class Gallery:
    """The enrolled people, in one encrypted file. Get one from `create` or `open`.

    A session is what `read_session` returns, or anything that it reads. An array is taken at the gallery's rate.
    Several threads may share one object, and several processes one file.
    """

    def __init__(self, repository: Repository) -> None:
        self._repository = repository
        self._transactions = Transactions(repository)
        self._transaction = self._transactions.locked
        self._closed = False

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
        ffr: str | None = None,
        protocol: PathLike | None = None,
        quality: str = "default",
        quality_rule: str = "mean",
        quality_limits: Mapping[str, float] | None = None,
    ) -> Self:
        """Makes a new gallery. The first enrolment supplies what is not given here about its protocol."""
        catalogue.check_name(matcher)
        gate = Gate(quality, quality_rule, dict(quality_limits or {}))
        names = (stimuli,) if isinstance(stimuli, str) else tuple(stimuli)
        given: dict[str, Any] = {"stimuli": names or None, "f0_hz": f0_hz, "ffr": ffr}
        spec = read_protocol(Path(protocol)) if protocol else ProtocolSpec()
        spec = replace(spec, **{name: value for name, value in given.items() if value is not None})
        state = State(matcher, check_fmr(fmr), gate, spec)
        return cls(Repository.create(Path(path), secret(passphrase, key_file), state))

    @classmethod
    def open(cls, path: PathLike, *, passphrase: str | None = None, key_file: PathLike | None = None) -> Self:
        return cls(Repository.open(Path(path), secret(passphrase, key_file)))

    def close(self) -> None:
        with self._transactions.lock:
            self._repository.close()
            self._closed = True

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __repr__(self) -> str:
        shown = ", ".join(f"{name}={value!r}" for name, value in self._overview().items() if name != "protocol")
        return f"<Gallery {shown}>"

    def _repr_html_(self) -> str:
        return html_table("Gallery", self._overview())

    def enroll(
        self,
        subject: str,
        session: Session | Any,
        *,
        force: bool = False,
        allow_lookalike: bool = False,
        consent_form: str | None = None,
        consent_until: Day | None = None,
    ) -> Enrolment:
        """Adds a person, or another session of theirs. A refusal is a false result.

        `allow_lookalike` skips the search for them under another name. `force` also overrides the gate.
        A further session that is clearly someone else's is held, unless it is forced: see `confirm`.
        """
        name, consent = clean_name(subject), consents.checked(consent_form, consent_until)
        with self._transaction(write=True):
            return enrolment.enroll(self._repository, name, session, force, allow_lookalike, consent=consent)

    def verify(
        self, subject: str, probe: Session | Any, *, fmr: float | None = None, threshold: float | None = None
    ) -> Verification:
        """Authenticates a claimed identity. The result is true only on accept."""
        return self._verify(subject, probe, fmr, threshold, Terms())

    def attempt(
        self, subject: str, *, fmr: float | None = None, threshold: float | None = None, challenge: bool = False
    ) -> Attempt:
        """Starts to authenticate a claim from blocks, as they are recorded. `fmr` holds over all of them together.

        With `challenge`, each block must be the raw recording of the attempt's `sound()`, which a replay cannot be.
        """
        return self._attempt(subject, fmr, threshold, Terms(challenge=challenge))

    def identify(
        self,
        probe: Session | Any,
        *,
        closed_set: bool = False,
        fmr: float | None = None,
        threshold: float | None = None,
    ) -> Identification:
        """Finds who this is. Here `fmr` is the chance that a stranger is taken for anyone at all."""
        with self._transactions.unlocked():
            conformed = probes.conform(self._repository, probe)
        if not closed_set and threshold is None:
            searches.calibrate_if_due(self._repository, self._transactions, conformed, brief=False)
        return self._transactions.decide(
            lambda: identification.identify(
                self._repository, conformed, self._operating_point(fmr, threshold), closed_set
            )
        )

    def compare(
        self, probe: Session | Any, *, fmr: float | None = None, threshold: float | None = None
    ) -> list[Candidate]:
        """Everyone's score, best first. It applies no gate or guard, so it is not for authentication."""
        return self._transactions.read(
            lambda: identification.compare(self._repository, probe, self._operating_point(fmr, threshold))
        )

    def calibrate(self, people: Mapping[str, Sequence[Session]]) -> Cohort:
        """Stores other people's sessions to learn from, so that a gallery of one can decide. They are not enrolled."""
        with self._transaction(write=True):
            return background.calibrate(self._repository, {clean_name(name): list(own) for name, own in people.items()})

    def subjects(self) -> list[dict[str, Any]]:
        """For each person, by name: `subject`, `sessions`, `held`, `suspended`, `locked`, `rejections` and so on."""
        with self._transaction():
            batches = self._repository.batches_of_people()
        people: dict[str, dict[str, Any]] = {}
        for batch in self._transactions.in_turns(batches):
            with self._transaction():
                people |= {person.subject: lifecycle.describe(self._repository, person) for person in batch()}
        return [people[name] for name in sorted(people)]

    def delete(self, subject: str, *, session: int | None = None, learnt: bool = False) -> None:
        """Erases a person for good, or only their session with this number, or only their `learnt` sessions."""
        if learnt and session is not None:
            raise BiometricError("One session and the learnt ones were both named.", "erase them one after the other.")
        name, repository = clean_name(subject), self._repository
        with self._transaction(write=True):
            pass  # This migrates format 1, whose records of unknown names must go even if the name is refused below.
        with self._transaction(write=True):
            if learnt:
                lifecycle.remove_learnt(repository, name)
            elif session is not None:
                lifecycle.remove_session(repository, name, session)
            else:
                lifecycle.delete(repository, name)

    def confirm(self, subject: str, *, session: int) -> None:
        """Brings a held session into the person's template."""
        with self._transaction(write=True):
            lifecycle.confirm(self._repository, clean_name(subject), session)

    def suspend(self, subject: str) -> None:
        """Until `restore`, the person is rejected by `verify` and passed over by searches."""
        with self._transaction(write=True):
            lifecycle.suspend(self._repository, clean_name(subject), True)

    def restore(self, subject: str) -> None:
        with self._transaction(write=True):
            lifecycle.suspend(self._repository, clean_name(subject), False)

    def unlock(self, subject: str) -> None:
        with self._transaction(write=True):
            lifecycle.unlock(self._repository, clean_name(subject))

    def consent(self, subject: str, *, form: str | None = None, until: Day) -> dict[str, Any]:
        """Records which form was signed, and the last day that it covers. A past day records a withdrawal."""
        consent = consents.checked(form, until or "")
        assert consent
        with self._transaction(write=True):
            consents.record(self._repository, person := self._repository.person(clean_name(subject)), consent)
            return lifecycle.describe(self._repository, person)["consent"]

    def purge(self, *, subjects: Sequence[str] | None = None) -> list[str]:
        """Erases everyone whose consent has ended, or only those of them in `subjects`, and gives their names."""
        wanted = (
            None if subjects is None else set(map(clean_name, [subjects] if isinstance(subjects, str) else subjects))
        )
        with self._transaction(write=True):
            return lifecycle.purge(self._repository, wanted)

    def export(self, subject: str, folder: PathLike) -> None:
        """Writes all that is held about one person to a new folder, unencrypted."""
        with self._transaction(write=True):
            export.export(self._repository, clean_name(subject), Path(folder))

    def configure(
        self,
        *,
        matcher: str | None = None,
        fmr: float | None = None,
        quality: str | None = None,
        quality_rule: str | None = None,
        quality_limits: Mapping[str, float] | None = None,
        require_challenge: bool | None = None,
        adapt: bool | None = None,
    ) -> dict[str, Any]:
        """Changes what is given, and returns the settings. A new matcher's templates come from the stored sessions."""
        gate = {"preset": quality, "rule": quality_rule, "limits": quality_limits}
        switches = {"require_challenge": require_challenge, "adapt": adapt}
        changing = any(value is not None for value in (matcher, fmr, *gate.values(), *switches.values()))
        # With no refresh, since the matcher that is being replaced may no longer be installed.
        with self._transaction(write=changing, refresh=False):
            if changing:
                settings.change(self._repository, matcher, fmr, gate, switches)
            return settings.describe(self._repository)

    def rekey(
        self,
        *,
        passphrase: str | None = None,
        key_file: PathLike | None = None,
        rotate: bool = False,
        recovery_passphrase: str | None = None,
        recovery_key_file: PathLike | None = None,
        drop_recovery: bool = False,
    ) -> None:
        """Sets a new secret. `rotate` also replaces the data key, and then needs any recovery secret, or its end."""
        given = recovery_passphrase is not None or recovery_key_file is not None
        recovery = secret(recovery_passphrase, recovery_key_file) if given else None
        with self._transaction(write=True):
            keys.rekey(self._repository, secret(passphrase, key_file), rotate, recovery, drop_recovery)

    def set_recovery(self, *, passphrase: str | None = None, key_file: PathLike | None = None) -> None:
        """Sets a second secret, which opens the gallery like the first."""
        with self._transaction(write=True):
            keys.set_recovery(self._repository, secret(passphrase, key_file))

    def drop_recovery(self) -> None:
        with self._transaction(write=True):
            keys.set_recovery(self._repository, None)

    def backup(self, path: PathLike) -> None:
        """Writes a consistent, encrypted copy to a new file."""
        with self._transaction():
            self._repository.backup(Path(path))
        # Afterwards, so that the copy of an older format stays one, and a full disk cannot prevent a backup.
        self._note("backup")

    def doctor(self, *, repair: bool = False, faults: bool = True) -> Checkup:
        """Authenticates every record and notices missing ones. The result is true if all is well.

        `faults` also looks for recording faults in the stored sessions, which takes longer.
        """
        return checkups.check(self._repository, self._transactions, repair, faults)

    def log(
        self,
        *,
        last: int | None = None,
        before: int | None = None,
        archives: Sequence[PathLike] = (),
        since: Day | None = None,
        until: Day | None = None,
    ) -> Log:
        """The audit log, or its `last` entries `before` that number. The result is true if their chain is intact.

        `archives` are files from `archive_log`, whose entries are then checked and listed too.
        `since` and `until` keep the entries of those days and the days between.
        """
        files = [Path(file) for file in ([archives] if isinstance(archives, str | Path) else archives)]
        period = None if since is None and until is None else Period.of(since, until)
        with self._transaction():
            return audit.read(self._repository, last, before, files, period)

    def archive_log(self, path: PathLike, *, keep: int = 1000) -> int:
        """Moves all but the newest `keep` log entries to a new, unencrypted file, and says how many it moved."""
        with self._transactions.unlocked():
            archive = audit.write_archive(self._repository, Path(path), keep)
        # If this fails the file stays, since it is not always certain that nothing was committed.
        with self._transaction(write=True):
            audit.remove_archived(self._repository, archive)
        return archive["count"]

    def _verify(
        self, subject: str, probe: Session | Any, fmr: float | None, threshold: float | None, terms: Terms
    ) -> Verification:
        name = clean_name(subject)
        with self._transactions.unlocked():
            claimants.find(self._repository, name, terms)
            claimants.check_nonce(self._repository, terms)
            conformed, point = probes.conform(self._repository, probe), self._operating_point(fmr, threshold)
        if threshold is None and point.fmr < RARE_FMR:
            searches.calibrate_if_due(self._repository, self._transactions, conformed, brief=True)
        return self._transactions.decide(
            lambda: verification.verify(self._repository, name, conformed, self._operating_point(fmr, threshold), terms)
        )

    def _attempt(self, subject: str, fmr: float | None, threshold: float | None, terms: Terms) -> Attempt:
        with self._transaction(write=True):
            claim = Claim(self._repository, clean_name(subject), self._operating_point(fmr, threshold), terms)
            return Attempt(claim, self._transactions)

    def _note(self, action: str, /, **details: object) -> None:
        """Logs something that changed no record. It is done already, so a failure to log it is only a warning."""
        try:
            if self._repository.writable:
                with self._transaction(write=True, refresh=False):
                    audit_log.append(self._repository, action, **details)
        except StorageError as error:
            logging.getLogger("templates_db").warning("The %s was not logged. %s", action, error)

    def _requirements(self) -> Requirements:
        with self._transaction():
            if not (self._repository.writable and settings.is_stale(self._repository)):
                return self._repository.state.requirements
        with self._transaction(write=True):
            return self._repository.state.requirements

    def _overview(self) -> dict[str, object]:
        """From the settings record alone, so its cost does not grow with the people. It names nobody."""
        rows: dict[str, object] = {"path": str(self._repository.path)}
        if self._closed:
            return rows | {"state": "closed"}
        if self._transactions.is_open:
            # Another thread's call may be long, and a debugger's must not be disturbed.
            return rows | {"state": "busy"}
        try:
            with self._transaction():
                state = self._repository.state
        except BiometricError:
            return rows | {"state": "unreadable"}
        protocol = str(state.protocol or "set by the first enrolment")
        return rows | {"people": state.people, "matcher": state.matcher, "fmr": state.fmr, "protocol": protocol}

    def _operating_point(self, fmr: float | None = None, threshold: float | None = None) -> OperatingPoint:
        return OperatingPoint(self._repository.state.fmr if fmr is None else fmr, threshold)
