"""What an attempt and an enrolment from blocks share: the challenge for each block, and expiry."""

import threading
import time
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import replace
from typing import Self

from biometric.readers.raw import ChallengeError, Expected
from biometric.stimuli.challenge import Challenge
from biometric.support.errors import BiometricError
from biometric.values.session import Array, Session

Reader = Callable[[Expected], Session]
"""Reads one block, and averages it if it is raw."""
_IDLE_S = 15 * 60
"""A clinical system may take several minutes over one export."""
_LONGEST_S = 2 * 3600


class Visit(ABC):
    """Once it has ended, every call gives the same answer."""

    _noun: str

    def __init__(self, expected: Expected, challenge: bool) -> None:
        self._expected = expected
        self._vowels = expected.vowels() if challenge else None
        self._draw()
        self._lock = threading.Lock()
        self._started = self._used = time.monotonic()

    @property
    def expired(self) -> bool:
        now = time.monotonic()
        return now - self._used > _IDLE_S or now - self._started > _LONGEST_S

    def sound(self) -> Array:
        """What to play for the next block: (frames, 2) floats at 48 kHz, with the vowels left and the pulses right.

        It stays the same until a block is added. The pulses must never reach an ear.
        """
        if self._expected.challenge is None:
            hint = "ask for one when you start it."
            raise BiometricError(f"This {self._noun} has no challenge, and so no sound.", hint)
        return self._expected.challenge.sound()

    def close(self) -> None:
        self._abandon("abandoned", f"The {self._noun} was abandoned.")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    @property
    @abstractmethod
    def _is_open(self) -> bool: ...

    @abstractmethod
    def _take(self, block: Session) -> None: ...

    @abstractmethod
    def _decide(self) -> None:
        """On the blocks that have come."""

    @abstractmethod
    def _fail(self, code: str, reason: str) -> None:
        """Ends it with `retry`."""

    def _add(self, read: Reader) -> None:
        """The block is read and averaged with no lock on the gallery."""
        with self._lock:
            if self._has_ended():
                return
            try:
                block = read(self._expected)
            except ChallengeError as error:
                self._fail("challenge", str(error))
                return
            self._take(block)
            self._draw()
            if not self.expired:
                self._used = time.monotonic()

    def _finish(self) -> None:
        with self._lock:
            if not self._has_ended():
                self._decide()

    def _abandon(self, code: str, reason: str) -> None:
        with self._lock:
            if not self._has_ended():
                self._fail(code, reason)

    def _has_ended(self) -> bool:
        """One that has expired ends here."""
        if self._is_open and self.expired:
            self._fail("expired", f"The {self._noun} expired. Start again.")
        return not self._is_open

    def _draw(self) -> None:
        if self._vowels:
            self._expected = replace(self._expected, challenge=Challenge.draw(self._vowels))
