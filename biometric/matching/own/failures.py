"""Tells a failure in a user's code from one in ours."""

import math
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from biometric.support.errors import UserCodeError


@contextmanager
def user_code(name: str, hint: str = "mend it where the traceback points.") -> Iterator[None]:
    try:
        yield
    except UserCodeError:
        raise
    except (Exception, SystemExit) as raised:
        error = UserCodeError(f"The matcher {name} failed with {type(raised).__name__}: {raised}", hint)
        error.trace = "".join(traceback.format_exception(raised))
        raise error from raised


def as_score(name: str, value: Any) -> float:
    try:
        score = float(value.item() if hasattr(value, "item") else value)
    except (TypeError, ValueError):
        score = math.nan
    if not math.isfinite(score) or isinstance(value, str):
        raise UserCodeError(
            f"The matcher {name} gave the score {value!r:.60}.", "return one finite number; higher is a better match."
        )
    return score
