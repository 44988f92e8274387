"""The SQLite file: its schema, its settings, and its failures in plain words."""

import sqlite3
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path, PurePath

from templates_db.errors import BusyError, DamagedError, NewerFormatError, StoreError

FORMAT = 3
LOWEST_SQLITE = (3, 35, 0)
"""The first to take an upsert that names no conflict target."""
RESTORE_HINT = "run `biometric doctor` to see what is damaged, and restore a backup."
_LARGEST_COPY_IN_MEMORY_BYTES = 128 * 2**20
"""VACUUM and `snapshot` work on a copy. In memory, that leaves no records on the temporary folder's disk."""
_APPLICATION_ID = int.from_bytes(b"BioM")
_WAIT_S, _POLL_MS = 120, 1
_LONG_PATH = "\\\\?\\"
"""The prefix by which Windows allows a path of over 260 characters."""
_PRAGMAS = (
    "secure_delete = ON",
    # EXTRA also syncs the removal of the journal, which is the moment of commit.
    "synchronous = EXTRA",
    # On macOS, a plain sync leaves the data in the drive's cache.
    "fullfsync = ON",
    # Otherwise a statement's undo data may go to the temporary folder.
    "temp_store = MEMORY",
    # A writer shuts readers out from the moment that its changes spill to the file, so let it keep 64 MiB of them.
    # SQLite also reads the number's lowest byte as on or off, so a multiple of 256 would turn spilling off.
    "cache_spill = 16383",
    "trusted_schema = OFF",
)


def connect(path: Path, new: bool = False) -> sqlite3.Connection:
    """Opens an existing file, and never creates one. `new` says that it is still empty. Any journal mode is kept."""
    _check_sqlite(path)
    if not path.is_file():
        raise StoreError(f"There is no gallery at {path}.", "check --db, or create one with `biometric init`.")
    uri = local_uri(path.resolve())
    if not new:
        _refuse_foreign(uri, path)
    return _open(f"{uri}?mode=rw")


def snapshot(source: sqlite3.Connection) -> sqlite3.Connection:
    """A private copy, page for page. SQLite removes it when it is closed, or when the process is killed."""
    # With no name, SQLite makes a temporary file. It settles where that lies on opening, before any pragma.
    copy = _open(":memory:" if fits_memory(source) else "")
    try:
        source.backup(copy)
        return copy
    except BaseException:
        copy.close()
        raise


def fits_memory(database: sqlite3.Connection) -> bool:
    [(size_bytes,)] = database.execute("SELECT page_count * page_size FROM pragma_page_count, pragma_page_size")
    return bool(size_bytes <= _LARGEST_COPY_IN_MEMORY_BYTES)


def _open(uri: str) -> sqlite3.Connection:
    connection = sqlite3.connect(uri, uri=True, timeout=_WAIT_S, isolation_level=None, check_same_thread=False)
    connection.text_factory = lambda text: text.decode(errors="replace")
    try:
        for pragma in _PRAGMAS:
            connection.execute(f"PRAGMA {pragma}")
        return connection
    except BaseException:
        connection.close()
        raise


def _check_sqlite(path: Path) -> None:
    if sqlite3.sqlite_version_info < LOWEST_SQLITE:
        found, needed = (".".join(map(str, version)) for version in (sqlite3.sqlite_version_info, LOWEST_SQLITE))
        raise StoreError(
            f"Cannot use {path}: this Python has SQLite {found}, and a gallery needs {needed} or later.",
            "install biometric with a Python that has a later SQLite, such as one from python.org, uv or conda.",
        )


def _refuse_foreign(uri: str, path: Path) -> None:
    """An ordinary connection would recover or checkpoint another program's database. An immutable one never writes.

    It takes no lock either, so it may fail on a gallery that is being written. `check_format` has the last word.
    """
    with suppress(sqlite3.Error), closing(sqlite3.connect(f"{uri}?mode=ro&immutable=1", uri=True)) as file:
        _check_application(file, path)


def _check_application(database: sqlite3.Connection, path: Path) -> None:
    if database.execute("PRAGMA application_id").fetchone()[0] != _APPLICATION_ID:
        raise _no_gallery(path)


def local_uri(resolved: PurePath) -> str:
    """Refuses a Windows network share, to which a mapped drive resolves too."""
    if resolved.drive.startswith(_LONG_PATH) and resolved.drive.endswith(":"):
        resolved = type(resolved)(str(resolved).removeprefix(_LONG_PATH))
    uri = resolved.as_uri()
    if not uri.startswith("file:///"):
        raise StoreError(
            f"{resolved} is on a network drive, where unreliable file locks could corrupt a gallery.",
            "keep the gallery on a local disk, and let other computers reach it through `biometric serve`. "
            "A backup may be kept on the network drive; copy it to a local disk to open it.",
        )
    return uri


