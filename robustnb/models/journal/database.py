"""The journal's SQLite file: its layout, and what can go wrong with it."""

import json
import sqlite3
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from robustnb.errors import InputError
from robustnb.models.journal.descriptions import Damaged, parsed

FORMAT_VERSION = 1
_APPLICATION_ID = int.from_bytes(b"rnbJ")
_PATIENCE_SECONDS = 60
_TABLES = """
CREATE TABLE facts (name TEXT PRIMARY KEY, json TEXT NOT NULL);
CREATE TABLE layouts (id INTEGER PRIMARY KEY, json TEXT NOT NULL UNIQUE);
CREATE TABLE runs (
    id INTEGER PRIMARY KEY,
    point BLOB NOT NULL UNIQUE,
    layout INTEGER,
    responses BLOB,
    message TEXT,
    checksum INTEGER
);
"""
# Waiting for the disk guards against a power cut as well as a kill. It is done for every run
# that is slow enough for the waits to stay within this share of the time.
_SHARE_FOR_WAITING = 0.05


class Database:
    def __init__(self, connection: sqlite3.Connection) -> None:
        self.execute, self.executemany = connection.execute, connection.executemany
        self._connection = connection
        self._opened, self._waited, self._waits = time.monotonic(), 0.0, True

    def fact(self, name: str) -> Any:
        row = self.execute("SELECT json FROM facts WHERE name = ?", (name,)).fetchone()
        return None if row is None else parsed(row[0], name)

    def set_fact(self, name: str, value: Any) -> None:
        self.execute("INSERT OR REPLACE INTO facts VALUES (?, ?)", (name, json.dumps(value)))

    @contextmanager
    def transaction(self) -> Iterator[None]:
        start = time.monotonic()
        waits = self._waited <= _SHARE_FOR_WAITING * (start - self._opened)
        if waits != self._waits:
            self.execute(f"PRAGMA synchronous = {'FULL' if waits else 'NORMAL'}")
            self._waits = waits
        with self._connection:
            self.execute("BEGIN IMMEDIATE")
            yield
        self._waited += waits * (time.monotonic() - start)


def is_database(path: Path) -> bool:
    """SQLite is asked, since closing another handle on the file would drop this process's locks."""
    try:
        if not path.is_file() or path.stat().st_size <= 1:
            return False
        with closing(sqlite3.connect(path, _PATIENCE_SECONDS)) as connection:
            connection.execute("PRAGMA schema_version")
    except OSError:
        return False
    except UnicodeDecodeError:  # SQLite's complaint quotes the damaged bytes.
        return True
    except sqlite3.Error as error:
        return error.sqlite_errorname not in ("SQLITE_NOTADB", "SQLITE_CANTOPEN")
    return True


@contextmanager
def opened(path: Path, *, create: bool = False) -> Iterator[Database]:
    """Open a journal. Whatever goes wrong with the file becomes an ``InputError``."""
    try:
        _check_start(path, create)
        with closing(sqlite3.connect(path, _PATIENCE_SECONDS, isolation_level=None)) as connection:
            database = Database(connection)
            _prepare(database, path, create)
            yield database
    except (sqlite3.Error, Damaged) as error:
        raise trouble(path, error) from error


def trouble(path: Path, error: Exception) -> InputError:
    code = getattr(error, "sqlite_errorname", "")
    if code.startswith("SQLITE_BUSY"):
        return InputError(f"The journal '{path}' is locked by another program. Close that one.")
    if code.startswith(("SQLITE_FULL", "SQLITE_IOERR", "SQLITE_READONLY", "SQLITE_CANTOPEN")):
        return InputError(
            f"The journal '{path}' cannot be written ({error}). Check that the disk has room "
            "and that you may write there. The runs in it are safe."
        )
    return InputError(
        f"The journal '{path}' is damaged ({error}), and is left as it is. Restore a copy of it, "
        "or give another path to start afresh."
    )


def _check_start(path: Path, create: bool) -> None:
    try:
        is_folder = path.is_dir()
    except OSError as error:
        raise InputError(
            f"The journal '{path}' cannot be opened: {error.strerror}. Give another path."
        ) from None
    if is_folder:
        raise InputError(f"'{path}' is a folder. Name a file in it, such as 'study.journal'.")
    if not path.exists() and not (create and path.parent.is_dir()):
        missing = f"folder '{path.parent}' for the journal" if create else f"journal '{path}'"
        raise InputError(f"There is no {missing}. Check the path.")
    if path.exists() and path.stat().st_size == 1:  # SQLite takes this for an empty file.
        raise _foreign(path)


def _prepare(database: Database, path: Path, create: bool) -> None:
    def header() -> tuple[int, int, int]:
        return database.execute(
            "SELECT * FROM pragma_application_id, pragma_user_version, "
            "(SELECT count(*) FROM sqlite_schema)"
        ).fetchone()

    try:
        is_new = header() == (0, 0, 0)
    except sqlite3.DatabaseError as error:
        if error.sqlite_errorname == "SQLITE_NOTADB":
            raise _foreign(path) from error
        raise
    except UnicodeDecodeError as error:
        raise Damaged("its list of tables cannot be read") from error
    if is_new and not create:
        raise InputError(f"The journal '{path}' holds no runs yet.")
    if is_new:
        database.execute("PRAGMA journal_mode = WAL")
        with database.transaction():
            if header() == (0, 0, 0):  # Another process may have been quicker.
                for statement in _TABLES.split(";"):
                    database.execute(statement)
                database.execute(f"PRAGMA application_id = {_APPLICATION_ID}")
                database.execute(f"PRAGMA user_version = {FORMAT_VERSION}")
    application, version, _ = header()
    if application != _APPLICATION_ID:
        raise _foreign(path)
    if version > FORMAT_VERSION:
        raise InputError(
            f"The journal '{path}' has format version {version}, and this robustnb knows up to "
            f"{FORMAT_VERSION}. Upgrade robustnb."
        )


def _foreign(path: Path) -> InputError:
    return InputError(
        f"'{path}' is not a journal of robustnb, or its start is damaged. It is left as it is. "
        "Give another path for the journal."
    )
