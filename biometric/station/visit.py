"""One person's enrolment or attempt, block by block, until the server answers or something fails."""

import logging
import threading
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, NoReturn
from urllib.parse import quote

from biometric.gallery.decisions.probes import clean_name
from biometric.preprocessing.pooling import BlockPool
from biometric.station.acquisition import GapError
from biometric.station.blocks import read_sound
from biometric.station.charts import response_charts
from biometric.station.client import PATIENCE_S, Client, Json, RefusedError, UnreachableError, Upload
from biometric.station.recorder import POLL_S, Interrupted
from biometric.support.errors import BiometricError, check_choice
from biometric.support.hints import capitalised
from biometric.values.session import Array, Session

KINDS = {"verify": "attempt", "enrol": "enrolment"}
"""What the server calls each kind of visit."""
_PARAMETERS = {"verify": ("nonce",), "enrol": ("consent_form", "consent_until")}
_MOST_REFUSED_BLOCKS = 3
"""In a row."""
_MOST_WARNINGS = 4
_START_PATIENCE_S, _CANCEL_TIMEOUT_S = 10.0, 3.0
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Claim:
    kind: str
    subject: str
    parameters: Mapping[str, str] = field(default_factory=dict)
    """Further query parameters of the request that starts the visit."""

    def check(self) -> None:
        check_choice("kind of visit", self.kind, KINDS)
        clean_name(self.subject)
        for name in self.parameters:
            check_choice(f"parameter of an {KINDS[self.kind]}", name, _PARAMETERS[self.kind])


class Source:
    has_challenge = False

    def next_block(self, visit: "Visit") -> Upload:
        """It calls `visit.check` often, and keeps the visit's counts up to date."""
        raise NotImplementedError

    def close(self) -> None:
        """The visit has ended."""


def cause(error: Exception) -> str:
    """An error and its hint, as sentences for the page."""
    if isinstance(error, BiometricError):
        return f"{error} {capitalised(error.hint)}".strip()
    _log.error("The station failed.", exc_info=error)
    return f"The station failed with an unexpected {type(error).__name__}. Its terminal has the details."


