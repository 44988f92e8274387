"""The short averages within a long recording. The copy check remembers those of an enrolment."""

from collections import Counter
from dataclasses import replace

import numpy as np

from biometric.values.session import Array, Response, Session

_BLOCK_S = 15
"""As a stream is cut by default."""
_MOST_VALUES = 1 << 22


class BlockSums:
    """One sum for each block, stimulus and polarity, in 32 bits."""

    def __init__(self, samples: int, rate_hz: float, values_a_block: int) -> None:
        """Of recordings with that many `samples` in all. Blocks are longer if they would take over 16 MiB."""
        self._length = max(round(_BLOCK_S * rate_hz), samples * values_a_block // _MOST_VALUES, 1)
        self._sums: dict[tuple[int, str, int], Array] = {}
        self._counts = Counter[tuple[int, str, int]]()
        self._first = 0
        """The number of this run's first block."""

    def start_run(self) -> None:
        self._first = 1 + max((number for number, _, _ in self._sums), default=-1)

    def add(self, event_sample: int, stimulus: str, polarity: int, epoch: Array) -> None:
        place = self._first + max(event_sample, 0) // self._length, stimulus, polarity
        self._sums[place] = self._sums.get(place, 0) + epoch.astype(np.float32)
        self._counts[place] += 1

    def take(self, whole: Session) -> tuple[Session, ...]:
        """Laid out like `whole`, with one sub-average. None if there is but one, which is then `whole` itself."""
        blocks = []
        for number in sorted({number for number, _, _ in self._sums}):
            found = {name: self._take(number, name, response) for name, response in whole.responses.items()}
            if responses := {name: response for name, response in found.items() if response}:
                blocks.append(Session(responses, whole.source, restricted=True, set_up=whole.set_up))
        return tuple(blocks) if len(blocks) > 1 else ()

    def _take(self, number: int, stimulus: str, whole: Response) -> Response | None:
        places = [(number, stimulus, polarity) for polarity in range(1 if whole.spectral is None else 2)]
        if not all(place in self._sums for place in places):
            return None
        means = np.array([self._sums.pop(place) / self._counts[place] for place in places])[:, None]
        return replace(whole, data=means.mean(0), spectral=(means[0] - means[1]) / 2 if len(means) > 1 else None)
