"""How many requests a token, or an address without one, may still make."""

import math
import time
from collections import OrderedDict
from collections.abc import Callable

from biometric.service.refusals import Refusal

_MOST_SENDERS = 4096


class Allowances:
    """Each sender has a minute's allowance, which refills evenly. Only the most recent senders are remembered."""

    def __init__(self, per_minute: int, counted: str, clock: Callable[[], float] = time.monotonic) -> None:
        self._per_minute, self._counted, self._clock = per_minute, counted, clock
        self._left: OrderedDict[str, tuple[float, float]] = OrderedDict()

    def spend(self, sender: str) -> None:
        most, now = self._per_minute, self._clock()
        left, then = self._left.pop(sender, (most, now))
        left = min(most, left + (now - then) * most / 60)
        self._left[sender] = (left - 1 if left >= 1 else left), now
        if len(self._left) > _MOST_SENDERS:
            self._left.popitem(last=False)
        if left < 1:
            wait_s = str(math.ceil((1 - left) * 60 / most))
            message = f"Over {most} {self._counted} in a minute."
            raise Refusal("rate-limit", message, f"wait {wait_s} s.", {"Retry-After": wait_s})
