"""The warnings that the store logs, such as that a key file could not be made private."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager


class _Handler(logging.Handler):
    def __init__(self, show: Callable[[str], None]) -> None:
        super().__init__(logging.WARNING)
        self.messages: list[str] = []
        self._show = show

    def emit(self, record: logging.LogRecord) -> None:
        self.messages.append(record.getMessage())
        self._show(record.getMessage())


@contextmanager
def logged_warnings(show: Callable[[str], None]) -> Iterator[list[str]]:
    """Shows each at once, since the command may yet fail, and collects them for the JSON."""
    logger, handler = logging.getLogger("templates_db"), _Handler(show)
    logger.addHandler(handler)
    try:
        yield handler.messages
    finally:
        logger.removeHandler(handler)
