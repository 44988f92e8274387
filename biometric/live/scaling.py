"""Brings a stream's values to µV, and checks that its unit can be true."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from biometric.live.stream import Chunk, StreamFormat
from biometric.readers.parsing import units
from biometric.support.errors import BiometricError
from biometric.support.hints import option
from biometric.values.session import Array

_POWERS_OF_TEN = {"0": "V", "-3": "mV", "-6": "uV", "-9": "nV"}
"""How MNE-LSL's own player writes units."""
_SMALLEST_RANGE_UV, _LARGEST_RANGE_UV = 1e-2, 1e6
"""An amplifier's own noise is above the first, and its input range is below the second."""
_FEWEST_SAMPLES = 16


class Scaling:
    """`stated` has each channel's unit, or "". The user's `override` is taken on trust. Triggers are not scaled."""

    def __init__(
        self,
        layout: StreamFormat,
        stated: Sequence[str],
        triggers: Sequence[str],
        override: str | None,
        warn: Callable[[str], None],
    ) -> None:
        self._source, self._warn = layout.source, warn
        given = units.scale(override, option("unit")) if override else None
        scales = [given or units.known_scale(_POWERS_OF_TEN.get(unit, unit)) for unit in stated]
        self._scales = np.array([scale or 1 for scale in scales], np.float32)
        self._scales[np.isin(layout.channels, triggers)] = 1
        self._is_eeg = ~np.isin(layout.channels, layout.auxiliary)
        self._is_bare = self._is_eeg & np.array([not unit for unit in stated])
        self._is_unknown = self._is_eeg & np.array([scale is None for scale in scales])
        self._is_checked = bool(override)

    def apply(self, chunks: Iterable[Chunk]) -> Iterator[Chunk]:
        """The first samples that vary settle the unit."""
        held: list[Chunk] = []
        for chunk in chunks:
            held.append(chunk)
            if not self._is_checked:
                data = np.hstack([own.data for own in held])
                if data.shape[1] < _FEWEST_SAMPLES:
                    continue
                self._check(data[:, np.isfinite(data).all(0)].astype(float))
            yield from (replace(own, data=np.multiply(own.data, self._scales[:, None], order="C")) for own in held)
            held = []

    def _check(self, data: Array) -> None:
        if not data.size or not (varies := self._is_eeg & (np.ptp(data, axis=1) > 0)).any():
            return
        self._is_checked = True
        ranges, unit = np.ptp(data, axis=1), option("unit")
        bare = ranges[varies & self._is_bare]
        if len(bare) and np.median(bare) < _SMALLEST_RANGE_UV:
            self._scales[self._is_bare] = 1e6
            self._warn(
                f"{self._source} names no unit and its values are tiny, so it is read as volts. If not, give {unit}."
            )
        elif self._is_unknown.any():
            self._warn(f"{self._source} names no unit of voltage, so it is read as µV. If that is wrong, give {unit}.")
        range_uv = np.median((ranges * self._scales)[varies])
        if not _SMALLEST_RANGE_UV <= range_uv <= _LARGEST_RANGE_UV:
            raise BiometricError(
                f"The unit of {self._source} cannot be right: its signal would span {range_uv:.2g} µV.",
                f"give the true one with {unit}: V, mV, uV or nV.",
            )
