"""The b-tree pages of an SQLite file, as https://www.sqlite.org/fileformat2.html describes them.

A page has a header, a pointer to each cell, an unallocated region, and then the cells.
Use this only while the file is locked exclusively.
"""

import os
import struct
import sys
from io import FileIO

_INTERIOR, _LEAF = (2, 5), (10, 13)
"""The first byte of a page of an index, and of a table."""
_PAGE_SIZE_AT = 16
_CHANGE_COUNTER_AT, _VERSION_VALID_FOR_AT = 24, 92


class MalformedPageError(Exception):
    pass


class Pages:
    """Pages are numbered from 1. Page 1, which has the schema, is never asked for."""

    def __init__(self, file: FileIO) -> None:
        self._file = file
        [size] = struct.unpack(">H", self._read(_PAGE_SIZE_AT, 2))
        self._size = 65536 if size == 1 else size
        self._changed = False

    def children(self, roots: list[int]) -> dict[int, tuple[int, ...]]:
        """For each interior page of these trees, the pages below it."""
        found: dict[int, tuple[int, ...]] = {}
        for root in roots:
            level = [root]
            # All the leaves of a b-tree are on one level.
            while self._page(level[0])[0] in _INTERIOR:
                if not found.keys().isdisjoint(level):
                    raise MalformedPageError
                found |= {number: _children(self._page(number)) for number in level}
                level = [child for number in level for child in found[number]]
        return found

    def zero_unallocated(self, number: int) -> bool:
        """Whether there was anything to overwrite."""
        page = self._page(number)
        start, end = _unallocated(page)
        if page[start:end] == bytes(end - start):
            return False
        if any(cell < end for cell in _cells(page)):
            raise MalformedPageError
        if not self._changed:
            self._count_change()
        self._write((number - 1) * self._size + start, bytes(end - start))
        return True

    def sync(self) -> None:
        if self._changed and sys.platform == "darwin":
            import fcntl

            fcntl.fcntl(self._file.fileno(), fcntl.F_FULLFSYNC)
        elif self._changed:
            os.fsync(self._file.fileno())

    def _count_change(self) -> None:
        """Makes every connection drop its cached pages, which it could otherwise write back."""
        count = (int.from_bytes(self._read(_CHANGE_COUNTER_AT, 4)) + 1) % 2**32
        for place in (_CHANGE_COUNTER_AT, _VERSION_VALID_FOR_AT):
            self._write(place, count.to_bytes(4))
        self._changed = True

    def _page(self, number: int) -> bytes:
        page = self._read((number - 1) * self._size, self._size) if number > 1 else b""
        if len(page) < self._size or page[0] not in _INTERIOR + _LEAF:
            raise MalformedPageError
        return page

    def _read(self, place: int, length: int) -> bytes:
        self._file.seek(place)
        return self._file.read(length)

    def _write(self, place: int, data: bytes) -> None:
        self._file.seek(place)
        while data:
            data = data[self._file.write(data) :]


def _header_size(page: bytes) -> int:
    return 12 if page[0] in _INTERIOR else 8


def _unallocated(page: bytes) -> tuple[int, int]:
    cells, content_start = struct.unpack_from(">HH", page, 3)
    start, end = _header_size(page) + 2 * cells, content_start or 65536
    if not start <= end <= len(page):
        raise MalformedPageError
    return start, end


def _cells(page: bytes) -> tuple[int, ...]:
    """Where each cell starts."""
    count = (_unallocated(page)[0] - _header_size(page)) // 2
    return struct.unpack_from(f">{count}H", page, _header_size(page))


def _children(page: bytes) -> tuple[int, ...]:
    """Each cell starts with the number of its left child. The header ends with that of the rightmost."""
    if page[0] not in _INTERIOR:
        raise MalformedPageError
    return tuple([int.from_bytes(page[place : place + 4]) for place in (*_cells(page), 8)])
