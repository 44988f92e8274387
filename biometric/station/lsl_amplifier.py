"""Receives the booth's amplifier over Lab Streaming Layer."""

import logging
import threading

import numpy as np

from biometric.live.lsl import Inlet, signal_names
from biometric.live.source import SourceLostError
from biometric.live.stream import LOSS_HINT, Chunk, split_at_gaps
from biometric.readers.contents import ReadOptions
from biometric.support.errors import BiometricError, require
from biometric.support.hints import keeping_spelling
from biometric.values.session import Array

_WAIT_S = 3.0
"""How long a stream is searched for, and how long it may send nothing."""
_MOST_UNREAD_S = 30.0


class LslAmplifier:
    """An `Amplifier`. Every channel comes through, and a trigger channel keeps its own values.

    Samples are held for a quarter of a second, until their time stamps show that none is missing before them.
    After a gap, `pull` raises once and then goes on. After any other failure it raises until the next `open`.
    """

    def __init__(self, rate_hz: float | None = None, unit: str | None = None) -> None:
        """`rate_hz` and `unit` replace those that a stream declares."""
        require("station", "mne_lsl")
        self._options = ReadOptions(rate_hz, unit)
        self._receiver: _Receiver | None = None

    def streams(self) -> list[str]:
        return signal_names()

    def open(self, name: str) -> None:
        """Returns once the first samples have passed the checks of unit and clock, which takes about 3 s."""
        self.close()
        receiver = _Receiver(name, self._options)
        try:
            receiver.await_samples()
        except BaseException:
            receiver.close()
            raise
        self._receiver = receiver

    def close(self) -> None:
        receiver, self._receiver = self._receiver, None
        if receiver:
            receiver.close()

    @property
    def channels(self) -> tuple[str, ...]:
        return self._opened().layout.channels

    @property
    def rate_hz(self) -> float:
        return self._opened().layout.rate_hz

    @property
    def warnings(self) -> tuple[str, ...]:
        receiver = self._receiver
        return receiver.warnings if receiver else ()

    def pull(self) -> Array:
        return self._opened().take()

    def _opened(self) -> "_Receiver":
        if (receiver := self._receiver) is None:
            raise BiometricError("No stream is open.", "choose the amplifier's stream.")
        return receiver


class _Receiver:
    """Follows one stream in a thread of its own, since an `Inlet` waits for its samples."""

    def __init__(self, name: str, options: ReadOptions) -> None:
        self.warnings: tuple[str, ...] = ()
        self._inlet = Inlet(name, None, options, _WAIT_S, self._warn)
        self.layout = self._inlet.layout
        self._changed = threading.Condition()
        self._unread: list[Array] = []
        self._unread_s = 0.0
        self._gap: SourceLostError | None = None
        self._failure: BiometricError | None = None
        self._thread = threading.Thread(target=keeping_spelling(self._receive), name="amplifier", daemon=True)
        self._thread.start()

    def await_samples(self) -> None:
        with self._changed:
            self._changed.wait_for(lambda: self._unread or self._failure)
            if self._failure:
                raise self._failure

    def take(self) -> Array:
        with self._changed:
            if self._failure:
                raise self._failure.with_traceback(None)
            gap, self._gap = self._gap, None
            if gap:
                raise gap
            unread, self._unread, self._unread_s = self._unread, [], 0.0
        return np.hstack([np.empty((len(self.layout.channels), 0)), *unread])

    def close(self) -> None:
        self._inlet.interrupt()
        self._thread.join()
        self._inlet.close()

    def _warn(self, text: str) -> None:
        if text not in self.warnings:
            self.warnings = (*self.warnings, text)
            logging.getLogger(__name__).warning(text)

    def _receive(self) -> None:
        failure = BiometricError(f"{self.layout.source} is no longer received.", "choose the stream again.")
        try:
            for chunk in split_at_gaps(self._inlet, self.layout, self._warn):
                self._keep(chunk)
        except BiometricError as error:
            failure = error
        finally:
            with self._changed:
                self._failure = failure
                self._changed.notify_all()

    def _keep(self, chunk: Chunk) -> None:
        """What is unread before a gap is discarded, so that no pull spans one."""
        with self._changed:
            if chunk.follows_gap or self._unread_s > _MOST_UNREAD_S:
                cause = "dropped samples" if chunk.follows_gap else "was not read in time"
                self._gap = SourceLostError("dropped", f"{self.layout.source} {cause}.", LOSS_HINT)
                self._unread, self._unread_s = [], 0.0
            self._unread.append(chunk.data)
            self._unread_s += chunk.data.shape[1] / self.layout.rate_hz
            self._changed.notify_all()
