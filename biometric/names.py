"""Lists of names, as people type them on the command line or in a query."""

from collections.abc import Sequence


def split(values: Sequence[str] | None) -> tuple[str, ...]:
    """`--x a --x b` and `--x a,b` say the same."""
    return tuple(dict.fromkeys(name.strip() for value in values or () for name in value.split(",") if name.strip()))
