"""Reads the amplifier's stream all the time, for the live trace and for whoever is recording."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from biometric.live.source import SourceLostError
from biometric.station.devices import Amplifier
from biometric.support.errors import BiometricError
from biometric.values.session import Array, Recording

_TRACE_S = 2.0
_STALL_S = 3.5
"""An LSL stream takes 2 s to tell lost samples from late ones, and only a stall should end the visit."""


class GapError(BiometricError):
    """The sound or the stream had a gap. That block is lost, but the next one may be whole."""


class Capture:
    """The samples that have come since it began, unbroken unless it has an `error`."""

    def __init__(self, rate_hz: float, channels: tuple[str, ...]) -> None:
        self.rate_hz, self.channels = rate_hz, channels
        self.error: BiometricError | None = None
        self._chunks: list[Array] = []
        self._samples = 0

    @property
    def seconds(self) -> float:
        return self._samples / self.rate_hz

    def add(self, chunk: Array) -> None:
        self._chunks.append(chunk)
        self._samples += chunk.shape[1]

    def take(self) -> Recording:
        """All that has come. Later samples start the next recording."""
        chunks, self._chunks, self._samples = self._chunks, [], 0
        return Recording.of(np.hstack(chunks), self.rate_hz, self.channels, "The amplifier's stream")


class Acquisition:
    def __init__(self, amplifier: Amplifier, stream: str | None) -> None:
        self._amplifier = amplifier
        self._lock = threading.RLock()
        self._capture: Capture | None = None
        self._heard_at = 0.0
        self.stream = stream
        self.streams: list[str] = []
        self.channels: tuple[str, ...] = ()
        """Empty while no stream is open."""
        self.rate_hz = 1.0
        self.latest: Array = np.empty((0, 0))
        """The last two seconds in µV, shaped (channels, samples)."""
        self.error: BiometricError | None = None

    @property
    def warnings(self) -> tuple[str, ...]:
        return self._amplifier.warnings

    def look_for_streams(self) -> None:
        """Also opens the chosen stream, if it is there and not open."""
        self.streams = self._amplifier.streams()
        with self._lock:
            if not self.channels and self.stream is not None and self.stream in self.streams:
                self.open(self.stream)

    def open(self, stream: str) -> None:
        with self._lock:
            self.close()
            self.stream = stream
            try:
                self._amplifier.open(stream)
            except BiometricError as error:
                self.error = error
                raise
            self.rate_hz, self._heard_at, self.error = self._amplifier.rate_hz, time.monotonic(), None
            self.latest = np.empty((len(self._amplifier.channels), 0))
            self.channels = self._amplifier.channels

    def close(self) -> None:
        with self._lock:
            self.channels, self.latest = (), np.empty((0, 0))
            self._amplifier.close()

    def pull(self) -> None:
        """It raises once when the stream fails. The caller silences the earphone and then closes the stream."""
        with self._lock:
            if not self.channels:
                return
            try:
                chunk = self._next_chunk()
            except BiometricError as error:
                self.error = error
                if self._capture:
                    self._capture.error = error
                raise
            if chunk.size:
                self.latest = np.hstack([self.latest, chunk])[:, -round(_TRACE_S * self.rate_hz) :]
                if self._capture:
                    self._capture.add(chunk)

    @contextmanager
    def capture(self) -> Iterator[Capture]:
        with self._lock:
            if not self.channels or self.error:
                raise self.error or BiometricError("No stream is open.", "choose the amplifier's under Equipment.")
            self._capture = capture = Capture(self.rate_hz, self.channels)
        try:
            yield capture
        finally:
            with self._lock:
                if self._capture is capture:
                    self._capture = None

    def take(self, capture: Capture) -> Recording:
        with self._lock:
            if capture.error:
                raise capture.error
            return capture.take()

    def _next_chunk(self) -> Array:
        now = time.monotonic()
        try:
            chunk = self._amplifier.pull()
        except SourceLostError as error:
            if error.code != "dropped" or now - self._heard_at > _STALL_S:
                raise
            if self._capture:
                self._capture.error = GapError(str(error), error.hint)
            return np.empty((len(self.channels), 0))
        if not np.isfinite(chunk).all():
            raise BiometricError("The amplifier's stream has values that are no numbers.", "check its program.")
        if chunk.size:
            self._heard_at = now
        elif now - self._heard_at > _STALL_S:
            raise BiometricError(
                f"The amplifier's stream sent nothing for {_STALL_S:g} s.", "check its cable and its program."
            )
        return chunk