def begin_writing(database: sqlite3.Connection, path: Path) -> None:
    def begin() -> bool:
        try:
            database.execute("BEGIN IMMEDIATE")
        except sqlite3.OperationalError as error:
            if not error.sqlite_errorname.startswith("SQLITE_BUSY"):
                raise
        return database.in_transaction

    _poll(database, path, begin)


def truncate_wal(database: sqlite3.Connection, path: Path) -> None:
    """Moves the write-ahead log, if there is one, into the file and empties it. It must wait for every reader."""

    def checkpoint() -> bool:
        [(blocked, _, _)] = database.execute("PRAGMA wal_checkpoint(TRUNCATE)")
        return not blocked

    _poll(database, path, checkpoint)


def _poll(database: sqlite3.Connection, path: Path, succeeds: Callable[[], bool]) -> None:
    """SQLite itself soon asks for a lock only every 0.1 s, and so would miss a busy writer's short pauses."""
    until = time.monotonic() + _WAIT_S
    database.execute(f"PRAGMA busy_timeout = {_POLL_MS}")
    try:
        while not succeeds():
            if time.monotonic() > until:
                raise _busy(path)
            time.sleep(_POLL_MS / 1000)
    finally:
        database.execute(f"PRAGMA busy_timeout = {round(1000 * _WAIT_S)}")


def create_schema(database: sqlite3.Connection) -> None:
    # Loaded only here: it takes longer to import than a verification takes to run.
    from sqlite_utils import Database

    tables = Database(database, execute_plugins=False)
    tables.create_table("slots", {"name": str, "slot": bytes}, pk="name", not_null={"slot"})
    columns = {"owner": bytes, "kind": str, "number": int, "sealed": bytes}
    tables.create_table("records", columns, pk=("owner", "kind", "number"), not_null=set(columns))
    database.execute(f"PRAGMA application_id = {_APPLICATION_ID}")
    database.execute(f"PRAGMA user_version = {FORMAT}")


def check_format(database: sqlite3.Connection, path: Path) -> None:
    _check_application(database, path)
    version = database.execute("PRAGMA user_version").fetchone()[0]
    if version > FORMAT:
        raise NewerFormatError(
            f"{path} has the newer format {version}; this release reads up to format {FORMAT}.", "upgrade biometric."
        )
    if version < 1:
        raise DamagedError(f"{path} is damaged: it has no format version.", "restore a backup.")


def upgrade(database: sqlite3.Connection) -> int:
    """Call it before writing. Gives the format that the file had.

    Later formats only add fields and kinds, which an earlier release must not misread.
    """
    version: int = database.execute("PRAGMA user_version").fetchone()[0]
    if version < FORMAT:
        database.execute(f"PRAGMA user_version = {FORMAT}")
    return version


@contextmanager
def explained(path: Path) -> Iterator[None]:
    """Turns SQLite's errors into ours."""
    try:
        yield
    except sqlite3.ProgrammingError as error:
        raise StoreError(f"Cannot use {path}: {error}", "open the gallery again.") from error
    except (sqlite3.Error, UnicodeDecodeError) as error:
        name = getattr(error, "sqlite_errorname", "")
        if name == "SQLITE_NOTADB":
            raise _no_gallery(path) from error
        if name.startswith(("SQLITE_BUSY", "SQLITE_LOCKED")):
            raise _busy(path) from error
        for codes, cause, hint in (
            (("SQLITE_FULL", "SQLITE_IOERR"), "the disk is full or failing", "free some space and try again."),
            (
                ("SQLITE_READONLY", "SQLITE_CANTOPEN", "SQLITE_PERM"),
                "it or its folder is read-only",
                "allow writing to both, or copy the gallery to a folder of your own.",
            ),
        ):
            if name.startswith(codes):
                raise StoreError(f"Cannot write to {path}: {cause}. Nothing was changed.", hint) from error
        raise DamagedError(f"{path} is damaged: {error}.", RESTORE_HINT) from error


def _busy(path: Path) -> BusyError:
    return BusyError(
        f"Another process kept {path} locked for {_WAIT_S} s. Nothing was changed.",
        "try again when it has finished. An erasure, a backup, a key change or another program may hold the lock.",
    )


def _no_gallery(path: Path) -> StoreError:
    return StoreError(f"{path} is not a gallery.", "check --db, or create a gallery with `biometric init`.")
