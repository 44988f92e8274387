"""The attempt limit: how long a name stays locked after rejections in a row."""

import math
import time
from dataclasses import dataclass

_FREE, _MOST = 5, 50
_FIRST_WAIT_S, _LONGEST_WAIT_S = 30, 3600


def now() -> float:
    return time.time()


@dataclass
class Attempts:
    rejections: int = 0
    rejected_at: float = 0.0

    def wait_s(self) -> float:
        """Zero if another attempt may be made now; infinite until `unlock`."""
        if self.rejections >= _MOST:
            return math.inf
        if self.rejections < _FREE:
            return 0.0
        return max(0.0, self.rejected_at + min(_FIRST_WAIT_S << (self.rejections - _FREE), _LONGEST_WAIT_S) - now())

    def lock(self) -> str | None:
        """Why no attempt may be made now, if so."""
        if not (wait_s := self.wait_s()):
            return None
        way_out = "An operator must run `biometric unlock`." if math.isinf(wait_s) else f"Wait {math.ceil(wait_s)} s."
        return f"Locked after {self.rejections} rejections in a row. {way_out}"

    def count(self, accepted: bool) -> None:
        self.rejections, self.rejected_at = (0, 0.0) if accepted else (self.rejections + 1, now())
