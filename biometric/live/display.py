"""Progress while a person is recorded: a line for each block, on standard error."""

import sys
import time
from collections.abc import Callable

from biometric.decision.results import AttemptStatus
from biometric.live.source import Block

_BAR_WIDTH = 21


class Display:
    def __init__(self, escape: Callable[[str], str]) -> None:
        self.warnings: list[str] = []
        self._escape = escape
        self._started = time.monotonic()

    def say(self, text: str) -> None:
        print(self._escape(text), file=sys.stderr, flush=True)

    def warn(self, text: str) -> None:
        """Shows each warning once, and immediately, while the recording can still be put right."""
        if text not in self.warnings:
            self.warnings.append(text)
            self.say(f"Warning: {text}")

    def block(self, block: Block, number: int, noise_uv: float | None, state: str, record_next: str | None) -> None:
        minutes, seconds = divmod(int(time.monotonic() - self._started), 60)
        cells = [f"{minutes}:{seconds:02}", f"block {number}"]
        if block.sweeps is not None:
            cells.append(f"{block.kept} of {block.sweeps} sweeps kept")
        if noise_uv is not None:
            cells.append(f"noise {noise_uv:.3f} µV")
        cells.append(state)
        # A stream's stimuli come in the order that the sound has them.
        if record_next and block.sweeps is None:
            cells.append(f"record next: {record_next}")
        self.say("  ".join(cells))


def evidence(status: AttemptStatus) -> str:
    """The score, and where it lies between the bounds."""
    score, lower, upper = status.score, status.reject_below, status.threshold
    if score is None or upper is None:
        return "no evidence yet" if status.decision == "continue" else status.decision
    if lower is None or lower >= upper:
        return f"evidence {score:.2f}, accept at {upper:.2f}"
    place = round(min(max((score - lower) / (upper - lower), 0), 1) * (_BAR_WIDTH - 1))
    bar = "-" * place + "o" + "-" * (_BAR_WIDTH - 1 - place)
    return f"evidence {score:.2f}  reject {lower:.2f} [{bar}] {upper:.2f} accept"
