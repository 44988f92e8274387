"""Lists of names, as people type them on the command line or in a query."""

from collections.abc import Sequence

from biometric.support.errors import BiometricError
from biometric.support.hints import option


def split(values: Sequence[str] | None) -> tuple[str, ...]:
    """`--x a --x b` and `--x a,b` say the same."""
    return tuple(dict.fromkeys(name.strip() for value in values or () for name in value.split(",") if name.strip()))


def record_numbers(values: Sequence[str] | None) -> tuple[int, ...]:
    if not all(number.isdecimal() and len(number) < 10 for number in split(values)):
        raise BiometricError(
            f"Cannot read {option('record', ' '.join(values or ())[:80])}.", "give its number, from 1."
        )
    return tuple(map(int, split(values)))
