"""Overwrites what removed rows leave behind in the file, in short steps and with no copy of it.

With `secure_delete`, SQLite zeroes a row when it is removed. But when it moves rows between pages, their old copies
stay in the pages' unallocated regions. No SQL statement reaches those but VACUUM, which rewrites the whole file.
"""

import sqlite3
import time
from contextlib import closing
from io import FileIO

from templates_db.pages import Pages

_STEP_S, _MOST_WRITES = 0.15, 400
"""What one step may spend on reading, and how many pages it may leave to be synced."""


class Scrub:
    """Others may use the file between two steps."""

    def __init__(self) -> None:
        self._children: dict[int, tuple[int, ...]] | None = None
        self._left: list[int] = []
        """The pages still to visit, the next one last."""

    def step(self, database: sqlite3.Connection, file: FileIO) -> bool:
        """Call it inside an exclusive transaction that writes nothing. Gives True when no page is left."""
        with closing(database.execute("SELECT rootpage FROM sqlite_master WHERE rootpage > 0")) as rows:
            roots = [root for [root] in rows]
        pages = Pages(file)
        self._update(roots, pages.children(roots))
        until, writes = time.monotonic() + _STEP_S, 0
        while self._left and writes < _MOST_WRITES and time.monotonic() < until:
            writes += pages.zero_unallocated(self._left.pop())
        pages.sync()
        return not self._left

    def _update(self, roots: list[int], children: dict[int, tuple[int, ...]]) -> None:
        """When SQLite balances sibling pages it may swap their numbers, so it is no longer known which were visited."""
        if children == self._children:
            return
        left, before = set(self._left if self._children is not None else roots), self._children or {}
        for parent, own in children.items():
            if before.get(parent) != own:
                left.update(own)
        in_trees = set(roots).union(*children.values())
        self._children, self._left = children, sorted(left & in_trees, reverse=True)
