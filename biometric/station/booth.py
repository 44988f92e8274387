"""The station's state, the orders that change it, and the watch that silences it."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from biometric.gallery.requirements import Requirements
from biometric.readers.contents import ReadOptions
from biometric.station.client import Client, Json
from biometric.station.equipment import Equipment
from biometric.station.recorder import POLL_S
from biometric.station.sources import Exports
from biometric.station.visit import Claim, Source, Visit, cause
from biometric.support.errors import BiometricError
from biometric.support.hints import keeping_spelling

PAGE_SILENCE_S = 3.0
"""The page asks for the state four times a second, and a reload takes less than this."""
_ASK_S, _ASK_TIMEOUT_S = 1.0, 4.0
_LOOK_S = 2.0
_CLOSING_S = 5.0
_STOPPED = "Stop was pressed."


@dataclass(frozen=True)
class Folder:
    path: Path
    options: ReadOptions


class Booth:
    """Orders take turns. `state` and `stop` never wait for one."""

    def __init__(self, client: Client, source: Equipment | Folder) -> None:
        self._client, self._source = client, source
        self._equipment = source if isinstance(source, Equipment) else None
        self._turn = threading.Lock()
        self._closing = threading.Event()
        self._page_seen_at = time.monotonic()
        self._server_error: BiometricError | None = None
        self._may_enrol = self._requires_challenge = False
        self._requirements: Requirements | None = None
        self._visit: Visit | None = None
        self._visiting: threading.Thread | None = None
        self._stops = 0

    @contextmanager
    def running(self) -> Iterator[None]:
        self._ask_server()
        self._look_for_devices()
        tasks = [(self._ask_server, _ASK_S)]
        if self._equipment:
            tasks += [(self._equipment.pull, POLL_S), (self._look_for_devices, _LOOK_S)]
        threads = [_started(self._repeat, task, every_s) for task, every_s in [*tasks, (self._watch, POLL_S)]]
        try:
            yield
        finally:
            self.cancel()
            if self._visiting:
                self._visiting.join(_CLOSING_S)
            self._closing.set()
            for thread in threads:
                thread.join(_CLOSING_S)
            if self._equipment:
                self._equipment.acquisition.close()

    @property
    def server_error(self) -> BiometricError | None:
        return self._server_error

    def check_sound_card(self) -> None:
        """Raises if the gallery is known to need sound, and the outputs cannot be listed."""
        if self._equipment and self._equipment.needs_sound:
            self._equipment.playback.look_for_outputs()

    def state(self) -> Json:
        """Asking for it tells the station that the page is still there."""
        self._page_seen_at = time.monotonic()
        error, visit, missing = self._server_error, self._visit, self._missing()
        return {
            "simulated": False,
            "server": {"ok": error is None, "problem": error and cause(error), "may_enrol": self._may_enrol},
            "ready": missing is None,
            "not_ready": missing,
            "cannot_verify": self._why_no_attempt(),
            "folder": str(self._source.path) if isinstance(self._source, Folder) else None,
            "visit": visit and visit.state(),
            **(self._equipment.state() if self._equipment else {}),
        }

    @contextmanager
    def setting_up(self) -> Iterator[Equipment]:
        with self._turn:
            self._check_is_free()
            if self._equipment is None:
                raise BiometricError("This station reads a folder, and has no equipment to set up.")
            if self._server_error:
                raise self._server_error
            yield self._equipment

    def start(self, claim: Claim) -> None:
        claim.check()
        stops = self._stops
        with self._turn:
            self._check_is_free()
            if (missing := self._missing()) or self._requirements is None:
                raise BiometricError(missing or "The station is not ready.")
            if claim.kind == "verify" and (reason := self._why_no_attempt()):
                raise BiometricError(reason)
            self._prepare(claim)
            visit = Visit(claim, self._client, lambda: self._server_error)
            if isinstance(self._source, Folder):
                source: Source = Exports(self._source.path, self._source.options, self._requirements, visit.warn)
            else:
                source = self._source.source()
            visit.start(source)
            self._visit = visit
            if self._stops != stops:
                visit.pause_reason = _STOPPED
            self._visiting = _started(visit.run, source)

    def stop(self, reason: str = _STOPPED) -> None:
        """Silences the earphone, and pauses a visit."""
        self._stops += 1
        if visit := self._visit:
            visit.pause_reason = visit.pause_reason or reason
        self._silence()

    def resume(self) -> None:
        if visit := self._visit:
            visit.pause_reason = None

    def finish(self) -> None:
        """Asks the server to decide on the blocks that it has."""
        if (visit := self._visit) and not visit.answer:
            visit.is_finishing = True
            self._silence()

    def cancel(self) -> None:
        if visit := self._visit:
            visit.cancelled.set()
        self._silence()

    def clear(self) -> None:
        """Forgets the last person."""
        with self._turn:
            if self._visit and not self._visit.answer:
                raise BiometricError("This visit is still going on.", "cancel it first.")
            self._visit = None

    def _prepare(self, claim: Claim) -> None:
        """The demo seats its listener here."""

    def _check_is_free(self) -> None:
        if self._visit:
            raise BiometricError("Someone's visit is on the page.", "end it, and press Next person.")

    def _missing(self) -> str | None:
        if error := self._server_error:
            return cause(error)
        return self._equipment.missing() if self._equipment else None

    def _why_no_attempt(self) -> str | None:
        if not self._requires_challenge or (self._equipment and self._equipment.needs_sound):
            return None
        source = "an EEG stream" if self._equipment else "a folder's exports"
        return (
            f"Nobody can be verified here: the gallery or this station's token requires a challenge, which {source} "
            "cannot meet. Use a station that plays the sounds, or ask the gallery's operator."
        )

    def _silence(self) -> None:
        if self._equipment:
            self._equipment.stop()

    def _ask_server(self) -> None:
        try:
            answer = self._client.once("GET", "/booth", _ASK_TIMEOUT_S)
            self._requirements = Requirements.from_json(answer["requirements"])
            self._requires_challenge = bool(answer["require_challenge"])
            self._may_enrol, self._server_error = bool(answer["may_enrol"]), None
        except BiometricError as error:
            self._server_error = error
        except (KeyError, TypeError, ValueError, AttributeError):
            hint = "check the address, and that the station and the server are the same release."
            self._server_error = BiometricError(f"The answer of {self._client.url} cannot be read.", hint)

    def _look_for_devices(self) -> None:
        if self._equipment and self._requirements and not (self._visit and not self._visit.answer):
            self._equipment.refresh(self._requirements)

    def _watch(self) -> None:
        """A folder's visit goes on without the page, since the station plays nothing for it."""
        if self._equipment is None:
            return
        playback, visit = self._equipment.playback, self._visit
        is_active = playback.is_playing or bool(visit and not visit.answer and not visit.pause_reason)
        if is_active and time.monotonic() - self._page_seen_at > PAGE_SILENCE_S:
            self.stop("The page was closed or cut off, so the station stopped.")
        elif playback.is_playing and (self._server_error or playback.is_overdue):
            self._silence()

    def _repeat(self, task: Callable[[], None], every_s: float) -> None:
        while not self._closing.wait(every_s):
            try:
                task()
            except Exception as error:
                self.stop(cause(error))
                self._closing.wait(_ASK_S)


def _started(work: Callable[..., None], *arguments: object) -> threading.Thread:
    thread = threading.Thread(target=keeping_spelling(work), args=arguments, daemon=True)
    thread.start()
    return thread