class Visit:
    """`run` has a thread of its own. Other threads only read the visit, and set its flags."""

    def __init__(self, claim: Claim, client: Client, server_error: Callable[[], BiometricError | None]) -> None:
        self.claim, self._client, self._server_error = claim, client, server_error
        self.seconds, self.sweeps, self.kept = 0.0, 0, 0
        self.faults: list[str] = []
        """What is wrong with the electrodes in the latest block."""
        self.pause_reason: str | None = None
        self.is_finishing = False
        self.cancelled = threading.Event()
        self.answer: Json | None = None
        self._path = ""
        self._status: Json = {}
        self._warnings: list[str] = []
        self._refusals: list[BiometricError] = []
        self._blocks = 0
        self._pool = BlockPool()
        self._charts: list[Json] = []

    def start(self, source: Source) -> None:
        """A refusal is raised, since there is then no visit to end."""
        noun = KINDS[self.claim.kind]
        query = {**self.claim.parameters, **({"challenge": "true"} if source.has_challenge else {})}
        # A proxy would resolve the segments . and .., and the server strips a name's spaces.
        subject = f" {self.claim.subject}" if self.claim.subject in (".", "..") else self.claim.subject
        path = f"/subjects/{quote(subject, safe='')}/{noun}s"
        self._status = self._post(path, Upload(query=query), _START_PATIENCE_S)
        self._path = f"/{noun}s/{quote(str(self._status.get(noun)), safe='')}"

    def run(self, source: Source) -> None:
        try:
            while self._status["decision"] == "continue":
                with suppress(Interrupted):
                    self._step(source)
            answer = self._answer_of(self._status)
        except Exception as error:
            answer = self._abandon(cause(error))
        source.close()
        self.answer = answer

    def check(self) -> None:
        """Raises unless recording may go on."""
        if self.cancelled.is_set() or self.pause_reason or self.is_finishing or self._server_error():
            raise Interrupted

    def end_at_limit(self, reason: str) -> NoReturn:
        """An enrolment's blocks are not thrown away: the quality gate decides whether they are enough."""
        if self.claim.kind != "enrol" or not self._blocks:
            raise BiometricError(reason, "let the person rest their ears before another.")
        self.warn(reason)
        self.is_finishing = True
        raise Interrupted

    def fetch_sound(self) -> Array:
        return read_sound(self._client.insist("GET", f"{self._path}/sound", Upload(), self.cancelled))

    def show(self, block: Session) -> None:
        if block.responses:
            self._pool.add(block)
            self._charts = response_charts(self._pool.session)

    def warn(self, text: str) -> None:
        self._warnings = list(dict.fromkeys([*self._warnings, text]))[-_MOST_WARNINGS:]

    def state(self) -> Json:
        answer, is_enrolment = self.answer, self.claim.kind == "enrol"
        refused = [f"The last block was not used. {cause(error)}" for error in self._refusals[-1:]]
        return {
            "kind": self.claim.kind,
            "subject": self.claim.subject,
            "nonce": self.claim.parameters.get("nonce"),
            "phase": "done" if answer else "paused" if self.pause_reason else "running",
            "seconds": self.seconds,
            "blocks": self._blocks,
            "sweeps": self.sweeps,
            "kept": self.kept,
            "share": self._status.get("share", 0) if is_enrolment else None,
            "record_next": self._status.get("record_next"),
            "may_finish": bool(self._blocks) and not answer,
            "notes": [] if answer else list(filter(None, [self.pause_reason, *(self.faults or refused)])),
            "warnings": self._warnings,
            "response": self._charts,
            "answer": answer,
        }

    def _step(self, source: Source) -> None:
        self._wait_until_free()
        if self.is_finishing:
            self._status = self._post(f"{self._path}/finish", Upload())
            self.is_finishing = False
            return
        try:
            self._status = self._post(f"{self._path}/blocks", source.next_block(self))
        except (RefusedError, GapError) as error:
            self._refusals.append(error)
            is_about_block = isinstance(error, GapError) or error.status == 400
            if not is_about_block:
                raise
            if len(self._refusals) >= _MOST_REFUSED_BLOCKS:
                # The electrodes' faults lead the answer, and say it better than the server can.
                detail = "" if self.faults and isinstance(error, RefusedError) else cause(error)
                raise BiometricError(f"{_MOST_REFUSED_BLOCKS} blocks in a row could not be used.", detail) from None
        else:
            self._refusals = []
            self._blocks += 1

    def _wait_until_free(self) -> None:
        """Through a pause, and through a short loss of the server."""
        reached_at = time.monotonic()
        while not self.cancelled.is_set():
            if (error := self._server_error()) is None:
                if self.is_finishing or not self.pause_reason:
                    return
                reached_at = time.monotonic()
            elif not isinstance(error, UnreachableError) or time.monotonic() - reached_at > PATIENCE_S:
                raise error
            time.sleep(POLL_S)
        raise BiometricError("The visit was cancelled.")

    def _post(self, path: str, upload: Upload, patience_s: float = PATIENCE_S) -> Json:
        status = self._client.parsed(self._client.insist("POST", path, upload, self.cancelled, patience_s))
        for warning in status.get("warnings", ()):
            self.warn(warning)
        return status

    def _abandon(self, reason: str) -> Json:
        """Tells the server. An enrolment whose answer was lost has still been stored, and the page must say so."""
        reasons = [reason] if self.cancelled.is_set() else [*self.faults, reason]
        is_enrolment = self.claim.kind == "enrol"
        try:
            status = self._client.once("DELETE", self._path, _CANCEL_TIMEOUT_S)
            if is_enrolment and status.get("decision") in ("enrolled", "held"):
                return self._answer_of(status)
        except BiometricError as error:
            if is_enrolment and isinstance(error, UnreachableError):
                reasons.append("Ask the gallery's operator whether the last block completed this enrolment.")
        return {"decision": "retry", "reasons": reasons}

    def _answer_of(self, status: Mapping[str, Any]) -> Json:
        """A receipt is left out: the application fetches it from the server."""
        answer = {key: status[key] for key in ("decision", "codes", "challenge", "score") if key in status}
        faults = self.faults if status["decision"] in ("retry", "refused") else []
        return answer | {"reasons": [*faults, *status.get("reasons", ())]}
