"""Rewrites the file, so that nothing stays of removed rows.

With `secure_delete`, SQLite zeroes a row when it is removed. But when it moves rows between pages, their old copies
stay in the pages' unused space, which only VACUUM clears. VACUUM cannot be part of the transaction that removes the
rows. So that transaction leaves a request in the file, which outlasts a kill and is removed after the VACUUM.
"""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from templates_db import database
from templates_db.errors import BusyError, DamagedError, StoreError


def request(connection: sqlite3.Connection) -> None:
    """Call it inside the transaction that removes the rows."""
    connection.execute("CREATE TABLE IF NOT EXISTS vacuum_requests (id BLOB)")
    connection.execute("INSERT INTO vacuum_requests VALUES (randomblob(16))")


def requests(connection: sqlite3.Connection) -> list[tuple[bytes]]:
    if not connection.execute("SELECT 1 FROM sqlite_master WHERE name = 'vacuum_requests'").fetchall():
        return []
    return connection.execute("SELECT id FROM vacuum_requests").fetchall()


def run(connection: sqlite3.Connection, path: Path) -> None:
    """Call it outside a transaction. A request that another process makes meanwhile stays."""
    with _explained(path):
        met = requests(connection)
        _rewrite(connection)
        database.truncate_wal(connection, path)
        for row in met:
            connection.execute("DELETE FROM vacuum_requests WHERE id = ?", row)


def _rewrite(connection: sqlite3.Connection) -> None:
    if not database.fits_memory(connection):
        connection.execute("PRAGMA temp_store = FILE")
    try:
        connection.execute("VACUUM")
    finally:
        connection.execute("PRAGMA temp_store = MEMORY")


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    """The usual errors say that nothing was changed, which is not so here."""
    outcome = f"The change was made, but scraps of old records may remain in {path}"
    repair = "run `biometric doctor --repair`"
    try:
        with database.explained(path):
            yield
    except BusyError:
        # No BusyError, which tells a caller to make the same change again.
        cause = "another process kept it locked, or kept reading it"
        raise StoreError(f"{outcome}: {cause}.", f"when that has ended, {repair}.") from None
    except DamagedError:
        raise DamagedError(f"{outcome}: the file is damaged.", f"{repair}.") from None
    except (StoreError, MemoryError):
        hint = f"free as much space as the gallery takes, both on its disk and in the temporary folder, and {repair}."
        raise StoreError(f"{outcome}: it could not be rewritten. A disk may be full or failing.", hint) from None
