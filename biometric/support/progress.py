"""Progress of long work, on standard error. Silent unless the command line turns it on."""

import sys
import time
from collections.abc import Iterable, Iterator, Sized
from contextvars import ContextVar
from typing import TypeVar

T = TypeVar("T")
shown: ContextVar[bool] = ContextVar("shown", default=False)
_QUIET_S = 1.0
_LOG_EVERY_S = 5.0


def track(items: Iterable[T], label: str, total: int | None = None) -> Iterator[T]:
    """Yields `items`. Once the work has taken a while, a terminal gets a bar and a log gets a line now and then."""
    if not shown.get():
        yield from items
        return
    total = len(items) if isinstance(items, Sized) else total
    terminal, remaining, last = sys.stderr.isatty(), iter(items), time.monotonic()
    # One bar at a time: loops inside this one stay silent.
    shown.set(total == 1)
    try:
        for done, item in enumerate(remaining, 1):
            yield item
            if time.monotonic() - last < (_QUIET_S if terminal else _LOG_EVERY_S):
                continue
            if terminal:
                yield from _with_bar(remaining, label, done, total)
                return
            print(f"{label}: {done}" + (f" of {total}" if total else ""), file=sys.stderr, flush=True)
            last = time.monotonic()
    finally:
        shown.set(True)


def _with_bar(items: Iterator[T], label: str, done: int, total: int | None) -> Iterator[T]:
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(escape(label), total=total, completed=done)
        for item in items:
            yield item
            bar.advance(task)
